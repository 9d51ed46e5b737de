"""A master's versions as one instrument class sees them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from sqlalchemy import Connection

from app.analysis.trends.components import ComponentLimits, component_limits
from app.records.inspections.packing import MASTER_LAB, figure_rows
from app.rules.schemas.masters import Master
from app.scoring.compare import lacking_angles
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance
from app.standards.masters.store import get_master

# Far above the rounding differences between machines, and far below any instrument's resolution.
_SAME_LAB = 1e-6


@dataclass(frozen=True)
class Standard:
    """One version of a master, for one instrument class."""

    master: Master
    limits: ComponentLimits

    def shares_baseline_with(self, other: "Standard | None") -> bool:
        """Differences are comparable for as long as the master's own Lab stays the same."""
        return (
            other is not None
            and other.limits.angles == self.limits.angles
            and bool(np.abs(other.limits.master_lab - self.limits.master_lab).max() < _SAME_LAB)
        )

    def explains(self, figures: bytes) -> bool:
        """False where a zone's own tolerance had the figures computed under another light."""
        lab, own = figure_rows(figures)[:, MASTER_LAB], self.limits.master_lab
        return lab.shape == own.shape and bool(np.abs(lab - own).max() < _SAME_LAB)


def find_standard(
    connection: Connection, code: str, version: int, instrument_class: str
) -> Standard | None:
    master = get_master(connection, code, version)
    for reading in master.readings:
        if reading.instrument_class == instrument_class:
            limits = _limits(reading.model_dump_json(), master.tolerance.model_dump_json())
            return Standard(master, limits) if limits else None
    return None


@lru_cache(maxsize=512)
def _limits(reading: str, tolerance: str) -> ComponentLimits | None:
    """None for a class that only a profile can judge, such as three angles beside AUDI2000."""
    master, method = Reading.model_validate_json(reading), Tolerance.model_validate_json(tolerance)
    return None if lacking_angles(master, method, "master") else component_limits(master, method)
