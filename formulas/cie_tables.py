"""The CIE observers and illuminants, from the tables in data/."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from formulas.checks import ColourError, Floats, finite_floats

ILLUMINANTS = ("D65", "A", "C", "D50", "F2", "F11")
OBSERVERS = (2, 10)

# The range of ASTM E308.
FIRST_NM = 360
LAST_NM = 780
EVERY_NM = np.arange(FIRST_NM, LAST_NM + 1, dtype=np.float64)


def check_illuminant(illuminant: str) -> None:
    if illuminant not in ILLUMINANTS:
        raise ColourError(f"Unknown illuminant {illuminant!r}; use one of {', '.join(ILLUMINANTS)}")


def check_observer(observer: int) -> None:
    if observer not in OBSERVERS:
        raise ColourError(f"Unknown observer {observer!r}; use 2 or 10")


def matching_functions(observer: int) -> Floats:
    """Return the observer's three colour matching functions at EVERY_NM, shaped (421, 3)."""
    check_observer(observer)
    first_column = 1 + 3 * OBSERVERS.index(observer)
    return _table("observers.csv")[:, first_column : first_column + 3]


def illuminant_spectrum(illuminant: str, wavelengths: ArrayLike) -> Floats:
    """Return relative spectral power: linear between the 5 nm entries, level beyond 360-780 nm."""
    check_illuminant(illuminant)
    table = _table("illuminants.csv")
    power = table[:, 1 + ILLUMINANTS.index(illuminant)]
    return np.asarray(np.interp(finite_floats(wavelengths, "wavelengths"), table[:, 0], power))


@cache
def _table(file_name: str) -> Floats:
    text = (files("formulas") / "data" / file_name).read_text(encoding="ascii")
    table = np.loadtxt(text.splitlines(), delimiter=",")
    table.flags.writeable = False
    return table
