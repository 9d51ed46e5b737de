"""Where a reading failed, and whether another reading can see all of that."""

from collections.abc import Collection

from app.scoring.limits import METAMERISM_LIGHTS, SPARKLE_FIELDS
from app.scoring.reading import Reading
from app.scoring.result import Result, Verdict
from app.scoring.tolerance import Quantity
from formulas.flop import FLOP_ANGLES

_SPECTRA, _SPARKLE, _GRAININESS = "spectra", "sparkle", "graininess"


def failed_at(result: Result) -> list[str]:
    """The angles and quantities that failed. An average fails at all the angles that made it."""
    everywhere = result.average.verdict is Verdict.FAIL
    found: list[object] = [
        each.angle for each in result.angles if everywhere or each.delta_e > result.maximum.limit
    ]
    for check in result.checks:
        if check.verdict is not Verdict.FAIL:
            continue
        found += [] if check.angle is None else [check.angle]
        if check.quantity in SPARKLE_FIELDS:
            found.append(_SPARKLE)
        elif check.quantity in METAMERISM_LIGHTS:
            found.append(_SPECTRA)
        elif check.quantity is Quantity.GRAININESS:
            found.append(_GRAININESS)
        elif check.quantity is Quantity.FLOP_INDEX:
            found += FLOP_ANGLES
    return list(dict.fromkeys(map(str, found)))


def unseen_by(reading: Reading, failed: Collection[str], failed_class: str | None) -> list[str]:
    """What of that a reading lacks. One geometry, as a sphere has, is no angle of another class."""
    own_geometry = len(reading.angles) == 1 and failed_class not in (None, reading.instrument_class)
    seen = set() if own_geometry else set(map(str, reading.angles))
    measured = {
        _SPECTRA: reading.spectra,
        _SPARKLE: reading.sparkle,
        _GRAININESS: reading.graininess,
    }
    seen.update(name for name, values in measured.items() if values is not None)
    return [each for each in failed if each not in seen]


def in_words(failed: Collection[str]) -> list[str]:
    return [f"{each}°" if each[-1].isdigit() else each for each in failed]
