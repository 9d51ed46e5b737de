"""Ends a GET whose caller has hung up. Any other request may be storing something, and goes on."""

from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.foundation.database.callers import CallerGone, caller_has_gone

# In a request's scope: an event that is set when its connection closes.
CONNECTION_CLOSED = "paintqc.connection_closed"
# As nginx logs it. Only the log and the metrics see it.
_CLOSED_BY_CLIENT = 499


class StopWhenCallerHangsUp:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        caller_has_gone.set(scope.get(CONNECTION_CLOSED) if scope.get("method") == "GET" else None)
        try:
            await self._app(scope, receive, send)
        except* CallerGone:
            await Response(status_code=_CLOSED_BY_CLIENT)(scope, receive, send)
