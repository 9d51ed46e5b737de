"""A colour difference and its signed CIELAB components (ISO/CIE 11664-4)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from formulas.blocks import in_blocks
from formulas.checks import Floats, finite_triples, k_factors

_PAIRS_PER_BLOCK = 8192


@dataclass(frozen=True, eq=False, slots=True)
class Difference:
    """Batch minus master, and the weights that divide dL, dC and dH; each is (..., angles)."""

    delta_e: Floats
    delta_l: Floats
    delta_a: Floats
    delta_b: Floats
    delta_c: Floats
    delta_h: Floats
    s_l: Floats
    s_c: Floats
    s_h: Floats

    @property
    def average(self) -> Floats:
        """The mean of delta_e over its last axis; NaN if any angle is NaN."""
        per_angle = self._per_angle()
        mean: Floats = np.add.reduce(per_angle, axis=-1) / per_angle.shape[-1]
        return mean

    @property
    def maximum(self) -> Floats:
        """The largest delta_e over its last axis; NaN if any angle is NaN."""
        largest: Floats = np.maximum.reduce(self._per_angle(), axis=-1)
        return largest

    def _per_angle(self) -> Floats:
        per_angle = np.atleast_1d(self.delta_e)
        # numpy is slow along a short last axis.
        many = per_angle.ndim == 2 and len(per_angle) > _PAIRS_PER_BLOCK
        return np.asfortranarray(per_angle) if many else per_angle


class Colour(NamedTuple):
    lightness: Floats
    a: Floats
    b: Floats
    chroma: Floats


class TermWeights(NamedTuple):
    s_l: Floats
    s_c: Floats
    s_h: Floats


def split_lab(lab: ArrayLike, name: str) -> Colour:
    return split(finite_triples(lab, name))


def split(colours: Floats) -> Colour:
    """Split (..., 3) in any space that has a lightness and two opponent axes."""
    a, b = colours[..., 1], colours[..., 2]
    return Colour(colours[..., 0], a, b, np.sqrt(a * a + b * b))


def lch_differences(master: Colour, batch: Colour) -> tuple[Floats, Floats, Floats]:
    delta_l, delta_c = batch.lightness - master.lightness, batch.chroma - master.chroma
    return delta_l, delta_c, _delta_hue(master, batch)


def weighted_difference(
    master: Colour, batch: Colour, weights: TermWeights, k: Sequence[float], power: float = 1.0
) -> Difference:
    """dE = sqrt((dL/(kL SL))² + (dC/(kC SC))² + (dH/(kH SH))²), raised to the power."""
    s_l, s_c, s_h = weights
    delta_l, delta_c, delta_h = lch_differences(master, batch)
    k_l, k_c, k_h = k_factors(k)
    delta_e = np.sqrt(
        _squared_term(delta_l, k_l, s_l)
        + _squared_term(delta_c, k_c, s_c)
        + _squared_term(delta_h, k_h, s_h)
    )
    if power != 1:
        delta_e **= power
    if s_l.shape != delta_e.shape:
        s_l, s_c, s_h = (np.broadcast_to(weight, delta_e.shape) for weight in weights)
    return Difference(
        delta_e, delta_l, batch.a - master.a, batch.b - master.b, delta_c, delta_h, s_l, s_c, s_h
    )


def by_blocks(
    score: Callable[..., Difference], master: Floats, batch: Floats, *settings: object
) -> Difference:
    """As `score(master, batch, *settings)`, but quicker for many pairs (pairs, angles, 3)."""
    if batch.ndim != 3 or len(batch) <= _PAIRS_PER_BLOCK or master.shape != batch.shape:
        return score(master, batch, *settings)
    names = [field.name for field in fields(Difference)]
    # In one piece, which the system can hand out in large pages.
    wholes = dict(zip(names, np.empty((len(names), *batch.shape[:-1])), strict=True))

    def fill(block: slice) -> None:
        part = score(master[block], batch[block], *settings)
        for name, whole in wholes.items():
            whole[block] = getattr(part, name)

    in_blocks(fill, len(batch), _PAIRS_PER_BLOCK)
    return Difference(**wholes)


def _squared_term(delta: Floats, k: float, weight: Floats) -> Floats:
    term = delta / (weight if k == 1 else k * weight)
    term *= term
    return term


def _delta_hue(master: Colour, batch: Colour) -> Floats:
    # Unlike sqrt(dE² - dL² - dC²), this form keeps its sign and cannot round into NaN.
    turn = np.arctan2(
        master.a * batch.b - master.b * batch.a, master.a * batch.a + master.b * batch.b
    )
    delta_h: Floats = 2 * np.sqrt(master.chroma * batch.chroma) * np.sin(0.5 * turn)
    return delta_h
