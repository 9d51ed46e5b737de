"""Background work that runs every so often, for a capability's `workers`."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.core.errors import Unavailable

_RETRY_S = 15.0
# Between steps of a backlog, so that requests get their share of the interpreter.
_BREATH_S = 0.05
_log = logging.getLogger(__name__)


@contextmanager
def repeating(name: str, step: Callable[[], bool | None], every_s: float) -> Iterator[None]:
    """Call `step` on a thread until the block ends. It returns True while more is waiting."""
    stop = threading.Event()

    def run() -> None:
        pause_s = every_s
        while not stop.wait(pause_s):
            try:
                pause_s = _BREATH_S if step() else every_s
            except Unavailable:
                # A long import holds the writer; nothing is lost by waiting.
                pause_s = every_s
            except Exception:
                _log.exception("Could not update %s; trying again in %d s", name, _RETRY_S)
                pause_s = _RETRY_S

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
