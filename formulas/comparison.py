"""What a formula is given, and the three terms that every formula comes down to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulas.checks import Floats, k_factors
from formulas.cielab import lab_to_xyz
from formulas.components import Difference, TermWeights
from formulas.spectra import white_point

Parameters = Mapping[str, float | str]


@dataclass(frozen=True, slots=True)
class Comparison:
    """All that a formula may draw on. The Lab arrays have a row for each of `angles`."""

    master_lab: Floats
    batch_lab: Floats
    angles: tuple[int, ...]
    k: Sequence[float]
    parameters: Parameters
    weights: str
    illuminant: str = "D65"
    observer: int = 10
    # A booth's own white, with Y = 100. It replaces the illuminant's.
    measured_white: Floats | None = None
    # `both_xyz`, where many formulas score the same colours.
    known_xyz: Floats | None = None

    @property
    def white(self) -> Floats:
        if self.measured_white is None:
            return white_point(self.illuminant, self.observer)
        return self.measured_white

    def both_lab(self) -> Floats:
        """Master and batch, stacked on a new first axis."""
        return np.stack(np.broadcast_arrays(self.master_lab, self.batch_lab))

    def both_xyz(self) -> Floats:
        if self.known_xyz is None:
            return lab_to_xyz(self.both_lab(), self.white)
        return self.known_xyz

    def number(self, parameter: str) -> float:
        return float(self.parameters[parameter])


class Terms(NamedTuple):
    """dE = sqrt(l² + c² + h² + rotation c h) ^ power, once each term is divided by its k.

    `weights` are given by a formula that has its own SL, SC and SH.
    """

    lightness: Floats
    chroma: Floats
    hue: Floats
    rotation: Floats | float = 0.0
    power: float = 1.0
    weights: TermWeights | None = None

    @classmethod
    def of(cls, found: Difference, power: float = 1.0) -> "Terms":
        """The terms of a formula that simply divides dL, dC and dH by its weights."""
        return cls(
            found.delta_l / found.s_l,
            found.delta_c / found.s_c,
            found.delta_h / found.s_h,
            0,
            power,
        )

    def of_rows(self, rows: int | NDArray[np.intp] | tuple[slice, list[int]]) -> "Terms":
        rotation = self.rotation[rows] if isinstance(self.rotation, np.ndarray) else self.rotation
        return Terms(self.lightness[rows], self.chroma[rows], self.hue[rows], rotation, self.power)

    def delta_e(self, k: Sequence[float] = (1, 1, 1)) -> Floats:
        """NaN where the formula is undefined."""
        k_l, k_c, k_h = k_factors(k)
        with np.errstate(all="ignore"):
            lightness, chroma, hue = self.lightness, self.chroma, self.hue
            if (k_l, k_c, k_h) != (1, 1, 1):
                lightness, chroma, hue = lightness / k_l, chroma / k_c, hue / k_h
            squared = lightness**2 + chroma**2 + hue**2 + self.rotation * chroma * hue
            delta_e = np.sqrt(squared) if self.power == 1 else squared ** (self.power / 2)
        return np.where(np.isfinite(delta_e), delta_e, np.nan)
