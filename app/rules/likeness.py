"""When two names are one body, and two readings one measurement."""

import hashlib
import re
import unicodedata

import numpy as np

from app.scoring.reading import Reading

# Letters by their category, which nevertheless print as nothing.
_FILLERS = "\u034f\u115f\u1160\u2800\u3164" + "".join(map(chr, range(0xFE00, 0xFE10)))
# A symbology identifier such as ]C1, Code 39's start character, or the I before a VIN.
_SCANNER_PREFIX = re.compile(r"(?:\][a-z][0-9a-z]|[*i])*")
_LABELLED_VIN = re.compile(r"(?:vin[:=]?|\d{0,2}[psv])([a-hj-npr-z0-9]{17})")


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
