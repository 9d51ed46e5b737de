"""What differs between two readings of one panel."""

import numpy as np
from numpy.typing import ArrayLike

from drivers.paint.panel import Floats

# Together these repeat to about 0.01 dE*ab on white.
_GAIN_SD = 2e-4
_BAND_SD = 1.2e-4
_DARK_SD = 8e-6


def add_noise(reflectance: ArrayLike, seed: int | np.random.Generator | None = None) -> Floats:
    """Return spectra shaped (..., bands) as an instrument would read them."""
    random = np.random.default_rng(seed)
    spectra = np.asarray(reflectance, dtype=np.float64)
    gain = random.normal(1, _GAIN_SD, (*spectra.shape[:-1], 1))
    per_band = random.normal(0, _BAND_SD, spectra.shape)
    return spectra * (gain + per_band) + random.normal(0, _DARK_SD, spectra.shape)
