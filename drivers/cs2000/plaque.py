"""The white plaque's certified reflectance factors."""

import csv
from collections.abc import Collection
from pathlib import Path

import numpy as np

from drivers.cs2000.protocol import WAVELENGTHS
from drivers.errors import BadAddress
from drivers.paint.panel import Floats

LOWEST_FACTOR, HIGHEST_FACTOR = 0.1, 1.5

_MOST_CHARACTERS = 1_000_000


def read_certificate(path: Path, angles: Collection[int]) -> dict[int, Floats]:
    """Return factors at `WAVELENGTHS` by angle, from CSV rows of nm and one or more factors."""
    try:
        with path.open(encoding="utf-8-sig") as file:
            text = file.read(_MOST_CHARACTERS + 1)
        if len(text) > _MOST_CHARACTERS:
            raise ValueError("it is too large")
        return _factors(text, angles)
    except (OSError, ValueError, csv.Error) as error:
        raise BadAddress(
            f"The plaque's certificate {path} cannot be used: "
            f"{getattr(error, 'strerror', None) or error}",
            "Give a UTF-8 CSV file with the columns nm,factor, or nm and a column for each angle.",
        ) from error


def _factors(text: str, angles: Collection[int]) -> dict[int, Floats]:
    rows = [[cell.strip() for cell in row] for row in csv.reader(text.splitlines()) if any(row)]
    if len(rows) < 3 or rows[0][0].lower() != "nm":
        raise ValueError("it needs a header that begins with nm, and two or more rows")
    header = [name.lower() for name in rows[0]]
    if len(set(header)) != len(header) or any(len(row) != len(header) for row in rows):
        raise ValueError("each column needs a name of its own, and a value in every row")
    columns = dict(zip(header, np.array(rows[1:], dtype=np.float64).T, strict=True))
    nm = columns.pop("nm")
    if not (np.isfinite(nm).all() and (np.diff(nm) > 0).all() and nm[0] <= 400 and nm[-1] >= 700):
        raise ValueError("its wavelengths must rise, and cover 400 to 700 nm")
    factors = {}
    for angle in angles:
        values = columns.get(str(angle), columns.get("factor"))
        if values is None:
            raise ValueError(f"it has no column {angle}, and none called factor")
        if not ((values >= LOWEST_FACTOR) & (values <= HIGHEST_FACTOR)).all():
            raise ValueError(f"factors run from {LOWEST_FACTOR} to {HIGHEST_FACTOR}; 99 % is 0.99")
        factors[angle] = np.interp(WAVELENGTHS, nm, values)
    return factors
