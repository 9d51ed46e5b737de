"""The white plaque's certified reflectance factors."""

import codecs
import csv
from collections.abc import Collection
from pathlib import Path

import numpy as np

from drivers.cs2000.protocol import WAVELENGTHS
from drivers.errors import BadAddress
from drivers.paint.panel import Floats

LOWEST_FACTOR, HIGHEST_FACTOR = 0.1, 1.5

_MOST_BYTES = 1_000_000


def read_certificate(path: Path, angles: Collection[int]) -> dict[int, Floats]:
    """Return factors at `WAVELENGTHS` by angle, from CSV rows of nm and one or more factors."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise ValueError("it is too large")
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        # Only digits and a few ASCII names are read, so the code page of the rest is no matter.
        return _factors(data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace"), angles)
    except (OSError, ValueError, csv.Error) as error:
        raise BadAddress(
            f"The plaque's certificate {path} cannot be used: "
            f"{getattr(error, 'strerror', None) or error}",
            "Give a CSV file with the columns nm,factor, or nm and a column for each angle.",
        ) from error


def _table(text: str) -> tuple[list[str], dict[int, list[str]]]:
    """Return the header, which may follow a title, and the rows under it by line number."""
    for delimiter in ",;\t":
        rows = [
            [c.strip() for c in row] for row in csv.reader(text.splitlines(), delimiter=delimiter)
        ]
        for line, row in enumerate(rows, start=1):
            if "nm" in (header := [name.lower() for name in row]) and len(header) > 1:
                below = {n: row for n, row in enumerate(rows[line:], line + 1) if any(row)}
                if below:
                    return header, below
    raise ValueError("it needs a header with a column nm, and rows under it")


def _column(header: list[str], rows: dict[int, list[str]], name: str) -> Floats:
    if header.count(name) > 1:
        raise ValueError(f"it has two columns called {name}")
    values = []
    for line, row in rows.items():
        if len(row) != len(header):
            raise ValueError(f"line {line} has {len(row)} cells, and the header {len(header)}")
        cell = row[header.index(name)]
        try:
            values.append(float(cell.replace(",", ".")))
        except ValueError:
            raise ValueError(f"line {line}: {cell[:20]!r} is not a number") from None
    return np.array(values)


def _factors(text: str, angles: Collection[int]) -> dict[int, Floats]:
    header, rows = _table(text)
    nm = _column(header, rows, "nm")
    if not (np.isfinite(nm).all() and (np.diff(nm) > 0).all() and nm[0] <= 400 and nm[-1] >= 700):
        raise ValueError("its wavelengths must rise, and cover 400 to 700 nm")
    factors = {}
    for angle in angles:
        # A column such as "45°" must not be passed over for the general one.
        own = (
            name for name in header if name.removeprefix("45as").rstrip("° \ufffd") == str(angle)
        )
        name = next(own, "factor")
        if name not in header:
            raise ValueError(f"it has no column {angle}, and none called factor")
        values = _column(header, rows, name)
        if not ((values >= LOWEST_FACTOR) & (values <= HIGHEST_FACTOR)).all():
            raise ValueError(f"factors run from {LOWEST_FACTOR} to {HIGHEST_FACTOR}; 99 % is 0.99")
        factors[angle] = np.interp(WAVELENGTHS, nm, values)
    return factors
