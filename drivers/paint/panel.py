"""Things that can lie under a simulated instrument."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.instrument import SPARKLE_ANGLES, Sparkle
from formulas import ANGLES

Floats = NDArray[np.float64]


class Panel(ABC):
    def __init__(
        self, sparkle: Mapping[int, Sparkle] | None = None, graininess: float | None = None
    ) -> None:
        self.sparkle: Mapping[int, Sparkle] = dict(sparkle or {})
        self.graininess = graininess

    @abstractmethod
    def reflectance(self, wavelengths: ArrayLike) -> Floats:
        """Return noise-free reflectance factors shaped (6, bands), from -15° to 110°."""


class ReplayPanel(Panel):
    """Recorded reflectance factors, keyed by angle or shaped (6, bands)."""

    def __init__(
        self,
        wavelengths: ArrayLike,
        spectra: Mapping[int, ArrayLike] | ArrayLike,
        sparkle: Mapping[int, Sparkle] | None = None,
        graininess: float | None = None,
    ) -> None:
        super().__init__(sparkle, graininess)
        grid = np.array(wavelengths, dtype=np.float64)
        if grid.ndim != 1 or grid.size < 2 or not np.all(np.diff(grid, prepend=0) > 0):
            raise ValueError("A replay needs two or more wavelengths, in rising order")
        if isinstance(spectra, Mapping):
            if set(spectra) != set(ANGLES):
                raise ValueError(f"A replay needs the angles {ANGLES}, not {tuple(spectra)}")
            rows = [np.asarray(spectra[angle], dtype=np.float64) for angle in ANGLES]
        else:
            rows = list(np.atleast_2d(np.asarray(spectra, dtype=np.float64)))
        if len(rows) != len(ANGLES) or any(row.shape != grid.shape for row in rows):
            raise ValueError(f"A replay needs {len(ANGLES)} spectra of {grid.size} values each")
        self._spectra = np.array(rows)
        if not (np.isfinite(self._spectra).all() and np.isfinite(grid).all()):
            raise ValueError("A replay cannot hold NaN or infinity")
        if not set(self.sparkle) <= set(SPARKLE_ANGLES):
            raise ValueError(f"Sparkle is measured only at the angles {SPARKLE_ANGLES}")
        texture = [value for each in self.sparkle.values() for value in (each.intensity, each.area)]
        if not all(0 <= value < np.inf for value in [*texture, graininess or 0]):
            raise ValueError("Sparkle and graininess must be finite, and 0 or more")
        self.wavelengths: tuple[float, ...] = tuple(grid.tolist())

    def reflectance(self, wavelengths: ArrayLike) -> Floats:
        """Exact on the recorded grid, linear between its bands, and level beyond its ends."""
        grid = np.asarray(wavelengths, dtype=np.float64)
        return np.array([np.interp(grid, self.wavelengths, row) for row in self._spectra])
