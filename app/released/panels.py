"""How 1.1.0 told a trend's panels from repeat readings of them."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from app.analysis.trends.panels import repeated_samples
from app.analysis.trends.statistics import Floats
from app.analysis.trends.suspects import Indexes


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
    repeats = repeated_samples(rows, values)
    for index, row in enumerate(rows):
        if index not in repeats:
            first.setdefault((row.part, row.zone, row.cycles_before) if row.part else index, index)
    return np.array(list(first.values()), dtype=np.intp)
