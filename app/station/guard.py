"""Keeps other web pages, and strangers on the network, away from the station."""

import secrets
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.core.errors import Forbidden, PaintQCError, Unauthenticated
from app.core.proxies import is_loopback
from app.foundation.api.problems import problem_response

_ANSWER_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, access_token: str | None) -> None:
        self._app = app
        self._access_token = access_token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_ANSWER_HEADERS)
            await send(message)

        objection = self._objection(scope["path"], Headers(scope=scope))
        answer = problem_response(objection) if objection else self._app
        await answer(scope, receive, send_with_headers)

    def _objection(self, path: str, headers: Headers) -> PaintQCError | None:
        host = headers.get("host", "localhost")
        # A page whose name was rebound to this machine is of our origin, but for its Host.
        # It has no token, so with one the station may go by any name.
        if not self._access_token and not _names_this_machine(host):
            return Forbidden("Call the station as localhost or 127.0.0.1.")
        own_origins = (f"http://{host}", f"https://{host}")
        foreign = headers.get("origin", own_origins[0]) not in own_origins
        # Browsers send no Origin with a plain GET. A link to the page itself is harmless.
        embedded = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if foreign or (embedded and path != "/"):
            return Forbidden("Pages from another origin may not use the station.")
        is_open = path in ("/", "/health") or path.startswith(("/static/", "/languages"))
        if self._access_token and not is_open:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            matches = secrets.compare_digest(given.encode(), self._access_token.encode())
            if scheme.lower() != "bearer" or not matches:
                return Unauthenticated("Send the station's token: 'Authorization: Bearer TOKEN'.")
        return None


def _names_this_machine(host_header: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False
