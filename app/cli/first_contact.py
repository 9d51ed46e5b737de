"""Repeat readings of one spot by an instrument that is new to us, and what they say of it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from app.core.errors import BadInput
from app.core.schema import Model
from app.scoring.averaging import average_readings
from app.scoring.from_instrument import reading_from
from app.scoring.reading import Reading
from drivers import InstrumentError, InstrumentInfo, Measurement

_MOST_FAILURES_IN_A_ROW = 2
# Instruments read up to 600 %, so factors taken for percent stay under 6 %.
_DARKEST_PEAK = 0.06
_BRIGHTEST_AWAY_FROM_SPECULAR = 1.5
# A solid paint's lightness is level but for this much.
_MOST_RISE_IN_LIGHTNESS = 5
_MOST_JAGGED = 0.2


class Failure(Model):
    code: str
    message: str


class AngleFigures(Model):
    angle: int
    lab: list[float]
    standard_deviation: list[float] | None


class Contact(Model):
    """`spread` is the largest AUDI2000 difference of a repeat from the mean. Lab is D65/10°."""

    model: str
    serial: str
    simulated: bool
    readings: int
    failures: list[Failure]
    instrument_class: str | None = None
    wavelengths: list[float] | None = None
    angles: Sequence[AngleFigures] = ()
    spread: float | None = None
    warnings: Sequence[str] = ()
    doubts: Sequence[str] = ()


def first_contact(
    info: InstrumentInfo, measure: Callable[[], Measurement], repeats: int
) -> Contact:
    readings, failures = _take(measure, repeats)
    contact = Contact(
        model=info.model,
        serial=info.serial,
        simulated=info.simulated,
        readings=len(readings),
        failures=failures,
    )
    if not readings:
        return contact
    mean = average_readings(readings)
    labs = np.array([reading.to_lab() for reading in readings])
    deviations = labs.std(axis=0, ddof=1).tolist() if len(labs) > 1 else [None] * len(mean.angles)
    angles = [
        AngleFigures(angle=angle, lab=lab, standard_deviation=deviation)
        for angle, lab, deviation in zip(
            mean.angles, mean.to_lab().tolist(), deviations, strict=True
        )
    ]
    return contact.model_copy(
        update={
            "instrument_class": mean.instrument_class,
            "wavelengths": mean.wavelengths,
            "angles": angles,
            "spread": mean.repeats.spread if mean.repeats else None,
            "warnings": mean.warnings,
            "doubts": list(doubts_about(mean, readings)),
        }
    )


def _take(measure: Callable[[], Measurement], repeats: int) -> tuple[list[Reading], list[Failure]]:
    """It goes on after a failure, since whether the instrument recovers is worth knowing."""
    readings, failures, in_a_row = [], [], 0
    for _ in range(repeats):
        try:
            readings.append(reading_from(measure()))
            in_a_row = 0
        except (InstrumentError, BadInput) as error:
            code = error.code if isinstance(error, InstrumentError) else "impossible-reading"
            failures.append(Failure(code=code, message=str(error)))
            in_a_row += 1
            if in_a_row == _MOST_FAILURES_IN_A_ROW or code == "cancelled":
                break
    return readings, failures


def doubts_about(mean: Reading, readings: list[Reading]) -> Iterator[str]:
    """Signs of a wrong scale, order or layout. None of them proves one."""
    spectra = dict(zip(mean.angles, mean.reflectance(), strict=True))
    lightness = dict(zip(mean.angles, mean.to_lab()[:, 0], strict=True))
    if any(a.spectra == b.spectra for a, b in combinations(readings, 2)):
        yield "Two readings are exactly equal, which real ones never are: one may be an old one."
    if any(np.array_equal(a, b) for a, b in combinations(spectra.values(), 2)):
        yield "Two angles have exactly the same spectrum: they may be one angle, read twice."
    if mean.reflectance().max() < _DARKEST_PEAK:
        yield "Nothing reflects 6 %. Unless the panel is black, the scale is wrong."
    if 110 in spectra and spectra[110].mean() > _BRIGHTEST_AWAY_FROM_SPECULAR:
        yield "At 110° it reflects over 150 %, unlike paint: the scale or the order is wrong."
    for near, far in pairwise(angle for angle in mean.angles if angle > 0):
        if lightness[far] > lightness[near] + _MOST_RISE_IN_LIGHTNESS:
            yield f"{far}° is lighter than {near}°, unlike paint: the angles may be mixed up."
    if jagged := [f"{angle}°" for angle, values in spectra.items() if _is_jagged(values)]:
        yield f"The spectrum jumps from band to band at {', '.join(jagged)}, unlike paint's."


def _is_jagged(spectrum: NDArray[np.float64]) -> bool:
    return bool(np.abs(np.diff(spectrum, 2)).mean() > _MOST_JAGGED * np.abs(spectrum).mean())
