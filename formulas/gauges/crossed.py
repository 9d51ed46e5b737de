"""Crossed repeatability and reproducibility (AIAG MSA, 4th edition, chapter III-B).

Readings are shaped (parts, appraisers, trials), or (parts, trials) where no person has a hand in
them, as with a robot.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from formulas.checks import Floats, finite_floats
from formulas.gauges.readings import GaugeError, positive, probability, require_scatter


class Source(NamedTuple):
    """A row of the analysis of variance, before any pooling."""

    degrees: int
    sum_of_squares: float
    mean_square: float
    f: float | None = None
    p: float | None = None


@dataclass(frozen=True, slots=True)
class Variances:
    repeatability: float
    interaction: float
    appraiser: float
    part: float

    @property
    def reproducibility(self) -> float:
        return self.appraiser + self.interaction

    @property
    def grr(self) -> float:
        return self.repeatability + self.reproducibility

    @property
    def total(self) -> float:
        return self.grr + self.part

    @property
    def ndc(self) -> int:
        """How many distinct categories of parts the gauge tells apart."""
        return max(1, int(1.41 * math.sqrt(self.part / self.grr)))

    def percent_of_total(self, variance: float) -> float:
        """Of standard deviations, so these do not sum to 100."""
        return 100 * math.sqrt(variance / self.total)


def percent_of_tolerance(variance: float, tolerance: float, spread: float = 6.0) -> float:
    """`spread` standard deviations over the tolerance's whole width."""
    return 100 * positive(spread, "spread") * math.sqrt(variance) / positive(tolerance, "tolerance")


@dataclass(frozen=True, slots=True)
class Anova:
    """`sources` has part and error, and with appraisers also appraiser and interaction."""

    variances: Variances
    sources: dict[str, Source]
    pooled: bool


class Effect(NamedTuple):
    """`deviations` is (rows, ...), scaled so that its squares sum to the sum of squares."""

    degrees: int
    deviations: Floats


def effects(readings: Floats) -> dict[str, Effect]:
    """Split readings shaped (parts, appraisers, trials, ...) by their sources of variation."""
    parts, appraisers, trials, *rest = readings.shape
    cells = readings.mean(axis=2, keepdims=True)
    centred = cells - cells.mean(axis=(0, 1), keepdims=True)
    part, appraiser = centred.mean(axis=1, keepdims=True), centred.mean(axis=0, keepdims=True)
    found = {
        "part": (parts - 1, part * math.sqrt(appraisers * trials)),
        "appraiser": (appraisers - 1, appraiser * math.sqrt(parts * trials)),
        "interaction": (
            (parts - 1) * (appraisers - 1),
            (centred - part - appraiser) * math.sqrt(trials),
        ),
        "error": (parts * appraisers * (trials - 1), readings - cells),
    }
    return {name: Effect(df, each.reshape(-1, *rest)) for name, (df, each) in found.items() if df}


def anova(values: ArrayLike, *, alpha: float = 0.05) -> Anova:
    """An interaction whose p exceeds `alpha` is pooled with the error. Negative variances are 0.

    F for parts and appraisers is over the interaction's mean square, as both are random effects.
    """
    readings = _crossed(values)
    parts, appraisers, trials = readings.shape
    probability(alpha, "alpha")
    sources = {}
    for name, (degrees, deviations) in effects(readings).items():
        squares = float(np.vdot(deviations, deviations))
        sources[name] = Source(degrees, squares, squares / degrees)
    error = sources["error"]
    between = sources.get("interaction", error)
    for name, against in (("part", between), ("appraiser", between), ("interaction", error)):
        if name in sources:
            sources[name] = _tested(sources[name], against)
    within, cell = error.mean_square, between.mean_square
    if pooled := appraisers > 1 and (sources["interaction"].p or 0) > alpha:
        squares = error.sum_of_squares + between.sum_of_squares
        within = cell = squares / (error.degrees + between.degrees)
    by_appraiser = sources["appraiser"].mean_square if appraisers > 1 else 0.0
    variances = Variances(
        repeatability=within,
        interaction=max(0.0, (cell - within) / trials),
        appraiser=max(0.0, (by_appraiser - cell) / (parts * trials)),
        part=max(0.0, (sources["part"].mean_square - cell) / (appraisers * trials)),
    )
    return Anova(variances, sources, pooled)


def average_and_range(values: ArrayLike) -> Variances:
    """The method of the paper form. It cannot see an interaction."""
    readings = _crossed(values)
    parts, appraisers, trials = readings.shape
    # The factors K1 to K3 have the four decimals of the form, so that a hand calculation agrees.
    k1 = round(1 / range_moments(trials)[0], 4)
    repeatability = float(k1 * np.ptp(readings, axis=2).mean()) ** 2
    by_appraiser = _variance_from_range(readings.mean(axis=(0, 2))) if appraisers > 1 else 0.0
    return Variances(
        repeatability=repeatability,
        interaction=0.0,
        appraiser=max(0.0, by_appraiser - repeatability / (parts * trials)),
        part=_variance_from_range(readings.mean(axis=(1, 2))),
    )


class ControlLimits(NamedTuple):
    lower: float
    centre: float
    upper: float


def control_limits(values: ArrayLike) -> tuple[ControlLimits, ControlLimits]:
    """For the means and for the ranges of each appraiser's trials on each part."""
    readings = _crossed(values)
    trials = readings.shape[2]
    d2, d3 = range_moments(trials)
    mean, mean_range = float(readings.mean()), float(np.ptp(readings, axis=2).mean())
    of_mean, of_range = 3 * mean_range / d2 / math.sqrt(trials), 3 * d3 * mean_range / d2
    return (
        ControlLimits(mean - of_mean, mean, mean + of_mean),
        ControlLimits(max(0.0, mean_range - of_range), mean_range, mean_range + of_range),
    )


@cache
def range_moments(count: int) -> tuple[float, float]:
    """d2 and d3: the mean and the standard deviation of the range of `count` normal values."""
    step = 0.02
    least, width = np.arange(-8, 8, step)[:, None], np.arange(0, 14, step)
    inside = (scipy.special.ndtr(least + width) - scipy.special.ndtr(least)) ** (count - 1)
    density = np.exp(-(least**2) / 2) / math.sqrt(2 * math.pi)
    exceeded = 1 - count * step * (density * inside).sum(axis=0)
    simpson = step / 3 * np.where(np.arange(len(width)) % 2, 4.0, 2.0)
    simpson[0] /= 2
    mean, square = float(simpson @ exceeded), float(simpson @ (2 * width * exceeded))
    return mean, math.sqrt(square - mean**2)


def _variance_from_range(means: Floats) -> float:
    return float(round(1 / math.hypot(*range_moments(len(means))), 4) * np.ptp(means)) ** 2


def _tested(source: Source, against: Source) -> Source:
    if not against.mean_square:
        return source
    f = source.mean_square / against.mean_square
    return source._replace(f=f, p=float(scipy.special.fdtrc(source.degrees, against.degrees, f)))


def _crossed(values: ArrayLike) -> Floats:
    readings = finite_floats(values, "The readings")
    if readings.ndim == 2:
        readings = readings[:, None]
    if readings.ndim != 3 or not readings.size:
        raise GaugeError("The readings must be (parts, appraisers, trials) or (parts, trials)")
    parts, _, trials = readings.shape
    if parts < 2 or trials < 2:
        raise GaugeError(
            "The study is too small: R&R needs at least 2 parts and 2 trials, "
            f"and this has {parts} and {trials}"
        )
    require_scatter(readings)
    return readings
