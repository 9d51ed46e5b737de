"""The verdicts of many batches against one master reading, on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import formulas
from app.records.inspections.packing import spectra_values
from app.scoring.compare import Incomparable, beside_master, difference_by, judged_rows, pin_formula
from app.scoring.limits import Evidence, Floats, Measured, bounded_values
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance

# Arrays of different shapes may round differently in the last digits.
_ROUNDING = 1e-9

Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class BulkVerdicts:
    """Only what is `certain` holds. The rest, invalid or all but on a limit, is for `score`."""

    certain: Flags
    passed: Flags
    marginal: Flags
    average: Floats
    maximum: Floats


@dataclass(frozen=True)
class StoredReadings:
    """Packed readings that share their angles, wavelengths and scale."""

    scale: str | None = None
    wavelengths: Sequence[float] | None = None
    descriptions: list[dict[str, Any]] = field(default_factory=list)
    packed_spectra: list[bytes] = field(default_factory=list)

    def spectra(self) -> tuple[Floats, Sequence[float]] | None:
        return (self._factors, self.wavelengths) if self.wavelengths else None

    def sparkle(self, field: str, angles: Sequence[int]) -> Floats:
        keys = [str(angle) for angle in angles]
        by_angle = (each.get("sparkle", {}) for each in self.descriptions)
        values = [found.get(key, {}).get(field) for found in by_angle for key in keys]
        return np.array(values, np.float64).reshape(-1, len(keys))

    def graininess(self) -> Floats:
        values = [description.get("graininess") for description in self.descriptions]
        return np.array(values, np.float64)[:, None]

    @cached_property
    def _factors(self) -> Floats:
        values = spectra_values(b"".join(self.packed_spectra))
        values = values.reshape(len(self.packed_spectra), -1, len(self.wavelengths or ()))
        return values / 100 if self.scale == "percent" else values


def judge_in_bulk(
    master: Reading, batch_lab: Floats, batches: Measured, tolerance: Tolerance
) -> BulkVerdicts | None:
    """`batch_lab` is (batches, judged angles, 3). None when these cannot be judged together."""
    rows = judged_rows(tolerance, master.angles)
    try:
        master_lab = master.to_lab(tolerance.illuminant, tolerance.observer)
        formula = pin_formula(tolerance, master.angles)
        whole = beside_master(master_lab, rows, batch_lab)
        difference = difference_by(tolerance, formula, master_lab, whole, master.angles)
        judged = master.at(tolerance.judged_among(master.angles))
        evidence = Evidence(
            judged, batches, master_lab[rows], batch_lab, difference, tolerance.observer
        )
        bounded = [bounded_values(limit, evidence) for limit in tolerance.limits]
    except (Incomparable, formulas.ColourError):
        return None
    average, maximum = difference.average, difference.maximum

    def excesses(fraction: float) -> Floats:
        return np.array(
            [
                average - fraction * tolerance.average,
                maximum - fraction * tolerance.maximum,
                *(values.excess(fraction).max(axis=-1) for values in bounded),
            ]
        )

    over_limit, over_warning = excesses(1), excesses(tolerance.warning or 1)
    clear = np.isfinite(over_limit) & (np.minimum(abs(over_limit), abs(over_warning)) > _ROUNDING)
    passed = over_limit.max(axis=0) <= 0
    marginal = passed & (over_warning.max(axis=0) > 0)
    return BulkVerdicts(np.asarray(clear.all(axis=0)), passed, marginal, average, maximum)
