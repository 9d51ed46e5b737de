from collections.abc import Mapping

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import problem_response
from app.core.errors import TooLarge

MAX_BODY_BYTES = 2 * 2**20


class BodyLimit:
    """Refuses an oversized body, whether its length is declared or it arrives in chunks."""

    def __init__(self, app: ASGIApp, limits_by_path: Mapping[str, int] | None = None) -> None:
        self._app = app
        self._limits_by_path = limits_by_path or {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        limit = self._limits_by_path.get(scope["path"], MAX_BODY_BYTES)
        if int(Headers(scope=scope).get("content-length", 0)) > limit:
            await problem_response(_too_large(limit))(scope, receive, send)
            return
        received = 0

        async def counted_receive() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise _too_large(limit)
            return message

        await self._app(scope, counted_receive, send)


def _too_large(limit: int) -> TooLarge:
    return TooLarge(f"The request body is over the limit of {limit} bytes ({limit / 2**20:g} MiB).")
