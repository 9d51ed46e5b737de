"""Guo and Zhao's method: from pass and fail answers to l:c:h and an acceptability threshold."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from formulas.checks import Floats
from formulas.comparison import Terms
from formulas.studies.folds import held_out_masks
from formulas.studies.pairs import Integers

_LOGIT_OFFSET = 6
_LEAST_VIEWS = 6


class Threshold(NamedTuple):
    """The errors are the mean of two shares: passes above the threshold, and fails within it."""

    value: float
    error: float
    held_out_error: float | None


def logit_scale(rejection_rate: Floats) -> Floats:
    """Eq. 1: dV = ln(f / (1 - f)) + 6. NaN where everyone agreed, as the paper drops those."""
    with np.errstate(divide="ignore", invalid="ignore"):
        delta_v = np.log(rejection_rate / (1 - rejection_rate)) + _LOGIT_OFFSET
    return np.where(np.isfinite(delta_v) & (delta_v > 0), delta_v, np.nan)


def regress_factors(terms: Terms, delta_v: Floats) -> tuple[float, float, float] | None:
    """Eqs. 2-3: l:c:h with h = 1, from dV² on the squared terms, where dV is not NaN.

    None when the pairs do not show all three. As in the paper, a rotation term plays no part.
    """
    squares = np.stack([terms.lightness, terms.chroma, terms.hue], axis=-1) ** 2
    known = ~np.isnan(delta_v) & np.isfinite(squares).all(axis=-1)
    if known.sum() < _LEAST_VIEWS or np.linalg.matrix_rank(squares[known], rtol=1e-6) < 3:
        return None
    betas, _ = nnls(squares[known], delta_v[known] ** (2 / terms.power))
    if betas.min() <= 1e-4 * betas.max():
        return None
    return float(np.sqrt(betas[2] / betas[0])), float(np.sqrt(betas[2] / betas[1])), 1.0


def cumulative_curves(
    delta_e: Floats, passes: Floats, fails: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each distinct dE, the share of passes at or above it, and the share of fails at or below."""
    values, position = np.unique(delta_e, return_inverse=True)
    passed_above = np.bincount(position, passes)[::-1].cumsum()[::-1] / passes.sum()
    return values, passed_above, np.bincount(position, fails).cumsum() / fails.sum()


def crossing(delta_e: Floats, passes: Floats, fails: Floats) -> float | None:
    """Where the two cumulative curves cross; None unless there are both passes and fails."""
    if not (passes.any() and fails.any()):
        return None
    values, passed_above, failed_below = cumulative_curves(delta_e, passes, fails)
    return float(np.interp(0, failed_below - passed_above, values))


def threshold(delta_e: Floats, passes: Floats, fails: Floats, pair: Integers) -> Threshold | None:
    """`passes` and `fails` count each view's answers; `pair` keeps a pair's views in one fold."""
    value = crossing(delta_e, passes, fails)
    if value is None:
        return None
    limits = np.empty_like(delta_e)
    for held_out in held_out_masks(pair, fails / (passes + fails)):
        found = crossing(delta_e[~held_out], passes[~held_out], fails[~held_out])
        limits[held_out] = np.nan if found is None else found

    def error(limit: Floats | float) -> float:
        over = delta_e > limit
        return float(passes[over].sum() / passes.sum() + fails[~over].sum() / fails.sum()) / 2

    return Threshold(value, error(value), None if np.isnan(limits).any() else error(limits))
