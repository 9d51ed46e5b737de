"""From a formula's own terms to a Difference, whose components are always CIELAB's."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from formulas.checks import ColourError, Floats, check_broadcast, finite_triples, k_factors
from formulas.comparison import Comparison, Terms
from formulas.components import Difference, TermWeights, lch_differences, split

TermsOf = Callable[[Comparison], Terms]

_STEP = 0.01


def checked_terms(formula: TermsOf, pair: Comparison) -> Terms:
    master = finite_triples(pair.master_lab, "master_lab")
    batch = finite_triples(pair.batch_lab, "batch_lab")
    check_broadcast(master, batch, "Master and batch")
    if pair.weights not in ("master", "mean"):
        raise ColourError(f"weights must be 'master' or 'mean', not {pair.weights!r}")
    with np.errstate(all="ignore"):
        return formula(pair)


def difference_from(formula: TermsOf, pair: Comparison) -> Difference:
    terms = checked_terms(formula, pair)
    delta_e = terms.delta_e(pair.k)
    master, batch = split(pair.master_lab), split(pair.batch_lab)
    delta_l, delta_c, delta_h = lch_differences(master, batch)
    weights = terms.weights or _equivalent_weights(formula, pair)
    s_l, s_c, s_h = (np.broadcast_to(weight, delta_e.shape) for weight in weights)
    return Difference(
        delta_e, delta_l, batch.a - master.a, batch.b - master.b, delta_c, delta_h, s_l, s_c, s_h
    )


def _equivalent_weights(formula: TermsOf, pair: Comparison) -> TermWeights:
    """The steps in L*, C* and H* that make one unit of a formula in another space.

    They are taken between the two colours, and let advice be given in CIELAB's words.
    """
    middle = 0.5 * (pair.master_lab + pair.batch_lab)
    hue = np.arctan2(middle[..., 2], middle[..., 1])
    steps = np.zeros((3, *middle.shape))
    steps[0, ..., 0] = 1
    steps[1, ..., 1], steps[1, ..., 2] = np.cos(hue), np.sin(hue)
    steps[2, ..., 1], steps[2, ..., 2] = -np.sin(hue), np.cos(hue)
    probe = replace(pair, master_lab=middle, batch_lab=middle + _STEP * steps)
    with np.errstate(all="ignore"):
        moved = formula(probe).delta_e(pair.k)
        weights = [_STEP / (k * each) for k, each in zip(k_factors(pair.k), moved, strict=True)]
    return TermWeights(*map(_usable, weights))


def _usable(weight: Floats) -> Floats:
    # At the very edge of a space a step may leave it; CIELAB's own weight then serves.
    return np.where(np.isfinite(weight) & (weight > 0), weight, 1.0)
