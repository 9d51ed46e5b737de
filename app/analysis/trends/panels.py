"""Telling panels from repeat readings of them, which would make a line look steadier than it is."""

from collections.abc import Sequence, Set
from typing import Any

import numpy as np
from sqlalchemy import Row

from app.analysis.trends.statistics import Floats
from app.analysis.trends.suspects import Indexes
from app.moved import moved_names

__getattr__ = moved_names(Placed="app.released.panels", first_readings="app.released.panels")

_LEAST_STEPS = 12
# A step under this share of a large one is the instrument's noise. Between different panels at
# most 26 in 100 are so small, if they vary along one line, and far fewer in a real colour space.
_TINY, _MOSTLY = 0.2, 0.45


def panels_among(rows: Sequence[Row[Any]], values: Floats, retests: Set[int]) -> Indexes:
    """The first reading of each panel. `values` are (readings, charts), in shares of the limit.

    `retests` are the ids of parts' readings that were not the first of their zone.
    """
    repeats = repeated_samples(rows, values)
    firsts = [n for n, row in enumerate(rows) if n not in repeats and row.id not in retests]
    return np.array(firsts, dtype=np.intp)


def repeated_samples(rows: Sequence[Any], values: Floats) -> set[int]:
    """Readings that name no part show as repeats only by coming in runs of nearly one colour."""
    lots = [None if row.part else (row.batch, row.zone) for row in rows]
    later = np.array([n for n in range(1, len(rows)) if lots[n] and lots[n] == lots[n - 1]])
    if len(later) < _LEAST_STEPS:
        return set()
    steps = np.linalg.norm(values[later] - values[later - 1], axis=1)
    tiny = steps < _TINY * np.percentile(steps, 90)
    return set(later[tiny].tolist()) if tiny.mean() >= _MOSTLY else set()
