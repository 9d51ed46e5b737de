"""For seconds of computing, such as a replay, in a process whose other threads serve the line."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

# Recording gives up the interpreter at each statement, and by default waits 5 ms to get it back.
_SWITCH_INTERVAL_S = 0.0001
_one_at_a_time = threading.Lock()


@contextmanager
def giving_way() -> Iterator[None]:
    """Around each step of it. However many are running, they take one core between them."""
    with _one_at_a_time:
        keep_blas_to_one_core()
        usual, collecting = sys.getswitchinterval(), gc.isenabled()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        # A step's many short-lived rows would set off full collections, which stop all threads.
        gc.disable()
        try:
            yield
        finally:
            sys.setswitchinterval(usual)
            if collecting:
                gc.enable()


@cache
def keep_blas_to_one_core() -> None:
    """For good. It gains nothing on arrays this small, and its waiting threads fill every core."""
    threadpool_limits(1, "blas")
