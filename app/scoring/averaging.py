"""The mean of repeated readings, with their spread."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from app.core.errors import BadInput
from app.scoring.compare import compare
from app.scoring.reading import MAX_WARNINGS, Reading, Repeats, Sparkle
from app.scoring.tolerance import Method
from formulas import FIVE_ANGLES

_MUST_AGREE = ("instrument_class", "angles", "wavelengths", "illuminant", "observer")


def average_readings(readings: Sequence[Reading]) -> Reading:
    first = readings[0]
    if len(readings) == 1:
        return first
    for name in _MUST_AGREE:
        if any(getattr(reading, name) != getattr(first, name) for reading in readings):
            raise BadInput(f"Readings that differ in their {name} cannot be averaged.")
    mean = first.model_copy(update=_mean_colour(readings) | _mean_effects(readings))
    spread = max(distances_from_mean(mean, readings))
    return mean.model_copy(
        update={
            "repeats": Repeats(count=len(readings), spread=spread),
            "derived": any(reading.derived for reading in readings),
            "vendor_status": None,
            "simulated": any(reading.simulated for reading in readings),
            "faults": list(dict.fromkeys(f for reading in readings for f in reading.faults)),
            "warnings": list(dict.fromkeys(w for r in readings for w in r.warnings))[:MAX_WARNINGS],
        }
    )


def _mean_colour(readings: Sequence[Reading]) -> dict[str, Any]:
    first = readings[0]
    if first.spectra:
        spectra = np.mean([reading.reflectance() for reading in readings], axis=0).tolist()
        return {"scale": "factor", "spectra": dict(zip(first.spectra, spectra, strict=True))}
    lab = np.mean([list((reading.lab or {}).values()) for reading in readings], axis=0).tolist()
    return {"lab": dict(zip(first.lab or (), map(tuple, lab), strict=True))}


def _mean_effects(readings: Sequence[Reading]) -> dict[str, Any]:
    sparkle = {}
    for angle in readings[0].sparkle or ():
        repeats = [(reading.sparkle or {}).get(angle, Sparkle()) for reading in readings]
        means = {name: _mean(getattr(r, name) for r in repeats) for name in Sparkle.model_fields}
        sparkle[angle] = Sparkle(**means)
    return {"sparkle": sparkle or None, "graininess": _mean(r.graininess for r in readings)}


def _mean(values: Iterable[float | None]) -> float | None:
    listed = list(values)
    present = [value for value in listed if value is not None]
    return fmean(present) if len(present) == len(listed) else None


def distances_from_mean(mean: Reading, readings: Sequence[Reading]) -> list[float]:
    """Each reading's largest AUDI2000 difference from the mean."""
    formula = "audi2000" if len(mean.angles) >= len(FIVE_ANGLES) else "audi2000nf"
    method = Method(
        formula=formula, illuminant=mean.illuminant or "D65", observer=mean.observer or 10
    )
    # A fault makes the mean invalid later; the spread is still worth knowing.
    centre, *repeats = (r.model_copy(update={"faults": []}) for r in (mean, *readings))
    return [float(compare(centre, repeat, method).difference.maximum) for repeat in repeats]
