"""Spectra to XYZ and CIELAB, by the weights of ASTM E308 and E2022."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from formulas.blocks import in_blocks
from formulas.checks import ColourError, Floats, as_floats, is_bounded, unbounded_error
from formulas.cie_tables import (
    EVERY_NM,
    check_illuminant,
    check_observer,
    illuminant_spectrum,
    matching_functions,
)
from formulas.cielab import relative_xyz_to_lab
from formulas.wavelengths import as_bands, astm_weights, check_wavelengths, interpolating_weights

LUMENS_PER_WATT = 683.0

# It stays in the cache from its check to its colours. With fewer, threads wait for each other.
_ROWS_PER_BLOCK = 8192


class _Weights(NamedTuple):
    xyz: Floats
    relative_to_white: Floats


def spectra_to_lab(
    reflectance: ArrayLike, wavelengths: ArrayLike, *, illuminant: str = "D65", observer: int = 10
) -> Floats:
    """Turn reflectance (..., bands), where 1.0 is 100 %, into CIELAB (..., 3). Nothing is clipped.

    The white is the sum of the same weights, so a flat grey has a* = b* = 0.
    """
    weights = _weights(wavelengths, illuminant, observer).relative_to_white
    return _weighted_sums(reflectance, weights, "reflectance", relative_xyz_to_lab)


def spectra_to_xyz(
    reflectance: ArrayLike, wavelengths: ArrayLike, *, illuminant: str = "D65", observer: int = 10
) -> Floats:
    """Turn reflectance (..., bands), where 1.0 is 100 %, into XYZ (..., 3); white has Y = 100."""
    weights = _weights(wavelengths, illuminant, observer).xyz
    return _weighted_sums(reflectance, weights, "reflectance")


def spectral_weights(
    wavelengths: ArrayLike, *, illuminant: str = "D65", observer: int = 10
) -> Floats:
    """Return the read-only (bands, 3) table for which reflectance @ table is XYZ."""
    return _weights(wavelengths, illuminant, observer).xyz


def white_point(illuminant: str = "D65", observer: int = 10) -> Floats:
    """Return the XYZ of the perfect white, with Y = 100."""
    sums = _weights(EVERY_NM, illuminant, observer).xyz.sum(axis=0)
    white: Floats = sums / sums[1] * 100
    return white


def radiance_to_xyz(radiance: ArrayLike, wavelengths: ArrayLike, *, observer: int = 10) -> Floats:
    """Turn radiance (..., bands) in W/(sr m² nm) into XYZ (..., 3); Y is in cd/m².

    Light outside the measured range is left out, as a spectroradiometer leaves it out.
    """
    check_observer(observer)
    return _weighted_sums(radiance, _radiance_weights(_grid_key(wavelengths), observer), "radiance")


def _weighted_sums(
    values: ArrayLike, weights: Floats, name: str, finish: Callable[[Floats], Floats] = np.asarray
) -> Floats:
    spectra = as_floats(values, name)
    band_count = len(weights)
    if spectra.shape[-1:] != (band_count,):
        found = spectra.shape[-1] if spectra.ndim else 1
        raise ColourError(f"{name} has {found} values for {band_count} wavelengths")
    rows = spectra.reshape(-1, band_count)
    colours = np.empty((len(rows), 3))

    def convert(block: slice) -> None:
        if not is_bounded(rows[block]):
            raise unbounded_error(spectra, name)
        colours[block] = finish(rows[block].dot(weights))

    in_blocks(convert, len(rows), _ROWS_PER_BLOCK)
    return colours.reshape(*spectra.shape[:-1], 3)


def _grid_key(wavelengths: ArrayLike) -> bytes:
    return as_bands(wavelengths).tobytes()


def _weights(wavelengths: ArrayLike, illuminant: str, observer: int) -> _Weights:
    check_illuminant(illuminant)
    check_observer(observer)
    return _reflectance_weights(_grid_key(wavelengths), illuminant, observer)


@lru_cache(maxsize=64)
def _reflectance_weights(grid_key: bytes, illuminant: str, observer: int) -> _Weights:
    bands = np.frombuffer(grid_key)
    check_wavelengths(bands)
    per_nm = illuminant_spectrum(illuminant, EVERY_NM)[:, None] * matching_functions(observer)
    weights = astm_weights(bands, per_nm)
    weights *= 100 / weights[:, 1].sum()
    weights.flags.writeable = False
    return _Weights(weights, weights / weights.sum(axis=0))


@lru_cache(maxsize=8)
def _radiance_weights(grid_key: bytes, observer: int) -> Floats:
    bands = np.frombuffer(grid_key)
    check_wavelengths(bands)
    measured = (bands[0] <= EVERY_NM) & (bands[-1] >= EVERY_NM)
    per_nm = LUMENS_PER_WATT * measured[:, None] * matching_functions(observer)
    return interpolating_weights(bands, per_nm)
