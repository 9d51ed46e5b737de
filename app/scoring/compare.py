"""The differences between two readings, or why there are none. No limits are involved."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

import formulas
from app.scoring.reading import Reading
from app.scoring.result import AngleResult, PinnedFormula
from app.scoring.tolerance import Method
from formulas.phrases import Phrase

Weights = Literal["master", "mean"]
MASTER, BATCH = Phrase("master"), Phrase("batch")
_COMPONENTS = tuple(field.name for field in fields(formulas.Difference))
_components_of = attrgetter(*_COMPONENTS)
_ANGLE_FIELDS = ("angle", *_COMPONENTS, "master_lab", "batch_lab")
_ANGLE_RESULTS = TypeAdapter(list[AngleResult])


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
        arrays = (*_components_of(self.difference), self.master_lab, self.batch_lab)
        rows = zip(self.angles, *(array.tolist() for array in arrays), strict=True)
        return _ANGLE_RESULTS.validate_python(
            [dict(zip(_ANGLE_FIELDS, row, strict=True)) for row in rows]
        )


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
    return compare_alike(master, [batch], method, weights)[0]


def compare_alike(
    master: Reading, batches: Sequence[Reading], method: Method, weights: Weights = "master"
) -> list[Comparison]:
    """Batches that have the same angles, in one calculation. Raises Incomparable if any is."""
    for batch in batches:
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
        master = master.at(batches[0].angles)
        batches = [batch.at(master.angles) for batch in batches]
    angles, alone = master.angles, len(batches) == 1
    try:
        master_lab = master.to_lab(method.illuminant, method.observer)
        # One by one: the last bit of a matrix product may depend on how many rows it has.
        labs = [batch.to_lab(method.illuminant, method.observer) for batch in batches]
        together = labs[0] if alone else np.array(labs)
        difference = difference_by(method, formula, master_lab, together, angles, weights)
    except formulas.ColourError as error:
        raise Incomparable(str(error)) from error
    if not np.isfinite(difference.delta_e).all():
        raise Incomparable(
            Phrase("The formula {name} is not defined for this colour", name=formula.name)
        )
    if method.angles:
        rows = judged_rows(method, angles)
        angles, master_lab = tuple(method.angles), master_lab[rows]
        labs = [lab[rows] for lab in labs]
    return [
        Comparison(angles, master_lab, lab, own, formula)
        for lab, own in zip(labs, [difference] if alone else _of_each(difference), strict=True)
    ]


def _of_each(difference: formulas.Difference) -> list[formulas.Difference]:
    return [formulas.Difference(*own) for own in zip(*_components_of(difference), strict=True)]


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
