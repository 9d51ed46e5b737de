"""Ends long polls when the process is told to stop.

uvicorn waits for open requests before it tells the application that it is shutting down, so the
only early notice is the signal itself.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType

from app.core.settings import Settings
from app.foundation.database.database import Database

stopping = threading.Event()


def _note(
    handler: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None
) -> None:
    stopping.set()
    handler(number, frame)


@contextmanager
def noticing_stop_signals(_database: Database, _settings: Settings) -> Iterator[None]:
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            restore.callback(stopping.clear)
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    signal.signal(number, partial(_note, handler))
                    restore.callback(signal.signal, number, handler)
        yield
