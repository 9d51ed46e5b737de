"""Metamerism: how much a pair's difference changes with the light."""

import numpy as np
from numpy.typing import ArrayLike

from formulas.checks import Floats
from formulas.spectra import spectra_to_lab


def metamerism_index(
    master: ArrayLike,
    batch: ArrayLike,
    wavelengths: ArrayLike,
    *,
    illuminant: str,
    reference: str = "D65",
    observer: int = 10,
    batch_wavelengths: ArrayLike | None = None,
) -> Floats:
    """Return the dE*ab between a pair's (dL, da, db) under two illuminants.

    The reflectances are shaped (..., bands) and broadcast; the result is (...).
    """
    batch_bands = wavelengths if batch_wavelengths is None else batch_wavelengths

    def difference_under(light: str) -> Floats:
        master_lab = spectra_to_lab(master, wavelengths, illuminant=light, observer=observer)
        return spectra_to_lab(batch, batch_bands, illuminant=light, observer=observer) - master_lab

    change = difference_under(illuminant) - difference_under(reference)
    index: Floats = np.sqrt((change * change).sum(axis=-1))
    return index
