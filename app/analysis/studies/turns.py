"""Studies use a core for seconds, so they take turns and leave the rest to the line."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from app.core.errors import Unavailable

_RUNNING = threading.Lock()
# Whoever waits holds one of the server's threads.
_ADMITTED = threading.BoundedSemaphore(4)


@contextmanager
def turn_to_compute() -> Iterator[None]:
    if not _ADMITTED.acquire(blocking=False):
        raise Unavailable("Several studies are running; try again in a moment.")
    try:
        with _RUNNING:
            yield
    finally:
        _ADMITTED.release()
