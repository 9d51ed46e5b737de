"""Telling panels from repeat readings of them, which would make a line look steadier than it is."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from app.analysis.trends.statistics import Floats
from app.analysis.trends.suspects import Indexes

_LEAST_STEPS = 12
# A step under this share of a large one is the instrument's noise. Between different panels at
# most 26 in 100 are so small, if they vary along one line, and far fewer in a real colour space.
_TINY, _MOSTLY = 0.2, 0.45


class Placed(Protocol):
    @property
    def part(self) -> str | None: ...
    @property
    def zone(self) -> str | None: ...
    @property
    def batch(self) -> str: ...
    @property
    def cycles_before(self) -> int: ...


def first_readings(rows: Sequence[Placed], values: Floats) -> Indexes:
    """The first reading of each panel. `values` are (readings, charts), in shares of the limit."""
    first: dict[object, int] = {}
    repeats = _repeated_samples(rows, values)
    for index, row in enumerate(rows):
        if index not in repeats:
            first.setdefault((row.part, row.zone, row.cycles_before) if row.part else index, index)
    return np.array(list(first.values()), dtype=np.intp)


def _repeated_samples(rows: Sequence[Placed], values: Floats) -> set[int]:
    """Readings that name no part show as repeats only by coming in runs of nearly one colour."""
    lots = [None if row.part else (row.batch, row.zone) for row in rows]
    later = np.array([n for n in range(1, len(rows)) if lots[n] and lots[n] == lots[n - 1]])
    if len(later) < _LEAST_STEPS:
        return set()
    steps = np.linalg.norm(values[later] - values[later - 1], axis=1)
    tiny = steps < _TINY * np.percentile(steps, 90)
    return set(later[tiny].tolist()) if tiny.mean() >= _MOSTLY else set()
