"""When two names are one body, and two readings one measurement."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

import formulas
from app.scoring.reading import Reading

# Letters by their category, which nevertheless print as nothing.
_FILLERS = "\u034f\u115f\u1160\u2800\u3164" + "".join(map(chr, range(0xFE00, 0xFE10)))
# A symbology identifier such as ]C1, Code 39's start character, or the I before a VIN.
_SCANNER_PREFIX = re.compile(r"(?:\][a-z][0-9a-z]|[*i])*")
_LABELLED_VIN = re.compile(r"(?:vin[:=]?|\d{0,2}[psv])([a-hj-npr-z0-9]{17})")
# Far under a file's last decimal, and far over the arithmetic's rounding.
_SAME_DIFFERENCE = 1e-6
# An export's Lab may have been stored in single precision.
_FINEST_LAB = 1e-4

# A reading that was rebuilt from differences, and the readings of the master that it was built on.
Rebuilt = tuple[Reading, Sequence[Reading]]


def part_key(part: str) -> str:
    """Equal for names that differ in case, blanks, invisible characters or a scanner's prefix.

    Bodies' rows store it, so a change takes a migration.
    """
    if not (part.isascii() and part.isalnum()):
        part = "".join(
            each
            for each in unicodedata.normalize("NFKC", part)
            if unicodedata.category(each)[0] != "Z"
            and unicodedata.category(each) not in ("Cc", "Cf")
            and each not in _FILLERS
        )
    folded = part.casefold()
    bare = _SCANNER_PREFIX.sub("", folded, count=1).rstrip("*")
    vin = _LABELLED_VIN.fullmatch(bare)
    return vin[1] if vin else bare or folded


def numbers_digest(reading: Reading) -> int | None:
    """64 bits, equal for equal numbers on either scale. Stored, so a change takes a migration.

    None for Lab of a single geometry, whose three rounded numbers can recur by chance.
    """
    if reading.lab and len(reading.lab) == 1:
        return None
    values = np.array(list(reading.lab.values())) if reading.lab else reading.reflectance()
    whole = np.rint(values * 1e9).astype("<i8")
    return int.from_bytes(hashlib.blake2b(whole.tobytes(), digest_size=8).digest(), signed=True)


def same_in_another_form(one: Reading, other: Reading) -> bool:
    """Whether one is the other's Lab, in full or rounded to two decimals or more."""
    if set(one.angles) != set(other.angles):
        return False
    return _is_lab_of(one, other) or _is_lab_of(other, one)


def _is_lab_of(copy: Reading, original: Reading) -> bool:
    conditions = copy.illuminant or "D65", copy.observer or 10
    if not copy.lab or (original.lab and (original.illuminant, original.observer) != conditions):
        return False
    try:
        whole = original.to_lab(*conditions)[[original.angles.index(a) for a in copy.angles]]
    except (formulas.ColourError, ValueError):
        return False
    given = copy.to_lab(*conditions)
    steps = (10.0**-n for n in (2, 3) if np.abs(given - given.round(n)).max() < _SAME_DIFFERENCE)
    return bool(np.abs(given - whole).max() <= next(steps, 0) / 2 + _FINEST_LAB)


def reading_to_build_on(readings: Sequence[Reading], instrument_class: str) -> Reading:
    """A master's reading of that class. Failing that the fullest: scoring says what is lacking."""
    return max(readings, key=lambda r: (r.instrument_class == instrument_class, len(r.angles)))


def same_differences(one: Rebuilt, other: Rebuilt) -> bool:
    """Whether two readings were made of the same differences, perhaps on different masters."""
    if one[0].angles != other[0].angles:
        return False
    try:
        forms = list(zip(_differences(*one), _differences(*other), strict=True))
    except (formulas.ColourError, ValueError):
        return False
    return any(np.abs(first - second).max() < _SAME_DIFFERENCE for first, second in forms)


def _differences(reading: Reading, masters: Sequence[Reading]) -> Iterator[NDArray[np.float64]]:
    """In each form that a file may give: dL with da and db, with dC and dH, and with dC and dh."""
    conditions = reading.illuminant or "D65", reading.observer or 10
    base = reading_to_build_on(masters, reading.instrument_class)
    master = base.to_lab(*conditions)[[base.angles.index(angle) for angle in reading.angles]]
    batch = reading.to_lab(*conditions)
    yield batch - master
    before, after = (lab[:, 1] + 1j * lab[:, 2] for lab in (master, batch))
    turn = np.angle(after * before.conj())
    for hue in (2 * np.sqrt(abs(before * after)) * np.sin(turn / 2), turn):
        yield np.array([batch[:, 0] - master[:, 0], abs(after) - abs(before), hue])
