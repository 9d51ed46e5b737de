"""Running a web application with uvicorn."""

import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from app.core.errors import BadInput, PaintQCError

_SHUTDOWN_S = 5


def event_loop() -> str:
    """For uvicorn. Windows' usual loop closes its listener after one aborted connection."""
    return "asyncio:SelectorEventLoop" if sys.platform == "win32" else "auto"


def listen(host: str, port: int, option: str = "--port") -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise BadInput(f"Cannot listen on {host}:{port}: {error}. Try another {option}.") from None
    # Accepted connections inherit this; without it each answer waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving_in_background(app: ASGIApp, host: str = "127.0.0.1", port: int = 0) -> Iterator[str]:
    """Serve from a thread for the length of the block, and give the base URL."""
    config = uvicorn.Config(
        app, loop=event_loop(), log_level="warning", timeout_graceful_shutdown=_SHUTDOWN_S
    )
    server = uvicorn.Server(config)
    with listen(host, port) as listener:
        url = url_of(listener)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        while not server.started:
            if not thread.is_alive():
                raise PaintQCError("The server could not start; see the log above.")
            time.sleep(0.01)
        try:
            yield url
        finally:
            server.should_exit = True
            # A loop that hangs must not keep its process from ending.
            thread.join(6 * _SHUTDOWN_S)
