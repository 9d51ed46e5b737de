"""Stopping the work for a request once its caller has hung up.

Long work is made of many statements, so it is enough to look before each of them.
"""

import threading
from contextvars import ContextVar

# The server sets it for a request that only asks. It follows the request into its threads
# and tasks, so a task that also serves other requests must set it to None.
caller_has_gone: ContextVar[threading.Event | None] = ContextVar("caller_has_gone", default=None)


class CallerGone(Exception):
    """Nobody is waiting for the answer any more."""


def stop_if_caller_has_gone(*_statement: object) -> None:
    if (gone := caller_has_gone.get()) and gone.is_set():
        raise CallerGone
