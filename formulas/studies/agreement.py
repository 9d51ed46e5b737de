"""How well computed differences agree with visual ones, and whether two formulas differ in that."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import fdtri

from formulas.checks import ColourError, Floats

Weighting = Literal["spread", "spread-squared", "just-noticeable"]


class Line(NamedTuple):
    """dV on dE. Each is None where the values that it needs do not vary."""

    correlation: float | None
    slope: float | None
    intercept: float | None


def spread_weights(delta_v: Floats, deviation: Floats) -> Floats:
    """dV/4σ (Melgosa 2014); the gonioapparent paper squares it.

    Where all observers agree σ is 0, and the smallest σ of any other pair stands in for it.
    """
    if not (deviation > 0).any():
        raise ColourError("Weighting by spread needs a pair on which observers differ")
    weights: Floats = delta_v / (4 * np.maximum(deviation, deviation[deviation > 0].min()))
    return weights


def critical_f(pair_count: int) -> float:
    """Fc, two-tailed at 95 %. A is better than B when (STRESS_A / STRESS_B)² is under it."""
    if pair_count < 2:
        raise ColourError("The F-test needs at least two pairs")
    return float(fdtri(pair_count - 1, pair_count - 1, 0.025))


def f_ratios(stresses: Floats) -> Floats:
    """(STRESS of the row / STRESS of the column)². Perfect fits count as equal."""
    floored = np.maximum(stresses, 1e-6)
    ratios: Floats = (floored[:, None] / floored) ** 2
    return ratios


def best_line(delta_e: Floats, delta_v: Floats, weights: Floats) -> Line:
    share = weights / weights.sum()
    mean_e, mean_v = float(share @ delta_e), float(share @ delta_v)
    off_e, off_v = delta_e - mean_e, delta_v - mean_v
    variance_e, variance_v = float(share @ off_e**2), float(share @ off_v**2)
    if variance_e <= (1e-9 * mean_e) ** 2 or variance_v <= (1e-9 * mean_v) ** 2:
        return Line(None, None, None)
    covariance = float(share @ (off_e * off_v))
    slope = covariance / variance_e
    return Line(covariance / (variance_e * variance_v) ** 0.5, slope, mean_v - slope * mean_e)


def just_noticeable_difference(delta_e: Floats, share_just_noticeable: Floats) -> float | None:
    """Huertas et al., Eq. 4: the mean dE, weighted by the share of "just noticeable" answers."""
    total = share_just_noticeable.sum()
    return float(share_just_noticeable @ delta_e / total) if total > 0 else None
