"""AUDI2000 (Melgosa et al. 2014, Eqs. 1-4) and AUDI2000nf (Martínez-García et al. 2013)."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from formulas.angles import ANGLES, FIVE_ANGLES
from formulas.checks import ColourError, Floats, as_floats, check_broadcast
from formulas.coefficients import ORIGINAL, Coefficients, coefficient_set
from formulas.components import (
    Colour,
    Difference,
    TermWeights,
    by_blocks,
    split_lab,
    weighted_difference,
)

# Each angle takes its flop from the change between these two angles.
_FLOP_INTERVALS = {
    -15: (15, 25),
    15: (15, 25),
    25: (25, 45),
    45: (45, 75),
    75: (75, 110),
    110: (75, 110),
}
_CHROMA_FLOP_FACTORS = {-15: 1.2, 110: 0.5}
_ANGLES_BY_COUNT: dict[int, tuple[int, ...]] = {6: ANGLES, 5: FIVE_ANGLES}


def audi2000(
    master_lab: ArrayLike,
    batch_lab: ArrayLike,
    *,
    k: Sequence[float] = (1, 1, 1),
    coefficients: Coefficients | str = ORIGINAL,
    weights: str = "master",
) -> Difference:
    """Score CIELAB shaped (..., 6, 3) at ANGLES, or (..., 5, 3) at FIVE_ANGLES.

    Leading dimensions broadcast. `weights="mean"` averages both samples' weights, for two equal
    partners such as neighbouring panels.
    """
    master, batch = as_floats(master_lab, "master_lab"), as_floats(batch_lab, "batch_lab")
    return by_blocks(_audi2000, master, batch, k, coefficients, weights)


def _audi2000(
    master_lab: Floats,
    batch_lab: Floats,
    k: Sequence[float],
    coefficients: Coefficients | str,
    weights: str,
) -> Difference:
    master, batch = split_lab(master_lab, "master_lab"), split_lab(batch_lab, "batch_lab")
    angle_count = _shared_angle_count(master, batch)
    check_broadcast(master.chroma, batch.chroma, "Master and batch")
    if not isinstance(coefficients, Coefficients):
        coefficients = coefficient_set(coefficients)
    weigh = _flop_weights(angle_count, coefficients).weigh
    term_weights = _pair_weights(weigh, master, batch, weights)
    return weighted_difference(master, batch, term_weights, k, coefficients.power)


def audi2000nf(
    master_lab: ArrayLike,
    batch_lab: ArrayLike,
    *,
    k: Sequence[float] = (1, 1, 1),
    coefficients: Coefficients = ORIGINAL,
    weights: str = "master",
) -> Difference:
    """Score CIELAB shaped (..., 3), each colour on its own: AUDI2000 with no flop terms.

    Without flop, only a3, a4 and the power of `coefficients` remain.
    """
    master, batch = split_lab(master_lab, "master_lab"), split_lab(batch_lab, "batch_lab")
    check_broadcast(master.chroma, batch.chroma, "Master and batch")
    term_weights = _pair_weights(
        lambda colour: _solid_weights(colour.chroma, coefficients), master, batch, weights
    )
    return weighted_difference(master, batch, term_weights, k, coefficients.power)


def _solid_weights(chroma: Floats, coefficients: Coefficients) -> TermWeights:
    return TermWeights(
        coefficients.a3 * chroma + coefficients.a4, 0.014 * chroma + 0.27, 0.004 * chroma + 0.30
    )


class _FlopWeights(NamedTuple):
    """SL, SC and SH for one set of angles and coefficients; the arrays have a column per angle.

    Flop is change per degree. The slopes already hold the division by each interval's width.
    """

    coefficients: Coefficients
    index_of_45: int
    interval_ends: Floats
    lightness_slopes: Floats
    chroma_slopes: Floats
    hue_slopes: Floats

    def weigh(self, colour: Colour) -> TermWeights:
        chroma_45 = colour.chroma[..., self.index_of_45, None]
        solid = _solid_weights(chroma_45, self.coefficients)
        lightness_change = self._change(colour.lightness)
        chroma_change = self._change(colour.chroma)
        s_l = self.lightness_slopes * lightness_change**self.coefficients.a2 + solid.s_l
        s_c = self.chroma_slopes * chroma_change + solid.s_c
        s_h = self.hue_slopes * chroma_change + solid.s_h
        # Where SC < SH both become their mean; elsewhere the mean lies between them.
        mean = 0.5 * (s_c + s_h)
        return TermWeights(s_l, np.maximum(s_c, mean), np.minimum(s_h, mean))

    def _change(self, values: Floats) -> Floats:
        change: Floats = values.reshape(-1, values.shape[-1]).dot(self.interval_ends)
        return np.abs(change).reshape(values.shape)


@lru_cache(maxsize=64)
def _flop_weights(angle_count: int, coefficients: Coefficients) -> _FlopWeights:
    angles = _ANGLES_BY_COUNT[angle_count]
    intervals = [_FLOP_INTERVALS[angle] for angle in angles]
    ends = [[(angle == near) - (angle == far) for near, far in intervals] for angle in angles]
    end_slopes = {-15: coefficients.a5, 110: coefficients.a6}
    slopes = np.array([end_slopes.get(angle, coefficients.a1) for angle in angles])
    degrees = np.array([far - near for near, far in intervals], dtype=np.float64)
    factors = np.array([_CHROMA_FLOP_FACTORS.get(angle, 1.0) for angle in angles])
    return _FlopWeights(
        coefficients=coefficients,
        index_of_45=angles.index(45),
        interval_ends=np.array(ends, dtype=np.float64),
        lightness_slopes=slopes / degrees**coefficients.a2,
        chroma_slopes=1.478 * factors / degrees,
        hue_slopes=0.800 * factors / degrees,
    )


def _pair_weights(
    weigh: Callable[[Colour], TermWeights], master: Colour, batch: Colour, weights: str
) -> TermWeights:
    if weights == "master":
        return weigh(master)
    if weights == "mean":
        both = zip(weigh(master), weigh(batch), strict=True)
        return TermWeights(*(0.5 * (first + second) for first, second in both))
    raise ColourError(f"weights must be 'master' or 'mean', not {weights!r}")


def _shared_angle_count(master: Colour, batch: Colour) -> int:
    in_master = master.chroma.shape[-1] if master.chroma.ndim else 1
    in_batch = batch.chroma.shape[-1] if batch.chroma.ndim else 1
    if in_master != in_batch:
        raise ColourError(f"The master has {in_master} angles but the batch has {in_batch}")
    if in_master not in _ANGLES_BY_COUNT:
        raise ColourError(
            f"AUDI2000 needs six angles, or five without -15°, not {in_master}; "
            "audi2000nf scores each angle on its own"
        )
    return in_master
