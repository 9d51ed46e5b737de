"""Which wavelength grids can give a colour, and how 1 nm weights move onto a grid's bands."""

import numpy as np
from numpy.typing import ArrayLike

from formulas.checks import ColourError, Floats, as_floats, finite_floats
from formulas.cie_tables import EVERY_NM, FIRST_NM, LAST_NM

MUST_COVER_NM = (410, 680)
WIDEST_GAP_NM = 20
MOST_BANDS = 5000

_ROUNDING_NM = 1e-3
# Cubics swing wildly where close bands lie beside distant ones.
_MOST_UNEVEN_FOR_CUBICS = 4


def check_wavelengths(wavelengths: ArrayLike) -> None:
    """Raise ColourError unless a spectrum at these wavelengths, in nm, determines a colour."""
    bands = finite_floats(as_bands(wavelengths), "wavelengths")
    steps = np.diff(bands)
    if (steps <= 0).any():
        at = np.argmax(steps <= 0)
        raise ColourError(
            f"wavelengths must rise strictly, but {bands[at + 1]:g} nm follows {bands[at]:g} nm"
        )
    if bands[0] <= 0:
        raise ColourError(f"wavelengths must be positive, not {bands[0]:g} nm")
    low, high = MUST_COVER_NM
    if bands[0] > low + _ROUNDING_NM or bands[-1] < high - _ROUNDING_NM:
        raise ColourError(
            f"wavelengths cover {bands[0]:g}-{bands[-1]:g} nm, too little of the visible range; "
            f"at least {low}-{high} nm is needed"
        )
    gaps = (steps > WIDEST_GAP_NM + _ROUNDING_NM) & (bands[1:] > FIRST_NM) & (bands[:-1] < LAST_NM)
    if gaps.any():
        at = np.argmax(gaps)
        raise ColourError(
            f"wavelengths have a gap from {bands[at]:g} to {bands[at + 1]:g} nm; "
            f"bands may be at most {WIDEST_GAP_NM} nm apart"
        )


def as_bands(wavelengths: ArrayLike) -> Floats:
    bands = as_floats(wavelengths, "wavelengths")
    if bands.ndim != 1:
        raise ColourError("wavelengths must be one list of numbers, in nm")
    if not 2 <= len(bands) <= MOST_BANDS:
        raise ColourError(f"wavelengths must have 2 to {MOST_BANDS} bands, not {len(bands)}")
    return bands


def astm_weights(bands: Floats, weights_per_nm: Floats) -> Floats:
    """Move weights at EVERY_NM onto the bands; those beyond the ends fold into the end bands."""
    if (nodes := _continued_grid(bands, 5)) is not None:
        at_nodes = weights_per_nm[(nodes - FIRST_NM).astype(int)]
    elif (nodes := _continued_grid(bands, 10)) is not None or (
        nodes := _continued_grid(bands, 20)
    ) is not None:
        at_nodes = interpolating_weights(nodes, weights_per_nm)
    else:
        return interpolating_weights(bands, weights_per_nm)
    nearest_band = np.rint(np.interp(nodes, bands, np.arange(len(bands)))).astype(int)
    weights = np.zeros((len(bands), 3))
    np.add.at(weights, nearest_band, at_nodes)
    return weights


def interpolating_weights(bands: Floats, weights_per_nm: Floats) -> Floats:
    """Return weights that give the same sums as interpolating the spectrum to 1 nm first.

    As in ASTM E2022: Lagrange cubics, and quadratics in the first and last interval.
    The spectrum stays level beyond its ends.
    """
    steps = np.diff(bands)
    reach = 1 if steps.max() <= _MOST_UNEVEN_FOR_CUBICS * steps.min() else 0
    targets = np.clip(EVERY_NM, bands[0], bands[-1])
    interval = np.minimum(np.searchsorted(bands, targets, side="right") - 1, len(bands) - 2)
    neighbours = interval[:, None] + np.arange(-reach, reach + 2)
    exists = (neighbours >= 0) & (neighbours < len(bands))
    weights = np.zeros((len(bands), 3))
    for own in range(neighbours.shape[1]):
        rows = exists[:, own]
        own_band = neighbours[rows, own]
        lagrange = np.ones(len(own_band))
        for other in range(neighbours.shape[1]):
            if other != own:
                used = exists[rows, other]
                other_nm = bands[neighbours[rows, other][used]]
                lagrange[used] *= (targets[rows][used] - other_nm) / (
                    bands[own_band[used]] - other_nm
                )
        np.add.at(weights, own_band, lagrange[:, None] * weights_per_nm[rows])
    return weights


def _continued_grid(bands: Floats, step: int) -> Floats | None:
    """Continue whole-nm bands of this step over 360-780 nm; None for any other grid."""
    start = round(bands[0])
    if np.abs(bands - (start + step * np.arange(len(bands)))).max() > _ROUNDING_NM:
        return None
    return EVERY_NM[(start - FIRST_NM) % step :: step]
