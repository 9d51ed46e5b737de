"""Settling whether spectra are factors or percent, and checking them against the file's Lab."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, product

import numpy as np
from numpy.typing import NDArray

import formulas
from app.files.drafts import Conditions, Context, Draft
from app.scoring.reading import MAX_FACTOR, Scale

# Vendors' weighting tables differ from ours by up to about 0.1.
DISAGREEMENT_DE = 0.5
# A factor of 100 in reflectance moves L* by far more than any illuminant does.
_SAME_LIGHTNESS = 0.25
_FULL_SCALE: dict[Scale, int] = {"factor": 1, "percent": 100}
_DRAFTS_AS_EVIDENCE = 200
_DRAFTS_PER_BLOCK = 1000
# One wild value is damage, and says nothing about the scale.
_VALUES_TO_PROVE_PERCENT = 3
# No paint has a luminance factor above this.
_BRIGHTEST_Y = 5


def settle_scale(drafts: Sequence[Draft], context: Context) -> None:
    given = context.options.scale
    spectral = [draft for draft in drafts if draft.spectra and _is_sound(draft, context)]
    _settle_xyz([d for d in drafts if d.form == "xyz" and not (d.spectra or d.broken)], given)
    if given and (other := next((d for d in spectral if d.scale not in (None, given)), None)):
        context.warn(f"The file states the scale {other.scale}, so '{given}' was not used")
    if unsettled := [draft for draft in spectral if draft.scale is None]:
        by_lab = _scale_by_own_lab(unsettled)
        if given and by_lab and given != by_lab:
            raise unsettled[0].problem(f"the file's own Lab shows the scale {by_lab}, not {given}")
        scale = given or by_lab or _scale_by_size(unsettled)
        for draft in unsettled:
            draft.scale = scale
    _compare_with_own_lab([d for d in spectral if not d.lab.keys().isdisjoint(d.spectra)], context)


def _is_sound(draft: Draft, context: Context) -> bool:
    for angle, values in draft.spectra.items():
        if len(values) != len(draft.wavelengths) and not draft.broken:
            counts = f"{len(values)} values at {angle}° for {len(draft.wavelengths)} wavelengths"
            context.broken.append(str(draft.problem(counts)))
            draft.broken = True
    return not draft.broken


def _settle_xyz(drafts: Sequence[Draft], given: Scale | None) -> None:
    brightest = max((xyz[1] for draft in drafts for xyz in draft.lab.values()), default=0)
    scale = "percent" if brightest > _BRIGHTEST_Y else given
    for draft in drafts:
        if not (draft.scale or scale):
            raise draft.problem(
                "the file does not say whether the white's Y is 1 or 100; give --scale factor or "
                "--scale percent"
            )
        draft.scale = draft.scale or scale


def _shared_angles(draft: Draft) -> list[str]:
    return [angle for angle in draft.lab if angle in draft.spectra]


def _lab(
    draft: Draft, factors: NDArray[np.float64], illuminant: str = "D65", observer: int = 10
) -> NDArray[np.float64]:
    try:
        return formulas.spectra_to_lab(
            factors, draft.wavelengths, illuminant=illuminant, observer=observer
        )
    except formulas.ColourError as error:
        raise draft.problem(str(error)) from None


def _scale_by_own_lab(drafts: Sequence[Draft]) -> Scale | None:
    votes: dict[Scale, int] = dict.fromkeys(_FULL_SCALE, 0)
    witnesses = [draft for draft in drafts if draft.lab][:_DRAFTS_AS_EVIDENCE]
    for draft in witnesses:
        for angle in _shared_angles(draft)[:1]:
            stated = draft.lab[angle][0]
            for scale, full in _FULL_SCALE.items():
                lightness = _lab(draft, np.array(draft.spectra[angle]) / full)[0]
                votes[scale] += abs(lightness - stated) < _SAME_LIGHTNESS * stated
    return next((scale for scale, count in votes.items() if count > len(witnesses) / 2), None)


def _scale_by_size(drafts: Sequence[Draft]) -> Scale:
    for draft in drafts:
        for values in draft.spectra.values():
            if sum(value > MAX_FACTOR for value in values) >= _VALUES_TO_PROVE_PERCENT:
                return "percent"
    first = drafts[0]
    values = next(iter(first.spectra.values()))
    lightness = " or ".join(
        f"{_lab(first, np.array(values) / full)[0]:.1f} with --scale {scale}"
        for scale, full in _FULL_SCALE.items()
    )
    raise first.problem(
        f"the file does not say whether 100 % is written 1 or 100. L* here would be {lightness}"
    )


def _compare_with_own_lab(drafts: Sequence[Draft], context: Context) -> None:
    alike: dict[tuple[object, ...], list[Draft]] = defaultdict(list)
    for draft in drafts:
        alike[tuple(draft.wavelengths), draft.scale, draft.conditions].append(draft)
    for group in alike.values():
        for start in range(0, len(group), _DRAFTS_PER_BLOCK):
            _compare_block(group[start : start + _DRAFTS_PER_BLOCK], context)


def _compare_block(drafts: Sequence[Draft], context: Context) -> None:
    first = drafts[0]
    curves = [(draft, angle) for draft in drafts for angle in _shared_angles(draft)]
    factors = _matrix([d.spectra[angle] for d, angle in curves])
    factors /= _FULL_SCALE[first.scale or "factor"]
    stated = _matrix([d.lab[angle] for d, angle in curves])
    with np.errstate(over="ignore"):
        distances = [
            np.linalg.norm(_lab(first, factors, *conditions) - stated, axis=-1)
            for conditions in _possible(first.conditions)
        ]
    if not distances:
        context.note(f"The Lab under illuminant {first.conditions[0]} was not checked")
        return
    nearest = min(distances, key=lambda distance: float(np.median(distance)))
    for index in np.flatnonzero(nearest > DISAGREEMENT_DE):
        draft, angle = curves[index]
        context.warn(
            "The spectra and the file's own Lab disagree, and the spectra were used",
            f"{draft.where} at {angle}° by {nearest[index]:.2f} dE*ab",
        )


def _matrix(rows: list[list[float]]) -> NDArray[np.float64]:
    values = np.fromiter(chain.from_iterable(rows), np.float64, len(rows) * len(rows[0]))
    return values.reshape(len(rows), -1)


def _possible(stated: Conditions) -> list[tuple[str, int]]:
    return [
        (illuminant, observer)
        for illuminant, observer in product(formulas.ILLUMINANTS, formulas.OBSERVERS)
        if stated[0] in (None, illuminant) and stated[1] in (None, observer)
    ]
