"""The differences between two readings, or why there are none. No limits are involved."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

import formulas
from app.scoring.reading import Reading
from app.scoring.result import AngleResult, PinnedFormula
from app.scoring.tolerance import Method
from formulas.phrases import Phrase

Weights = Literal["master", "mean"]
MASTER, BATCH = Phrase("master"), Phrase("batch")
_COMPONENTS = (
    "delta_e",
    "delta_l",
    "delta_a",
    "delta_b",
    "delta_c",
    "delta_h",
    "s_l",
    "s_c",
    "s_h",
)


class Incomparable(Exception):
    def __init__(self, *reasons: str) -> None:
        super().__init__("; ".join(reasons))
        self.reasons = list(reasons)


@dataclass(frozen=True)
class Comparison:
    angles: tuple[int, ...]
    master_lab: NDArray[np.float64]
    batch_lab: NDArray[np.float64]
    difference: formulas.Difference
    formula: PinnedFormula

    @property
    def worst_index(self) -> int:
        return int(self.difference.delta_e.argmax())

    def angle_results(self) -> list[AngleResult]:
        columns = {name: getattr(self.difference, name).tolist() for name in _COMPONENTS}
        columns |= {"master_lab": self.master_lab.tolist(), "batch_lab": self.batch_lab.tolist()}
        return [
            AngleResult(angle=angle, **{name: values[index] for name, values in columns.items()})
            for index, angle in enumerate(self.angles)
        ]


def pin_formula(method: Method, angles: Sequence[int]) -> PinnedFormula:
    parameters = formulas.resolve_parameters(method.formula, method.parameters)
    # Limits set for other coefficients mean nothing under audi2000nf, which has none to set.
    if (
        len(angles) == 1
        and method.formula == "audi2000"
        and parameters == formulas.resolve_parameters("audi2000")
    ):
        return PinnedFormula(name="audi2000nf", parameters={})
    return PinnedFormula(name=method.formula, parameters=parameters)


def unfit_for(method: Method, reading: Reading, role: str) -> list[str]:
    """Why this reading cannot be used under this method; empty when it can."""
    reasons = list(reading.faults)
    stated = (reading.illuminant or method.illuminant, reading.observer or method.observer)
    if stated != (method.illuminant, method.observer):
        reasons.append(
            Phrase(
                "The {role} is stated under illuminant {illuminant} and the {observer}° "
                "observer, but the tolerance is for {wanted}",
                role=role,
                illuminant=stated[0],
                observer=stated[1],
                wanted=f"{method.illuminant}/{method.observer}°",
            )
        )
    return reasons


def compare(
    master: Reading, batch: Reading, method: Method, weights: Weights = "master"
) -> Comparison:
    """Raises Incomparable. Use mean weights for two equal partners, such as adjacent panels."""
    reasons = [
        *unfit_for(method, master, MASTER),
        *unfit_for(method, batch, BATCH),
        *_mismatches(master, batch, method),
        *lacking_angles(batch, method, BATCH),
    ]
    if reasons:
        raise Incomparable(*reasons)
    formula = pin_formula(method, master.angles)
    if method.angles:
        master, batch = master.at(batch.angles), batch.at(master.angles)
    try:
        master_lab = master.to_lab(method.illuminant, method.observer)
        batch_lab = batch.to_lab(method.illuminant, method.observer)
        difference = difference_by(method, formula, master_lab, batch_lab, master.angles, weights)
    except formulas.ColourError as error:
        raise Incomparable(str(error)) from error
    if not np.isfinite(difference.delta_e).all():
        raise Incomparable(
            Phrase("The formula {name} is not defined for this colour", name=formula.name)
        )
    if not method.angles:
        return Comparison(master.angles, master_lab, batch_lab, difference, formula)
    rows = judged_rows(method, master.angles)
    return Comparison(tuple(method.angles), master_lab[rows], batch_lab[rows], difference, formula)


def judged_rows(method: Method, angles: Sequence[int]) -> list[int]:
    return [angles.index(angle) for angle in method.judged_among(angles)]


def beside_master(
    master_lab: NDArray[np.float64], rows: Sequence[int], batch_lab: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Batches that are known at these rows only, with the master's own colour at the others."""
    if len(rows) == len(master_lab):
        return batch_lab
    whole = np.broadcast_to(master_lab, (*batch_lab.shape[:-2], *master_lab.shape)).copy()
    whole[..., rows, :] = batch_lab
    return whole


def difference_by(
    method: Method,
    formula: PinnedFormula,
    master_lab: NDArray[np.float64],
    batch_lab: NDArray[np.float64],
    angles: Sequence[int],
    weights: Weights = "master",
) -> formulas.Difference:
    """At the angles that the method judges. The others still lend AUDI2000 their flop."""
    difference = formulas.difference(
        formula.name,
        master_lab,
        batch_lab,
        angles=angles,
        k=method.k.as_tuple(),
        parameters=formula.parameters,
        weights=weights,
        illuminant=method.illuminant,
        observer=method.observer,
    )
    if not method.angles:
        return difference
    rows = judged_rows(method, angles)
    return formulas.Difference(**{n: getattr(difference, n)[..., rows] for n in _COMPONENTS})


def _mismatches(master: Reading, batch: Reading, method: Method) -> list[str]:
    if master.instrument_class != batch.instrument_class:
        return [
            Phrase(
                "The master has no reading of instrument class {name}: "
                "measure the master panel with this kind of instrument",
                name=batch.instrument_class,
            )
        ]
    if method.angles:
        return lacking_angles(master, method, MASTER) if master.angles != batch.angles else []
    if master.angles != batch.angles:
        return [
            Phrase(
                "The master has the angles {wanted}, but the batch has {found}",
                wanted=_list(master.angles),
                found=_list(batch.angles),
            )
        ]
    return []


def lacking_angles(reading: Reading, method: Method, role: str) -> list[str]:
    """Why this reading has too few angles for this method; empty when it has enough."""
    angles = reading.angles
    if lacking := [angle for angle in method.angles or () if angle not in angles]:
        return [
            Phrase(
                "The tolerance judges {angles}, which the {role} lacks",
                angles=_list(lacking),
                role=role,
            )
        ]
    if method.formula == "audi2000" and len(angles) in (3, 4):
        return [
            Phrase(
                "AUDI2000 takes its flop from five angles, and the {role} has {angles}. Use a "
                "formula that works angle by angle, such as audi2000nf, din6175-2 or ciede2000",
                role=role,
                angles=_list(angles),
            )
        ]
    return []


def _list(angles: Sequence[int]) -> str:
    return ", ".join(f"{angle}°" for angle in angles)
