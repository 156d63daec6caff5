"""/api/WHAT: each method of the Python API that reads a table, with its own arguments."""

import inspect
import json
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice
from typing import Annotated, Any, get_type_hints

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, create_model

from mspire_py.api import Lab
from mspire_py.api.query import HitFilters
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import Range
from mspire_py.model.table import Table
from mspire_py.services.export.table_file import table_bytes
from mspire_py.web.reading import MOST_ROWS, Reader

_METHODS = [
    "scans",
    "peaks",
    "xic",
    "psms",
    "peptides",
    "proteins",
    "groups",
    "seen",
    "protxml",
    "fragments",
    "coverage",
    "gradients",
    "alignment",
    "warps",
    "similarity",
    "transfers",
    "ions",
    "intensities",
    "run_quality",
    "quantities",
    "reporters",
    "changes",
    "differences",
    "features",
    "matches",
    "calibrations",
    "parameters",
    "list",
]
_AS_COMMANDS = {"quality": "run_quality", "differential": "changes", "spectrum-transfers": "transfers"}
_IMPLIED = {"spectrum-transfers": {"spectra": True}}
_USUAL_ROWS = 1000
_Whole = Annotated[int, Field(gt=-(2**31), lt=2**31)]
_Text = Annotated[str, Field(max_length=1000, pattern="^[^\\x00]*$")]


def _ends(text: str) -> Any:
    """ "400,500" or "400," as a pair."""
    low, high = (float(each) if each else None for each in text.split(","))
    return low, high


_AS_TEXT: dict[Any, Any] = {
    **dict.fromkeys((str | Sequence[str], Sequence[str]), list[_Text]),
    **dict.fromkeys((int, int | None), _Whole),
    **dict.fromkeys((str, str | None), _Text),
    int | Sequence[int]: list[_Whole],
    float | Sequence[float]: list[float],
    Range: Annotated[str, Field(description="The least and the most, as 400,500 or 400,"), AfterValidator(_ends)],
}


@cache
def arguments_of(method: str) -> type[BaseModel]:
    """An argument that is not known is refused, since passing over it would give more rows than were asked for."""
    function = getattr(Lab, method)
    hints, fields = get_type_hints(function), dict[str, Any]()
    for name, parameter in list(inspect.signature(function).parameters.items())[1:]:
        if parameter.kind is parameter.VAR_KEYWORD:
            fields |= {each: (_AS_TEXT.get(kind, kind), None) for each, kind in get_type_hints(HitFilters).items()}
        else:
            fields[name] = _AS_TEXT.get(hints[name], hints[name]), ... if parameter.default is parameter.empty else None
    fields["experiment"] = _Text, None
    fields["limit"] = int, Field(_USUAL_ROWS, ge=1, le=MOST_ROWS)
    fields["offset"] = int, Field(0, ge=0, le=2**31)
    return create_model(method, __config__=ConfigDict(extra="forbid", allow_inf_nan=False), **fields)


def given_to_method(arguments: BaseModel) -> dict[str, Any]:
    return {
        name: each for name, each in arguments if each is not None and name not in ("experiment", "limit", "offset")
    }


def refuse_repeats(request: Request, but: Sequence[str] = ()) -> None:
    """Else the last would silently win."""
    for name in request.query_params:
        if len(request.query_params.getlist(name)) > 1 and name not in but:
            raise MspireError(f"{name} is given more than once, and takes one value here.")


def _endpoint(reader: Reader, method: str, implied: dict[str, bool]) -> Callable[..., Response]:
    def answer(request: Request, arguments: Any) -> Response:
        refuse_repeats(request, [name for name, each in arguments if isinstance(each, list)])
        with reader.turn(is_long=True) as warnings:
            if getattr(arguments, "what", None) == "files":
                raise MspireError(
                    "the list of files names folders of the server, and is given only by mspire list files."
                )
            table = reader.ask(method, arguments.experiment, **given_to_method(arguments) | implied)
            rows = list(islice(table.rows, arguments.offset, arguments.offset + arguments.limit + 1))
            body = table_bytes(Table(table.columns, rows[: arguments.limit]), "json")
        headers = {"X-Limit": str(arguments.limit), "X-More-Rows": json.dumps(len(rows) > arguments.limit)}
        return Response(
            body,
            headers=headers | {"X-Warnings": json.dumps([each[:400] for each in warnings[:8]])},
            media_type="application/json",
        )

    answer.__annotations__["arguments"] = Annotated[arguments_of(method), Query()]
    return answer


def router(reader: Reader) -> APIRouter:
    routes = APIRouter(prefix="/api")
    for name, method in ({each: each for each in _METHODS} | _AS_COMMANDS).items():
        said = inspect.getdoc(getattr(Lab, method))
        routes.add_api_route(
            f"/{name}",
            _endpoint(reader, method, _IMPLIED.get(name, {})),
            name=name,
            description=said,
            response_model=list[dict[str, Any]],
        )
    return routes
