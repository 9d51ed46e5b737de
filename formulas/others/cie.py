"""The formulas that weigh CIELAB's own differences: CIELAB, CMC(l:c), CIE94 and CIEDE2000."""

from collections.abc import Callable

import numpy as np

from formulas.checks import Floats
from formulas.colour_science import colour_science
from formulas.comparison import Comparison, Terms
from formulas.components import TermWeights, lch_differences, split

_LEAST_CHROMA = 1e-9


def cielab(pair: Comparison) -> Terms:
    delta_l, delta_c, delta_h = lch_differences(split(pair.master_lab), split(pair.batch_lab))
    one = np.ones_like(delta_l)
    return Terms(delta_l, delta_c, delta_h, weights=TermWeights(one, one, one))


def cmc(pair: Comparison) -> Terms:
    with colour_science() as colour:
        return _weighted_by_master(pair, lambda *labs: colour.difference.delta_E_CMC(*labs, 1, 1))


def cie94(pair: Comparison) -> Terms:
    with colour_science() as colour:
        return _weighted_by_master(pair, colour.difference.delta_E_CIE1994)


def ciede2000(pair: Comparison) -> Terms:
    with colour_science() as colour:
        parts = colour.difference.delta_e.intermediate_attributes_CIE2000(*pair.both_lab())
    s_l, s_c, s_h = pair.number("l") * parts.S_L, pair.number("c") * parts.S_C, parts.S_H
    return Terms(
        parts.delta_L_p / s_l,
        parts.delta_C_p / s_c,
        parts.delta_H_p / s_h,
        rotation=parts.R_T,
        weights=TermWeights(s_l, s_c, s_h),
    )


def _weighted_by_master(pair: Comparison, delta_e: Callable[[Floats, Floats], Floats]) -> Terms:
    weights = _weights_at(pair.master_lab, delta_e)
    if pair.weights == "mean":
        of_both = zip(weights, _weights_at(pair.batch_lab, delta_e), strict=True)
        weights = TermWeights(*(0.5 * (first + second) for first, second in of_both))
    s_l, s_c, s_h = pair.number("l") * weights[0], pair.number("c") * weights[1], weights[2]
    delta_l, delta_c, delta_h = lch_differences(split(pair.master_lab), split(pair.batch_lab))
    return Terms(delta_l / s_l, delta_c / s_c, delta_h / s_h, weights=TermWeights(s_l, s_c, s_h))


def _weights_at(lab: Floats, delta_e: Callable[[Floats, Floats], Floats]) -> TermWeights:
    """The library gives only the total, and takes no kH.

    These weights depend on the first colour alone, so a pure step of each kind reveals one exactly.
    """
    start = lab.copy()
    chroma = split(lab).chroma
    if (neutral := chroma < _LEAST_CHROMA).any():
        start[neutral, 1:], chroma[neutral] = (_LEAST_CHROMA, 0), _LEAST_CHROMA

    def step(lighter: float, times_chroma: float) -> Floats:
        moved = times_chroma * start
        moved[..., 0] = start[..., 0] + lighter
        return delta_e(start, moved)

    return TermWeights(1 / step(1, 1), chroma / step(0, 2), 2 * chroma / step(0, -1))
