"""uvicorn waits for a request's headers for ever, and takes any amount of them. This does not."""

import asyncio
import threading
from functools import cache
from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.core.errors import PaintQCError
from app.core.settings import Settings
from app.foundation.api.body_limit import TooSlow
from app.foundation.api.problems import problem_response
from app.server.hanging_up import CONNECTION_CLOSED

MAX_HEADER_BYTES = 64 * 2**10


class HeadersTooLarge(PaintQCError):
    status, kind, title = 431, "headers-too-large", "Headers too large"


@cache
def _timeout_s() -> float:
    return Settings().request_timeout_s


class ImpatientProtocol(HttpToolsProtocol):
    _patience: asyncio.TimerHandle | None = None
    # None except while headers are coming.
    _header_bytes: int | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._closed = threading.Event()
        self._await_headers()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_waiting()
        self._closed.set()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self._header_bytes is not None:
            self._header_bytes += len(data)
            if self._header_bytes > MAX_HEADER_BYTES:
                self._refuse(HeadersTooLarge(f"The headers are over {MAX_HEADER_BYTES} bytes."))

    def on_message_begin(self) -> None:
        self._header_bytes = 0
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._header_bytes = None
        self._stop_waiting()
        self.scope[CONNECTION_CLOSED] = self._closed  # type: ignore[literal-required]
        super().on_headers_complete()

    def on_response_complete(self) -> None:
        if not self.pipeline and not self.transport.is_closing():
            self._await_headers()
        super().on_response_complete()

    def _await_headers(self) -> None:
        self._stop_waiting()
        self._patience = self.loop.call_later(_timeout_s(), self._give_up)

    def _stop_waiting(self) -> None:
        if self._patience:
            self._patience.cancel()
            self._patience = None

    def _give_up(self) -> None:
        if self._header_bytes is None:
            self.transport.close()
        else:
            self._refuse(TooSlow(f"The headers had not come after {_timeout_s():g} s."))

    def _refuse(self, error: PaintQCError) -> None:
        if self.transport.is_closing():
            return
        answer = problem_response(error)
        answer.headers["Connection"] = "close"
        status = f"HTTP/1.1 {error.status} {HTTPStatus(error.status).phrase}".encode()
        lines = [status, *(b": ".join(header) for header in answer.raw_headers), b"", answer.body]
        self.transport.write(b"\r\n".join(lines))
        self.transport.close()
