"""The signed components, and how far each may stray under a tolerance."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

import formulas
from app.analysis.trends.statistics import Floats
from app.records.inspections.packing import FIGURES, figure_rows
from app.scoring.compare import beside_master, difference_by, judged_rows, pin_formula
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance
from formulas.verdict import NEAR_NEUTRAL_CHROMA


class Component(StrEnum):
    DELTA_L = "delta_l"
    DELTA_A = "delta_a"
    DELTA_B = "delta_b"
    DELTA_C = "delta_c"
    DELTA_H = "delta_h"
    DELTA_E = "delta_e"

    @property
    def letter(self) -> str:
        return self.value[-1]

    @property
    def symbol(self) -> str:
        if self is Component.DELTA_E:
            return "ΔE"
        return f"Δ{self.letter if self.letter in 'ab' else self.letter.upper()}*"


COMPONENTS = tuple(Component)
SIGNED = COMPONENTS[:-1]
_COLUMNS = [FIGURES.index(component) for component in COMPONENTS]
_NEUTRAL_AXES, _CHROMATIC_AXES = (0, 1, 2), (0, 3, 4)
_SEARCHED_STEPS = (1e-6, 1e3)
_HALVINGS = 28
_NARROWEST = 0.01


def component_values(figures: list[bytes], angle_count: int) -> Floats:
    """Inspections' packed figures as (inspections, angles, COMPONENTS)."""
    rows = figure_rows(b"".join(figures))
    return rows[:, _COLUMNS].reshape(len(figures), angle_count, len(COMPONENTS))


@dataclass(frozen=True)
class ComponentLimits:
    """`lower` and `upper` are (angles, SIGNED); `maximum` is each angle's limit on dE."""

    angles: tuple[int, ...]
    master_lab: Floats
    lower: Floats
    upper: Floats
    maximum: Floats

    @property
    def watched(self) -> NDArray[np.intp]:
        """Three indexes into SIGNED per angle. A grey's chroma and hue say little."""
        neutral = np.hypot(*self.master_lab[:, 1:].T) < NEAR_NEUTRAL_CHROMA
        return np.where(neutral[:, None], _NEUTRAL_AXES, _CHROMATIC_AXES)

    @property
    def scales(self) -> Floats:
        """One size for both sides of each limit, as a one-sided limit has none on the other."""
        return np.maximum(np.maximum(-self.lower, self.upper), _NARROWEST)

    def in_shares(self, values: Floats) -> Floats:
        """From (..., angles, components) to (..., angles, SIGNED), as shares of `scales`."""
        return values[..., : len(SIGNED)] / self.scales

    def only_watched(self, values: Floats) -> Floats:
        """From (..., angles, components) to (..., angles, 3)."""
        return values[..., np.arange(len(self.angles))[:, None], self.watched]


def component_limits(master: Reading, tolerance: Tolerance) -> ComponentLimits:
    """The step in each component that alone reaches the tighter of the two limits on dE.

    It is found by bisection, which serves every formula. A tighter limit that the tolerance sets
    on the component itself takes its place.
    """
    whole_lab = master.to_lab(tolerance.illuminant, tolerance.observer)
    angles, rows = tolerance.judged_among(master.angles), judged_rows(tolerance, master.angles)
    lab = whole_lab[rows]
    formula = pin_formula(tolerance, master.angles)
    _, maximum = _stated_bounds(tolerance, angles, Component.DELTA_E)
    maximum = np.minimum(maximum, tolerance.maximum)
    allowed = np.minimum(maximum, tolerance.average)
    directions = np.stack([-_directions(lab), _directions(lab)])
    inside, outside = (np.full(directions.shape[:-1], step) for step in _SEARCHED_STEPS)
    for _ in range(_HALVINGS):
        step = np.sqrt(inside * outside)
        strayed = beside_master(whole_lab, rows, lab + step[..., None] * directions)
        difference = difference_by(tolerance, formula, whole_lab, strayed, master.angles)
        within = formulas.within(difference.delta_e, allowed)
        inside, outside = np.where(within, step, inside), np.where(within, outside, step)
    stated = np.stack([_stated_bounds(tolerance, angles, each) for each in SIGNED], axis=-1)
    lower, upper = np.maximum(-inside[0].T, stated[0]), np.minimum(inside[1].T, stated[1])
    return ComponentLimits(angles, lab, lower, upper, maximum)


def _stated_bounds(tolerance: Tolerance, angles: tuple[int, ...], component: Component) -> Floats:
    """The lower and the upper at each angle; infinite where there is none."""
    bounds = np.repeat([[-np.inf], [np.inf]], len(angles), axis=1)
    for limit in tolerance.limits:
        if limit.quantity.value == component.value:
            at = np.isin(angles, limit.angles or angles)
            if limit.lower is not None:
                bounds[0, at] = np.maximum(bounds[0, at], limit.lower)
            if limit.upper is not None:
                bounds[1, at] = np.minimum(bounds[1, at], limit.upper)
    return bounds


def _directions(lab: Floats) -> Floats:
    """Unit steps in CIELAB, shaped (SIGNED, angles, 3)."""
    hue = np.arctan2(lab[:, 2], lab[:, 1])
    zero, one, cos, sin = np.zeros_like(hue), np.ones_like(hue), np.cos(hue), np.sin(hue)
    steps = [(one, zero, zero), (zero, one, zero), (zero, zero, one)]
    return np.array([*steps, (zero, cos, sin), (zero, -sin, cos)]).transpose(0, 2, 1)
