"""The values that the simulator derives from a spectrum, as the instrument's display has them."""

import numpy as np

from drivers.cs2000.protocol import WAVELENGTHS
from drivers.paint.panel import Floats
from formulas import radiance_to_xyz

# A value, with its format in a text reply. NaN where there is none.
Value = tuple[float, str]
SCIENTIFIC = ".4e"

_NM = np.array(WAVELENGTHS)
_SECOND_RADIATION_CONSTANT_NM_K = 1.4388e7
_EQUAL_ENERGY = complex(1 / 3, 1 / 3)
_FURTHEST_FROM_PLANCKIAN = 0.05


def derived_values(radiance: Floats, block: int) -> list[Value] | None:
    """Return a block of colorimetric values, or None if there is no such block."""
    observer = 10 if block in (11, 12) else 2
    xyz = radiance_to_xyz(radiance, _NM, observer=observer)
    luminance = (float(xyz[1]), ".5g")
    with np.errstate(all="ignore"):
        match block:
            case 1 | 11:
                return [(value, SCIENTIFIC) for value in xyz]
            case 2 | 12:
                return [*((value, ".4f") for value in xyz[:2] / xyz.sum()), luminance]
            case 101:
                return [luminance]
            case 0:
                total = (float(radiance.sum()), SCIENTIFIC)
                return [total, luminance, *_all_of(radiance, 2), *_all_of(radiance, 10)]
    return None


def _all_of(radiance: Floats, observer: int) -> list[Value]:
    xyz = radiance_to_xyz(radiance, _NM, observer=observer)
    x, y = xyz[:2] / xyz.sum()
    u, v = _uv(xyz)
    kelvin, duv = _temperature(u, v, observer)
    dominant_nm, purity = _dominant_wavelength(complex(x, y), observer)
    return [
        *((value, SCIENTIFIC) for value in xyz),
        *((value, ".4f") for value in (x, y, u, 1.5 * v)),
        *((kelvin, "5.0f"), (duv, "+.4f"), (dominant_nm, ".2f"), (100 * purity, ".4f")),
    ]


def _uv(xyz: Floats) -> Floats:
    """CIE 1960 chromaticity, shaped (2, ...)."""
    x, y, z = xyz.T
    uv: Floats = np.array([4 * x, 6 * y]) / (x + 15 * y + 3 * z)
    return uv


def _temperature(u: float, v: float, observer: int) -> tuple[float, float]:
    lowest, highest = 1000.0, 100_000.0
    for _ in range(3):
        kelvin = np.geomspace(lowest, highest, 65)
        planck = (_NM / 560) ** -5 / np.expm1(
            _SECOND_RADIATION_CONSTANT_NM_K / np.outer(kelvin, _NM)
        )
        locus_u, locus_v = _uv(radiance_to_xyz(planck, _NM, observer=observer))
        distances = np.hypot(u - locus_u, v - locus_v)
        at = int(np.argmin(distances))
        lowest, highest = kelvin[max(at - 1, 0)], kelvin[min(at + 1, len(kelvin) - 1)]
    if not distances[at] <= _FURTHEST_FROM_PLANCKIAN:
        return np.nan, np.nan
    return kelvin[at], np.copysign(distances[at], v - locus_v[at])


def _dominant_wavelength(xy: complex, observer: int) -> tuple[float, float]:
    """Return nm and excitation purity. Purples have neither here."""
    # Beyond 700 nm the spectrum locus stands still, or turns back.
    spectral = radiance_to_xyz(np.eye(len(_NM))[_NM <= 700], _NM, observer=observer)
    locus = (spectral[:, 0] + 1j * spectral[:, 1]) / spectral.sum(axis=1) - _EQUAL_ENERGY
    hues = np.angle(locus[0] / np.append(locus, xy - _EQUAL_ENERGY) * np.exp(0.5j)) % (2 * np.pi)
    hue, locus_hues = hues[-1], np.maximum.accumulate(hues[:-1])
    if not locus_hues[0] <= hue <= locus_hues[-1]:
        return np.nan, np.nan
    nm = float(np.interp(hue, locus_hues, _NM[: len(locus)]))
    return nm, abs(xy - _EQUAL_ENERGY) / float(np.interp(hue, locus_hues, np.abs(locus)))
