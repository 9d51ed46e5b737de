"""AUDI2000's coefficients and power, fitted for the least STRESS or WSTRESS."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from formulas.checks import ColourError, Floats, number_between
from formulas.coefficients import ORIGINAL, RANGES, Coefficients
from formulas.stress import stress
from formulas.studies.folds import FOLDS, held_out_masks
from formulas.studies.pairs import Integers, Views

# The 2014 paper's own choice; its other fit, 0.01, explodes on neutral solids.
A4_FLOOR = 0.15
LEAST_PAIRS = 2 * FOLDS

_MOST_STEPS = 30
_UPPER = {"a1": 10.0, "a2": 2.0, "a3": 0.5, "a4": 10.0, "a5": 10.0, "a6": 10.0, "power": 2.0}
_LOWER = {"a2": 0.05, "power": 0.1}


class Fit(NamedTuple):
    """`held_out` scores each pair by coefficients that were fitted without it."""

    coefficients: Coefficients
    at_bound: list[str]
    before: float
    after: float
    held_out: float


@dataclass(frozen=True, eq=False)
class FitProblem:
    """`pair` says which views show the same pair. The weights are as in `stress`."""

    views: Views
    pair: Integers
    delta_v: Floats
    weights: Floats
    scale_weights: Floats
    formula_weights: str = "mean"
    a4_floor: float = A4_FLOOR

    def delta_e(self, coefficients: Coefficients) -> Floats:
        return self.views.audi2000_terms(coefficients, self.formula_weights).delta_e()

    def acts(self, name: str) -> bool:
        """Whether these views can tell anything of it: a5, say, needs flop at -15°."""
        changed = replace(ORIGINAL, **{name: 1.5 * getattr(ORIGINAL, name)})
        moved = np.abs(self.delta_e(changed) - self.delta_e(ORIGINAL))
        return bool(moved[self.weights > 0].max(initial=0) > 1e-9)

    def fit(self, names: Sequence[str]) -> Fit:
        """Fit these together; the others keep their original values."""
        number_between(self.a4_floor, "The floor on a4", RANGES["a4"][0], 5)
        if len(np.unique(self.pair[self.weights * self.delta_v > 0])) < LEAST_PAIRS:
            raise ColourError(f"A fit needs at least {LEAST_PAIRS} pairs with a visual difference")
        best = self._solve(names, np.ones_like(self.delta_v))
        predicted = np.empty_like(self.delta_v)
        for held_out in held_out_masks(self.pair):
            used = (~held_out).astype(np.float64)
            delta_e = self.delta_e(self._solve(names, used))
            # Each fold has a scale of its own, which must not see the held-out pairs either.
            predicted[held_out] = delta_e[held_out] / self._scale(delta_e, used)
        at_bound = [
            name
            for name in names
            if np.isclose(getattr(best, name), self._bounds(name), 0, 1e-4).any()
        ]
        figures = map(self._stress, (self.delta_e(ORIGINAL), self.delta_e(best), predicted))
        return Fit(best, at_bound, *figures)

    def _solve(self, names: Sequence[str], used: Floats) -> Coefficients:
        def with_values(values: Floats) -> Coefficients:
            return replace(ORIGINAL, **dict(zip(names, values.tolist(), strict=True)))

        root_weight = np.sqrt(self.weights * used)

        def residuals(values: Floats) -> Floats:
            # Their sum of squares is in proportion to STRESS².
            delta_e = self.delta_e(with_values(values))
            return root_weight * (delta_e / self._scale(delta_e, used) - self.delta_v)

        low, high = np.array([self._bounds(name) for name in names]).T
        usual = np.array([getattr(ORIGINAL, name) for name in names])
        found = least_squares(
            residuals,
            np.clip(usual, low, high),
            bounds=(low, high),
            x_scale=usual,
            ftol=1e-7,
            max_nfev=_MOST_STEPS,
        )
        return with_values(found.x)

    def _bounds(self, name: str) -> tuple[float, float]:
        return self.a4_floor if name == "a4" else _LOWER.get(name, 0.0), _UPPER[name]

    def _scale(self, delta_e: Floats, used: Floats) -> float:
        weighted = used * self.scale_weights * delta_e
        agreement = weighted @ self.delta_v
        if agreement <= 0:
            raise ColourError("Too few pairs have both a measured and a visual difference to fit")
        return float(weighted @ delta_e / agreement)

    def _stress(self, delta_e: Floats) -> float:
        return stress(delta_e, self.delta_v, self.weights, scale_weights=self.scale_weights)
