"""Who gets in, and what a browser may do with a reply."""

import re
from base64 import b64encode
from collections.abc import Awaitable, Callable
from hashlib import sha256
from secrets import compare_digest

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

_LOOPBACK = re.compile(r"(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d+)?", re.IGNORECASE)
_OF_A_PROXY = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_COOKIE = "mspire_token"
_SCRIPT = re.compile(r"<script>(.*?)</script>", re.DOTALL)
_HEADERS = {"X-Content-Type-Options": "nosniff", "Referrer-Policy": "no-referrer", "Cache-Control": "no-store"}


def is_loopback(host: str) -> bool:
    return host == "::1" or bool(_LOOPBACK.fullmatch(host))


def policy(page: str = "") -> str:
    """Scripts run only from this server, or if `page` has them as its own. Plotly writes its styles into the page."""
    own = "".join(f" 'sha256-{b64encode(sha256(each.encode()).digest()).decode()}'" for each in _SCRIPT.findall(page))
    return (
        f"default-src 'none'; script-src 'self'{own}; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )


class Gate:
    """With no token it lets in this machine alone."""

    def __init__(self, token: str | None) -> None:
        self.token = token

    async def __call__(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = self._stop(request) or await answer(request)
        for name, value in (*_HEADERS.items(), ("Content-Security-Policy", policy())):
            response.headers.setdefault(name, value)
        return response

    def _stop(self, request: Request) -> Response | None:
        if self.token is None:
            if not _LOOPBACK.fullmatch(request.headers.get("host", "")) or any(map(request.headers.get, _OF_A_PROXY)):
                return PlainTextResponse("This server answers only its own machine. Start it with --token.\n", 403)
            return None
        if self._is_token(request.query_params.get("token")):
            # The token leaves the address, which can then be sent on.
            rest = request.url.remove_query_params("token")
            response = RedirectResponse("/" + rest.path.lstrip("/\\") + (f"?{rest.query}" if rest.query else ""), 303)
            is_secure = request.url.scheme == "https"
            response.set_cookie(_COOKIE, self.token, httponly=True, samesite="lax", secure=is_secure)
            return response
        given = request.cookies.get(_COOKIE), request.headers.get("authorization", "").partition(" ")[2]
        if any(map(self._is_token, given)):
            return None
        refusal = "This server asks for its token. Add ?token=... to the address, as mspire serve printed it.\n"
        return PlainTextResponse(refusal, 401, {"WWW-Authenticate": "Bearer"})

    def _is_token(self, given: str | None) -> bool:
        return bool(given and self.token and compare_digest(given.encode(errors="replace"), self.token.encode()))
