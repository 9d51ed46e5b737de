"""A tolerance's optional limits, on any number of batches at once: scoring and replay share it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

import formulas
from app.scoring.compare import BATCH, MASTER, Incomparable
from app.scoring.reading import Reading
from app.scoring.tolerance import Quantity, QuantityLimit
from formulas.flop import FLOP_ANGLES
from formulas.metamerism import metamerism_index
from formulas.phrases import Phrase

Floats = NDArray[np.float64]

METAMERISM_LIGHTS = {Quantity.METAMERISM_A: "A", Quantity.METAMERISM_F11: "F11"}
SPARKLE_FIELDS = {
    Quantity.SPARKLE_INTENSITY: "intensity",
    Quantity.SPARKLE_AREA: "area",
    Quantity.SPARKLE_GRADE: "grade",
}
TITLES = {
    Quantity.DELTA_E: "dE",
    Quantity.DELTA_L: "dL",
    Quantity.DELTA_A: "da",
    Quantity.DELTA_B: "db",
    Quantity.DELTA_C: "dC",
    Quantity.DELTA_H: "dH",
    Quantity.METAMERISM_A: Phrase("Metamerism under A"),
    Quantity.METAMERISM_F11: Phrase("Metamerism under F11"),
    Quantity.FLOP_INDEX: Phrase("Flop index difference"),
    Quantity.SPARKLE_INTENSITY: Phrase("Sparkle intensity difference"),
    Quantity.SPARKLE_AREA: Phrase("Sparkle area difference"),
    Quantity.SPARKLE_GRADE: Phrase("Sparkle grade difference"),
    Quantity.GRAININESS: Phrase("Graininess difference"),
}


class Measured(Protocol):
    """What batches hold beyond their Lab. A value that was not measured is NaN."""

    def spectra(self) -> tuple[Floats, Sequence[float]] | None:
        """Factors shaped (..., angles, bands), and their wavelengths."""

    def sparkle(self, field: str, angles: Sequence[int]) -> Floats:
        """Shaped (..., angles)."""

    def graininess(self) -> Floats:
        """Shaped (..., 1)."""


@dataclass(frozen=True)
class OneReading:
    reading: Reading

    def spectra(self) -> tuple[Floats, Sequence[float]] | None:
        wavelengths = self.reading.wavelengths
        return (self.reading.reflectance(), wavelengths) if wavelengths else None

    def sparkle(self, field: str, angles: Sequence[int]) -> Floats:
        found = {int(angle): value for angle, value in (self.reading.sparkle or {}).items()}
        return np.array([getattr(found.get(angle), field, None) for angle in angles], np.float64)

    def graininess(self) -> Floats:
        return np.array([self.reading.graininess], np.float64)


@dataclass(frozen=True, eq=False)
class Evidence:
    """One master, and one or many batches with the master's angles."""

    master: Reading
    batches: Measured
    master_lab: Floats
    batch_lab: Floats
    difference: formulas.Difference
    observer: int


@dataclass(frozen=True, eq=False)
class Bounded:
    """The values that a limit bounds, shaped (..., angles); NaN where one is missing."""

    limit: QuantityLimit
    angles: Sequence[int | None]
    values: Floats

    def excess(self, fraction: float = 1.0) -> Floats:
        """How far each value lies beyond this fraction of the bounds; at most 0 within them."""
        lower, upper = self.limit.lower, self.limit.upper
        above = self.values - (np.inf if upper is None else fraction * upper)
        below = (-np.inf if lower is None else fraction * lower) - self.values
        beyond: Floats = np.maximum(above, below)
        return beyond


def needs_more_than_lab(limit: QuantityLimit) -> bool:
    return limit.quantity in (*METAMERISM_LIGHTS, *SPARKLE_FIELDS, Quantity.GRAININESS)


def bounded_values(limit: QuantityLimit, evidence: Evidence) -> Bounded:
    """Raises Incomparable when no batch can have the values."""
    quantity, master = limit.quantity, OneReading(evidence.master)
    if quantity is Quantity.FLOP_INDEX:
        return Bounded(limit, [None], _flop_difference(limit, evidence))
    if quantity is Quantity.GRAININESS:
        return Bounded(limit, [None], evidence.batches.graininess() - master.graininess())
    if field := SPARKLE_FIELDS.get(quantity):
        angles = limit.angles or _sparkle_angles(limit, master, field)
        difference = evidence.batches.sparkle(field, angles) - master.sparkle(field, angles)
        return Bounded(limit, angles, difference)
    measured = evidence.master.angles
    angles = limit.angles or measured
    if lacking := [f"{angle}°" for angle in angles if angle not in measured]:
        raise missing(limit, Phrase("{angles} was not measured", angles=lacking))
    if quantity in METAMERISM_LIGHTS:
        values = _metamerism(limit, evidence)
    else:
        values = getattr(evidence.difference, quantity)
    return Bounded(limit, angles, values[..., [measured.index(angle) for angle in angles]])


def missing(limit: QuantityLimit, what: str) -> Incomparable:
    return Incomparable(
        Phrase("The tolerance limits {quantity}, but {what}", quantity=limit.quantity, what=what)
    )


def _sparkle_angles(limit: QuantityLimit, master: OneReading, field: str) -> Sequence[int]:
    values = master.sparkle(field, formulas.ANGLES)
    angles = [a for a, value in zip(formulas.ANGLES, values, strict=True) if not np.isnan(value)]
    if not angles:
        raise missing(limit, Phrase("the master has no such measurement"))
    return angles


def _flop_difference(limit: QuantityLimit, evidence: Evidence) -> Floats:
    angles = evidence.master.angles
    if len(angles) == 1:
        raise missing(limit, Phrase("a single geometry has no flop"))
    if lacking := [f"{angle}°" for angle in FLOP_ANGLES if angle not in angles]:
        raise missing(limit, Phrase("{angles} was not measured", angles=lacking))
    master = formulas.flop_index(evidence.master_lab, angles)
    return np.asarray(formulas.flop_index(evidence.batch_lab, angles) - master)[..., None]


def _metamerism(limit: QuantityLimit, evidence: Evidence) -> Floats:
    master, batches = OneReading(evidence.master).spectra(), evidence.batches.spectra()
    if master is None or batches is None:
        raise missing(
            limit, Phrase("the {role} has Lab and no spectra", role=BATCH if master else MASTER)
        )
    return metamerism_index(
        master[0],
        batches[0],
        master[1],
        batch_wavelengths=batches[1],
        illuminant=METAMERISM_LIGHTS[limit.quantity],
        observer=evidence.observer,
    )
