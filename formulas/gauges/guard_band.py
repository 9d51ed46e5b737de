"""Acceptance limits at which a panel that lies on the tolerance passes with a chosen risk.

This is the specific risk of ISO 14253-1 and JCGM 106, taken in the direction of colour in which
the gauge is worst. It needs no model of the process: a worse panel passes more rarely.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from formulas.checks import Floats, finite_floats
from formulas.gauges.crossed import effects
from formulas.gauges.readings import GaugeError, positive

# From differences in L*, a* and b* shaped (..., angles, 3) to dE shaped (..., angles).
DeltaE = Callable[[Floats], Floats]

_DIRECTIONS = 300
_SEARCHED_STEPS = (1e-6, 1e3)
_HALVINGS = 26
_STARTS, _SWEEPS = 12, 6
_DRAWS = 400


@dataclass(frozen=True, eq=False)
class GaugeNoise:
    """The error of a measurement, over all angles and components, as a study estimates it.

    Each term is an independent estimate of a part of the covariance, with its degrees of freedom.
    """

    terms: Sequence[tuple[Floats, float]]

    @classmethod
    def measured(cls, differences: ArrayLike, repeats: int = 1) -> "GaugeNoise":
        """Of one appraiser's mean of `repeats`, from (panels, appraisers, trials, angles, 3)."""
        readings = finite_floats(differences, "The differences")
        if readings.ndim != 5 or readings.shape[4] != 3 or min(readings.shape[:3:2]) < 2:
            raise GaugeError("Give (panels, appraisers, trials, angles, 3), of 2 panels and trials")
        panels, appraisers, trials = readings.shape[:3]
        weights = {"error": 1 / positive(repeats, "repeats")}
        if appraisers > 1:
            weights["error"] -= 1 / trials
            weights["appraiser"] = 1 / (panels * trials)
            weights["interaction"] = (panels - 1) / (panels * trials)
        found = effects(readings.reshape(panels, appraisers, trials, -1))
        return cls(
            [
                (weights[name] * rows.T @ rows / degrees, degrees)
                for name, (degrees, rows) in found.items()
                if name in weights
            ]
        )

    @property
    def root(self) -> Floats:
        """R such that the covariance is R Rᵀ."""
        return _root([term for term, _ in self.terms])

    def widened(self, risk: float) -> Floats:
        """W such that the error in `g @ differences` exceeds the length of `g @ W` with this risk.

        Each term is widened by Student's t for its own degrees of freedom (Banerjee's interval).
        Satterthwaite's pooled degrees let too much pass when there are only three appraisers.
        """
        if not 0 < risk < 0.5:
            raise GaugeError(f"The risk must lie between 0 and 0.5, not {risk}")
        root, known = self.root, scipy.special.ndtri(risk) ** 2
        doubts = [
            (scipy.special.stdtrit(degrees, risk) ** 2 - known) * term
            for term, degrees in self.terms
            if term.trace() > 0
        ]
        return _root([known * root @ root.T, *doubts])


@dataclass(frozen=True, eq=False)
class Boundary:
    """Differences whose dE is on a limit, and dE's slopes there: (directions, angles, 3) each."""

    delta_e: DeltaE
    limit: float
    points: Floats
    slopes: Floats

    @classmethod
    def at(cls, delta_e: DeltaE, limit: float, angle_count: int) -> "Boundary":
        """Found by bisection, which serves every formula."""
        rays = np.repeat(_spread_over_sphere(_DIRECTIONS)[:, None], angle_count, axis=1)
        # Stretched to the tolerance's own shape, the rays cover a long ellipsoid evenly.
        axes = np.repeat(np.eye(3)[:, None], angle_count, axis=1)
        reach = np.abs(_scaled_to(delta_e, positive(limit, "limit"), axes)).sum(axis=0)
        points = _scaled_to(delta_e, limit, rays * reach)
        nudge = 1e-4 * reach.min()
        rises = [delta_e(points + step) - delta_e(points - step) for step in nudge * np.eye(3)]
        return cls(delta_e, limit, points, np.nan_to_num(np.stack(rises, axis=-1) / (2 * nudge)))

    def guarded_each(self, noise: GaugeNoise, risk: float) -> Floats:
        """The acceptance limit on dE at each angle by itself."""
        worst = np.sum(self._exposure(noise, risk) ** 2, axis=-1).argmax(axis=0)
        alone = np.eye(self.points.shape[1])
        return np.array([self._accepted(worst, weights, noise, risk) for weights in alone])

    def guarded_average(self, noise: GaugeNoise, risk: float) -> float:
        """The acceptance limit on the mean over the angles, whose errors may go together."""
        exposure = self._exposure(noise, risk)
        angles = np.arange(exposure.shape[1])
        alone = np.sum(exposure**2, axis=-1)
        chosen = np.random.default_rng(0).integers(len(exposure), size=(_STARTS, len(angles)))
        for angle in np.tile(angles, _SWEEPS):
            others = exposure[chosen, angles].sum(axis=1) - exposure[chosen[:, angle], angle]
            chosen[:, angle] = (alone[:, angle] + 2 * others @ exposure[:, angle].T).argmax(axis=1)
        worst = chosen[np.sum(exposure[chosen, angles].sum(axis=1) ** 2, axis=-1).argmax()]
        return self._accepted(worst, np.full(len(angles), 1 / len(angles)), noise, risk)

    def _exposure(self, noise: GaugeNoise, risk: float) -> Floats:
        """How each point's dE answers to each independent source of noise."""
        root = noise.widened(risk)
        exposure: Floats = np.einsum("dac,acn->dan", self.slopes, root.reshape(-1, 3, len(root)))
        return exposure

    def _accepted(
        self, chosen: NDArray[np.intp], weights: Floats, noise: GaugeNoise, risk: float
    ) -> float:
        """The weighted dE that one point shows when the error towards the master is at its reach.

        The errors across that direction are drawn, because they can only add to a dE.
        """
        at = chosen, np.arange(len(weights))
        gradient = (self.slopes[at] * weights[:, None]).ravel()
        reach, root = float(np.linalg.norm(gradient @ noise.widened(risk))), noise.root
        if not 0 < reach < self.limit:
            return max(0.0, self.limit - reach)
        along = gradient @ root
        draws = np.random.default_rng(0).standard_normal((_DRAWS, len(root)))
        draws = np.concatenate([draws, -draws])
        draws -= np.outer(draws @ along + reach, along) / (along @ along)
        shown = self.delta_e(self.points[at] + (draws @ root.T).reshape(len(draws), -1, 3))
        return min(self.limit, float(np.nanmedian(shown @ weights)))


def _root(covariances: Sequence[Floats]) -> Floats:
    """Of their sum. Directions of negative variance are given none."""
    variances, axes = np.linalg.eigh(np.sum(covariances, axis=0))
    root: Floats = axes * np.sqrt(np.maximum(variances, 0))
    return root


def _scaled_to(delta_e: DeltaE, limit: float, rays: Floats) -> Floats:
    inside, outside = (np.full(rays.shape[:-1], step) for step in _SEARCHED_STEPS)
    for _ in range(_HALVINGS):
        step = np.sqrt(inside * outside)
        within = delta_e(step[..., None] * rays) <= limit
        inside, outside = np.where(within, step, inside), np.where(within, outside, step)
    scaled: Floats = inside[..., None] * rays
    return scaled


def _spread_over_sphere(count: int) -> Floats:
    """The six ends of the axes, and a Fibonacci lattice."""
    height = 1 - (2 * np.arange(count) + 1) / count
    turn, radius = np.pi * (1 + 5**0.5) * np.arange(count), np.sqrt(1 - height**2)
    lattice = np.stack([height, radius * np.cos(turn), radius * np.sin(turn)], axis=-1)
    return np.concatenate([np.eye(3), -np.eye(3), lattice])
