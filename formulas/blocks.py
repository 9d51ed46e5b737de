"""Large inputs in blocks that stay in the processor's cache, shared among its cores."""

import os
import threading
from collections.abc import Callable

# Beyond this, memory sets the pace and not the cores.
_MOST_THREADS = 4


def in_blocks(work: Callable[[slice], None], rows: int, rows_per_block: int) -> None:
    """Call `work` on every block of rows, in any order and from several threads."""
    if rows <= rows_per_block:
        work(slice(None))
        return
    starts = range(0, rows, rows_per_block)
    waiting = iter(starts)
    errors: list[BaseException] = []

    def drain() -> None:
        try:
            for start in waiting:
                if errors:
                    return
                work(slice(start, start + rows_per_block))
        except BaseException as error:
            errors.append(error)

    count = min(_usable_cores(), _MOST_THREADS, len(starts))
    helpers = [threading.Thread(target=drain) for _ in range(count - 1)]
    for helper in helpers:
        helper.start()
    drain()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]


def _usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
