"""Timing that holds up on a busy machine, and printing a ratio against its target."""

import time
import tracemalloc
from collections.abc import Callable


def best_times(
    *contenders: Callable[[], object],
    rounds: int = 7,
    calls: int = 1,
    clock: Callable[[], float] = time.process_time,
) -> list[float]:
    """Return each contender's best seconds per call, after a warm-up call.

    They take turns, so a burst of other work slows them alike. The default clock is CPU time;
    pass `time.perf_counter` for work that waits on a disk or another process.
    """
    for contender in contenders:
        contender()
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for position, contender in enumerate(contenders):
            start = clock()
            for _ in range(calls):
                contender()
            best[position] = min(best[position], (clock() - start) / calls)
    return best


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most memory that Python and numpy held at once for this work and its result."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def report_ratio(
    label: str, ratio: float, *, at_least: float | None = None, at_most: float | None = None
) -> bool:
    """Print a ratio beside its target, and return whether the target holds."""
    holds = (at_least is None or ratio >= at_least) and (at_most is None or ratio <= at_most)
    bounds = (("at least", at_least), ("at most", at_most))
    target = " and ".join(f"{words} {bound:g}x" for words, bound in bounds if bound is not None)
    print(f"{label}: {ratio:.2f}x (target {target}) {'ok' if holds else 'MISSED'}")
    return holds
