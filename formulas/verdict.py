"""Differences against limits, and what is wrong with a batch in an operator's words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from formulas.checks import ColourError, Floats, finite_triples, k_factors, number_between
from formulas.components import Difference
from formulas.phrases import Phrase

Booleans = NDArray[np.bool_]

# Below this chroma people see a tinted grey, and name the tint rather than its strength.
NEAR_NEUTRAL_CHROMA = 10.0

# Below this chroma a grey's hue is rounding error.
_HUELESS_CHROMA = 1e-6


@dataclass(frozen=True, eq=False, slots=True)
class Judgement:
    """What is not `valid` has not `passed`; `marginal` is a flag on a pass."""

    valid: Booleans
    average_ok: Booleans
    maximum_ok: Booleans
    passed: Booleans
    marginal: Booleans


def within(value: ArrayLike, limit: ArrayLike) -> Booleans:
    """Judge an unrounded value: on the limit passes; NaN and infinity never do."""
    passes: Booleans = np.isfinite(value) & np.less_equal(value, limit)
    return passes


def judge(
    average: ArrayLike,
    maximum: ArrayLike,
    *,
    average_limit: ArrayLike,
    maximum_limit: ArrayLike,
    warning: float | None = None,
) -> Judgement:
    """Pass what is within both limits.

    `warning` is a fraction of each limit, such as 0.8: a pass above it on either is marginal.
    """
    average_ok = within(average, average_limit)
    maximum_ok = within(maximum, maximum_limit)
    passed = average_ok & maximum_ok
    if warning is None:
        marginal = passed & np.False_
    else:
        fraction = number_between(warning, "warning", 0, 1)
        marginal = passed & (
            np.greater(average, np.multiply(fraction, average_limit))
            | np.greater(maximum, np.multiply(fraction, maximum_limit))
        )
    valid = np.isfinite(average) & np.isfinite(maximum)
    return Judgement(valid, average_ok, maximum_ok, passed, marginal)


def shares(difference: Difference, k: Sequence[float] = (1, 1, 1)) -> Floats:
    """Return the shares of lightness, chroma and hue in dE², as (..., angles, 3).

    They sum to 1, or are all 0 where nothing differs. `k` is what the difference was scored with.
    """
    k_l, k_c, k_h = k_factors(k)
    terms = np.empty((*difference.delta_e.shape, 3))
    terms[..., 0] = difference.delta_l / (k_l * difference.s_l)
    terms[..., 1] = difference.delta_c / (k_c * difference.s_c)
    terms[..., 2] = difference.delta_h / (k_h * difference.s_h)
    terms *= terms
    total = terms.sum(axis=-1, keepdims=True)
    np.divide(terms, total, out=terms, where=total != 0)
    return terms


def describe_error(component: str, delta: float, master_lab: ArrayLike) -> str:
    """Put a signed difference in "l", "c", "h", "a" or "b" into words, given the master's Lab."""
    master = finite_triples(master_lab, "master_lab")
    if master.ndim != 1:
        raise ColourError(f"master_lab must be one colour (L*, a*, b*), not shape {master.shape}")
    if component not in ("l", "c", "h", "a", "b"):
        raise ColourError(f"Unknown component {component!r}; use l, c, h, a or b")
    if not math.isfinite(delta):
        raise ColourError(f"A difference of {delta} cannot be described")
    if delta == 0:
        return Phrase("on target")
    _, a, b = master.tolist()
    chroma = math.hypot(a, b)
    sign = math.copysign(1, delta)
    if component == "l":
        return Phrase("too light") if delta > 0 else Phrase("too dark")
    if component == "a":
        return _tint(sign, 0)
    if component == "b":
        return _tint(0, sign)
    if component == "h":
        return _tint(-b * sign, a * sign) if chroma > _HUELESS_CHROMA else Phrase("off in hue")
    if _HUELESS_CHROMA < chroma < NEAR_NEUTRAL_CHROMA:
        return _tint(a * sign, b * sign)
    return Phrase("too saturated") if delta > 0 else Phrase("too dull")


def main_cause(
    difference: Difference, index: int, master_lab: ArrayLike, k: Sequence[float] = (1, 1, 1)
) -> str:
    """Put the largest term at one angle of a single pair into words.

    `master_lab` is the master at every angle, or at that angle alone.
    """
    if difference.delta_e.ndim != 1:
        raise ColourError(f"main_cause takes a single pair, not shape {difference.delta_e.shape}")
    if not math.isfinite(difference.delta_e[index]):
        raise ColourError("The difference is undefined at that angle, so it has no cause")
    master = finite_triples(master_lab, "master_lab")
    if master.ndim == 2:
        master = master[index]
    largest = int(shares(difference, k)[index].argmax())
    if largest != 0 and math.hypot(master[1], master[2]) < NEAR_NEUTRAL_CHROMA:
        # A grey's hue says little, so go by where the batch really moved.
        return _tint(difference.delta_a[index], difference.delta_b[index])
    deltas = (difference.delta_l, difference.delta_c, difference.delta_h)
    return describe_error("lch"[largest], deltas[largest][index], master)


def _tint(shift_a: float, shift_b: float) -> str:
    if abs(shift_a) >= abs(shift_b):
        return Phrase("too red") if shift_a > 0 else Phrase("too green")
    return Phrase("too yellow") if shift_b > 0 else Phrase("too blue")
