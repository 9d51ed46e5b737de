import asyncio
from collections.abc import Mapping

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.core.errors import PaintQCError, TooLarge
from app.core.settings import REQUEST_TIMEOUT_S
from app.foundation.api.problems import problem_response

MAX_BODY_BYTES = 2 * 2**20
# A large upload earns more time as it arrives; a trickle does not.
_SLOWEST_BYTES_PER_S = 32 * 2**10


class TooSlow(PaintQCError):
    status, kind, title = 408, "too-slow", "Request timed out"
    headers: Mapping[str, str] = {"Connection": "close"}


class BodyLimit:
    """Refuses a body that is too slow or too large, with a declared length or in chunks."""

    def __init__(
        self,
        app: ASGIApp,
        limits_by_path: Mapping[str, int] | None = None,
        timeout_s: float = REQUEST_TIMEOUT_S,
    ) -> None:
        self._app = app
        self._limits_by_path = limits_by_path or {}
        self._timeout_s = timeout_s

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        limit = self._limits_by_path.get(scope["path"], MAX_BODY_BYTES)
        if int(Headers(scope=scope).get("content-length", 0)) > limit:
            await problem_response(_too_large(limit))(scope, receive, send)
            return
        clock = asyncio.get_running_loop().time
        received, waited_s, complete = 0, 0.0, False

        async def limited_receive() -> Message:
            nonlocal received, waited_s, complete
            if complete:  # A streamed answer is listening for the client to leave.
                return await receive()
            began = clock()
            allowed_s = self._timeout_s + received / _SLOWEST_BYTES_PER_S
            try:
                async with asyncio.timeout(allowed_s - waited_s):
                    message = await receive()
            except TimeoutError:
                raise TooSlow(f"The request body had not come after {allowed_s:.0f} s.") from None
            waited_s += clock() - began
            received += len(message.get("body", b""))
            complete = not message.get("more_body")
            if received > limit:
                raise _too_large(limit)
            return message

        await self._app(scope, limited_receive, send)


def _too_large(limit: int) -> TooLarge:
    return TooLarge(f"The request body is over the limit of {limit} bytes ({limit / 2**20:g} MiB).")
