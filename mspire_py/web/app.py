"""Joins the pages, the JSON API and the gate, and turns any fault into a plain reply."""

import inspect
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from importlib.resources import files
from threading import Thread
from typing import Annotated, Any

import uvicorn
from fastapi import FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from mspire_py.model.errors import EstimateWithheldError, MspireError, StoreError
from mspire_py.model.version import VERSION
from mspire_py.model.wording import sentence
from mspire_py.report.plotly_figure import plotly_script
from mspire_py.services.export.table_file import table_bytes
from mspire_py.services.provenance.messages import log
from mspire_py.services.report.run import report_page
from mspire_py.web import evidence_pages, json_api, lab_pages, list_pages, protein_page
from mspire_py.web.access import Gate, policy
from mspire_py.web.reading import MOST_ROWS, Reader
from mspire_py.web.view import Block, View, render

_PAGES: dict[str, Callable[..., View]] = {
    "/": lab_pages.lab,
    "/experiment": lab_pages.experiment,
    "/run": lab_pages.run,
    "/search": evidence_pages.search,
    "/protein": protein_page.protein,
    "/peptide": evidence_pages.peptide,
    "/trace": evidence_pages.trace,
    "/spectrum": evidence_pages.spectrum,
}
_LONGEST_ARGUMENT = 1000
_ABOUT_THE_API = (
    "Each path is a method of `mspire_py.Lab`, and gives its rows as a list. A reply has at most `limit` rows, "
    f"which is at most {MOST_ROWS:,}. The header X-More-Rows says whether there are more, and X-Warnings lists any "
    'warnings. An infinite number is the text "inf" or "-inf". A fault is an object with `error`.'
)


def create_app(reader: Reader, token: str | None = None) -> FastAPI:
    app = FastAPI(
        title="mspire",
        version=VERSION,
        description=_ABOUT_THE_API,
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.middleware("http")(_plainly)
    app.middleware("http")(Gate(token))
    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _fault)
    app.include_router(json_api.router(reader))
    endpoints = {path: _page(reader, build) for path, build in _PAGES.items()}
    for path, endpoint in (
        endpoints | {"/list/{what}": _list(reader), "/report": _report(reader), "/static/{name}": _static}
    ).items():
        app.add_api_route(path, endpoint, include_in_schema=False)
    return app


def _reply(reader: Reader, request: Request, build: Callable[[], View]) -> Response:
    json_api.refuse_repeats(request)
    asked, path = dict(request.query_params), request.url.path
    if any(len(each) > _LONGEST_ARGUMENT or "\0" in each for each in asked.values()):
        raise MspireError("a part of the address is too long, or is not text.")
    download = asked.pop("download", None)
    is_long = bool(download) or _reads_much(path, asked)
    with reader.turn(is_long=is_long) as warnings:
        if not download:
            return HTMLResponse(render(build(), path, asked, warnings).encode(errors="replace"))
        if not (grid := next((each.grid for each in build().blocks if each.grid and each.grid.key == download), None)):
            raise MspireError("this page has no such table.")
        headers = {"Content-Disposition": f'attachment; filename="{path.rpartition("/")[2] or "lab"}-{grid.key}.tsv"'}
        return Response(
            table_bytes(grid.download(asked), "tsv"), headers=headers, media_type="text/tab-separated-values"
        )


def _reads_much(path: str, asked: dict[str, str]) -> bool:
    """A pattern walks every hit, reporters take a whole run, and a list is sorted or filtered whole."""
    if path.startswith("/list/"):
        return path == "/list/reporters" or any(map(asked.get, ("rows.sort", "rows.filter", "peptide")))
    return "*" in asked.get("q", "")


def _page(reader: Reader, build: Callable[..., View]) -> Callable[..., Response]:
    """The arguments of `build` are those of the address."""

    def endpoint(request: Request, **arguments: Any) -> Response:
        return _reply(reader, request, lambda: build(reader, **arguments))

    first, *rest = inspect.signature(build).parameters.values()
    endpoint.__dict__["__signature__"] = inspect.Signature([first.replace(name="request", annotation=Request), *rest])
    return endpoint


def _list(reader: Reader) -> Callable[..., Response]:
    def endpoint(request: Request, what: str) -> Response:
        if what not in list_pages.KINDS:
            raise HTTPException(404)
        asked, model = request.query_params, json_api.arguments_of(what)
        own = {name: asked[name] for name in asked if not (name.startswith("rows.") or name == "download")}
        several = {
            name: [each] for name, each in own.items() if name in ("run", "runs", "search", "score", "experiments")
        }
        arguments = json_api.given_to_method(model.model_validate(own | several))
        return _reply(reader, request, lambda: list_pages.listing(reader, what, own.get("experiment", ""), arguments))

    return endpoint


def _report(reader: Reader) -> Callable[..., Response]:
    @lru_cache(maxsize=2)
    def page_at(stamped: tuple[tuple[str, object], ...]) -> tuple[bytes, str]:
        page = report_page(reader.scope(*(name for name, _ in stamped))).encode(errors="replace")
        return page, policy(page.decode())

    def endpoint(experiment: Annotated[list[str] | None, Query()] = None) -> Response:
        if not experiment:
            raise MspireError("go back, and tick one or more experiments.")
        with reader.turn(is_long=True):
            stamps = reader.overviews.stamps()
            page, allowed = page_at(tuple((name, stamps.get(name)) for name in experiment))
        return HTMLResponse(page, headers={"Content-Security-Policy": allowed})

    return endpoint


@cache
def _static_files() -> dict[str, tuple[str, str]]:
    def text(package: str, name: str) -> str:
        return files(f"mspire_py.{package}").joinpath(name).read_text(encoding="utf-8")

    return {
        "style.css": (text("report", "report.css") + text("web", "page.css"), "text/css"),
        "page.js": (text("web", "page.js"), "text/javascript"),
        "plotly.js": (plotly_script(), "text/javascript"),
    }


def _static(name: str) -> Response:
    if name not in _static_files():
        raise HTTPException(404)
    content, kind = _static_files()[name]
    return Response(content, headers={"Cache-Control": "private, max-age=86400"}, media_type=kind)


async def _plainly(request: Request, answer: Callable[[Request], Any]) -> Any:
    try:
        return await answer(request)
    except Exception as error:
        return _fault(request, error)


def _fault(request: Request, error: Exception) -> Response:
    """What names the store or the code goes only to the server's own log."""
    if isinstance(error, HTTPException):
        status, text = error.status_code, "there is no such page" if error.status_code == 404 else error.detail
    elif isinstance(error, RequestValidationError | ValidationError):
        status, text = 400, "; ".join(f"{each['loc'][-1]}: {each['msg'].lower()}" for each in error.errors()[:5])
    elif isinstance(error, StoreError):
        log.error(str(error))
        status, text = 503, "the store cannot be read just now. The server's log says why"
    elif isinstance(error, MspireError):
        status, text = 404 if isinstance(error, EstimateWithheldError) else 400, str(error)
    else:
        log.error(f"{request.url.path} failed", exc_info=error)
        status, text = 500, "mspire failed on this request. The server's log has the details"
    if request.url.path.startswith("/api/"):
        return JSONResponse({"error": text}, status)
    return HTMLResponse(render(View("This cannot be shown", [Block(text=sentence(text))]), "", {}, []), status)


def serve(reader: Reader, listener: socket.socket, token: str | None) -> None:
    def read_ahead() -> None:
        with suppress(MspireError), reader.turn(is_long=True):  # The first page will say what is wrong.
            reader.overviews.readable()

    Thread(target=read_ahead, daemon=True).start()
    # The log of requests is off, since an address may hold the token.
    config = uvicorn.Config(create_app(reader, token), log_level="warning", access_log=False, server_header=False)
    uvicorn.Server(config).run([listener])
