"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import re
import secrets
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.server.logs import request_id
from app.server.metrics import RequestMetrics

_ID_HEADER = b"x-request-id"
_USABLE_ID = re.compile(rb"[\w.:-]{1,64}")
_PROBES = ("/health", "/ready", "/metrics")
_LOGGED_PATH_LENGTH = 500
log = logging.getLogger("app.requests")
# Silent, rather than printed without their fields, where logging is not set up.
log.addHandler(logging.NullHandler())


class Observing:
    def __init__(self, app: ASGIApp, metrics: RequestMetrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status, own_id = time.perf_counter(), 500, _id_of(scope)
        # Never reset: the request's task ends with it, and uvicorn logs a crash only after us.
        request_id.set(own_id)

        async def marked_send(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (_ID_HEADER, own_id.encode())]
            await send(message)

        try:
            await self._app(scope, receive, marked_send)
        finally:
            self._note(scope, status, time.perf_counter() - began)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.count(scope["method"], route, status, seconds)
        level = _level(route, status)
        if log.isEnabledFor(level):
            # Neither the query nor any header: they are where secrets travel.
            fields = {
                "method": scope["method"],
                "path": scope["path"][:_LOGGED_PATH_LENGTH],
                "status": status,
                "duration_ms": round(seconds * 1000, 1),
                "client": scope["client"][0] if scope.get("client") else None,
            }
            log.log(level, "request", extra={"fields": fields})


def _level(route: str, status: int) -> int:
    if status >= 500 or status == 429:
        return logging.WARNING
    return logging.DEBUG if route in _PROBES and status == 200 else logging.INFO


def _id_of(scope: Scope) -> str:
    for name, value in scope["headers"]:
        if name == _ID_HEADER and _USABLE_ID.fullmatch(value):
            return str(value, "ascii")
    return secrets.token_hex(8)
