"""k factors and limits from people's verdicts on whole parts, and how often they would err."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.stats import fisher_exact

from formulas.checks import Floats
from formulas.comparison import Terms
from formulas.studies.folds import held_out_masks
from formulas.studies.pairs import Integers
from formulas.verdict import judge

Booleans = NDArray[np.bool_]

LEAST_PER_TERM = 3

# Standard deviations, in natural logarithms, of how far the fit expects to move from the present
# tolerance. They hold a direction in which no judged part differs at its present strictness.
_EXPECTED_MOVE = np.array([0.7, 0.7, 0.7, 0.35, 1.0])
_FURTHEST_MOVE = np.log(20)
_USUAL_SHARPNESS = 8.0
_Z_95 = 1.959964


class Limits(NamedTuple):
    k: tuple[float, float, float]
    average: float
    maximum: float


class Rate(NamedTuple):
    """Errors among `readings`. In the rate and its 95 % interval each of `parts` counts once."""

    errors: int
    readings: int
    parts: int
    rate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Verdicts:
    """A row per judged reading. Terms are (readings, angles), and 0 where not `measured`."""

    terms: Terms
    measured: Booleans
    rejected: Booleans
    part: Integers

    @classmethod
    def of(
        cls, readings: Sequence[Terms], rejected: Sequence[bool], parts: Sequence[object]
    ) -> "Verdicts":
        """Gather single readings under one formula, which may differ in their number of angles."""
        counts = np.array([len(each.lightness) for each in readings])
        values = np.zeros((4, len(readings), counts.max()))
        for row, each in enumerate(readings):
            for kind, term in enumerate((each.lightness, each.chroma, each.hue, each.rotation)):
                values[kind, row, : counts[row]] = term
        numbers: dict[object, int] = {}
        return cls(
            Terms(values[0], values[1], values[2], values[3], readings[0].power),
            np.arange(counts.max()) < counts[:, None],
            np.array(rejected, dtype=bool),
            np.array([numbers.setdefault(part, len(numbers)) for part in parts]),
        )

    def scores(self, k: Sequence[float]) -> tuple[Floats, Floats]:
        """Each reading's average and maximum."""
        delta_e = self.terms.delta_e(k)
        return delta_e.sum(axis=-1) / self.measured.sum(axis=-1), delta_e.max(axis=-1)

    def passed(self, limits: Limits) -> Booleans:
        return judge(
            *self.scores(limits.k), average_limit=limits.average, maximum_limit=limits.maximum
        ).passed

    def use(self, limits: Limits) -> Floats:
        """The larger of the average's and the maximum's share of its limit: over 1 fails."""
        average, maximum = self.scores(limits.k)
        return np.maximum(average / limits.average, maximum / limits.maximum)

    def leading_term(self, k: Sequence[float]) -> Integers:
        """0, 1 or 2 for the readings that differ most in lightness, chroma or hue."""
        terms = (self.terms.lightness, self.terms.chroma, self.terms.hue)
        sizes = [((term / factor) ** 2).sum(axis=-1) for term, factor in zip(terms, k, strict=True)]
        leading: Integers = np.argmax(sizes, axis=0)
        return leading

    def parts_among(self, chosen: Booleans) -> int:
        return len(np.unique(self.part[chosen]))

    def error_rates(self, passed: Booleans) -> tuple[Rate, Rate]:
        """False accepts among what people rejected, and false rejects among what they accepted."""
        return self._rate(passed, self.rejected), self._rate(~passed, ~self.rejected)

    def shares_of_part(self, chosen: Booleans) -> Floats:
        """Weights that make each part count once among the chosen, however often it was read."""
        shares: Floats = chosen / np.maximum(np.bincount(self.part, chosen)[self.part], 1)
        return shares

    def _rate(self, wrong: Booleans, among: Booleans) -> Rate:
        parts = self.parts_among(among)
        rate = min(float(self.shares_of_part(among) @ wrong / parts), 1.0)
        return Rate(int((wrong & among).sum()), int(among.sum()), parts, rate, *wilson(rate, parts))


def wilson(rate: float, count: int) -> tuple[float, float]:
    """Wilson's 95 % interval, which stays honest at a rate of 0."""
    pull = _Z_95**2 / count
    reach = (pull * rate * (1 - rate) + pull**2 / 4) ** 0.5
    low, high = ((rate + pull / 2 + sign * reach) / (1 + pull) for sign in (-1, 1))
    return max(low, 0.0), min(high, 1.0)


def beats_chance(false_accepts: Rate, false_rejects: Rate) -> bool:
    """Whether rejected parts fail more often than accepted ones, by Fisher's test at 95 %."""
    missed, wasted = (round(each.rate * each.parts) for each in (false_accepts, false_rejects))
    table = [[false_accepts.parts - missed, missed], [wasted, false_rejects.parts - wasted]]
    return bool(fisher_exact(np.array(table), alternative="greater").pvalue < 0.05)


def fit_limits(
    verdicts: Verdicts, present: Limits, false_accept_cost: float, used: Booleans | None = None
) -> Limits:
    """Fit the chance of rejection as a logistic curve in the logarithm of `Verdicts.use`.

    The limits go where a false accept, at its cost, is as dear as a false reject, but never beyond
    the furthest part that people accepted. Only the `used` readings have any effect.
    """
    chosen = np.ones_like(verdicts.rejected) if used is None else used
    weight = verdicts.shares_of_part(chosen)
    sign = np.where(verdicts.rejected, -1.0, 1.0)

    def moved(move: Floats) -> Limits:
        k_l, k_c, k_h = np.multiply(present.k, np.exp(move[:3])).clip(0.01, 100).tolist()
        # The limits move apart or together, and k carries the overall strictness.
        spread = float(np.exp(move[3] / 2))
        return Limits((k_l, k_c, k_h), present.average / spread, present.maximum * spread)

    def cost(move: Floats) -> float:
        bounded = move.clip(-_FURTHEST_MOVE, _FURTHEST_MOVE)
        log_use = np.log(np.maximum(verdicts.use(moved(bounded)), 1e-3))
        misfit = np.logaddexp(0, sign * _USUAL_SHARPNESS * np.exp(bounded[4]) * log_use)
        return float(weight @ misfit + 0.5 * np.sum((move / _EXPECTED_MOVE) ** 2))

    # Not L-BFGS-B, whose BLAS threads crawl on a busy machine.
    best = minimize(
        cost,
        np.zeros(len(_EXPECTED_MOVE)),
        method="BFGS",
        options={"maxiter": 40, "gtol": 1e-2},
    ).x.clip(-_FURTHEST_MOVE, _FURTHEST_MOVE)
    even = moved(best)
    caution = false_accept_cost ** (-1 / (_USUAL_SHARPNESS * np.exp(best[4])))
    accepted_use = verdicts.use(even)[chosen & ~verdicts.rejected]
    scale = max(min(float(caution), float(accepted_use.max(initial=0))), 0.01)
    limits = Limits(even.k, scale * even.average, scale * even.maximum)
    limits = _loosened_only_on_evidence(limits, present, verdicts, chosen & ~verdicts.rejected)
    return _presented(limits, present, verdicts.terms.power)


def held_out_passes(verdicts: Verdicts, present: Limits, false_accept_cost: float) -> Booleans:
    """Judge each reading by limits that were fitted without any reading of its part."""
    passed = np.empty_like(verdicts.rejected)
    for held_out in held_out_masks(verdicts.part, verdicts.rejected.astype(np.float64)):
        limits = fit_limits(verdicts, present, false_accept_cost, used=~held_out)
        passed[held_out] = verdicts.passed(limits)[held_out]
    return passed


def _loosened_only_on_evidence(
    limits: Limits, present: Limits, verdicts: Verdicts, accepted: Booleans
) -> Limits:
    """A term gets more room only if people accepted parts that are off mainly in that term."""
    leading = verdicts.leading_term(limits.k)
    growth = max(limits.average / present.average, limits.maximum / present.maximum)
    # A little under, so that rounding cannot take it over. Clipped, as a tiny power would overflow.
    as_now = 0.99 * float(np.exp(np.clip(-np.log(growth) / verdicts.terms.power, -20, 20)))
    k_l, k_c, k_h = (
        k
        if verdicts.parts_among(accepted & (leading == term)) >= LEAST_PER_TERM
        else min(k, as_now * present.k[term])
        for term, k in enumerate(limits.k)
    )
    return limits._replace(k=(k_l, k_c, k_h))


def _presented(limits: Limits, present: Limits, power: float) -> Limits:
    """The same tolerance with k of the present overall size, to three digits."""
    size = float(np.prod(np.divide(limits.k, present.k)) ** (1 / 3))
    k_l, k_c, k_h = (_rounded(min(max(k / size, 0.01), 100)) for k in limits.k)
    average, maximum = (limit * size**power for limit in (limits.average, limits.maximum))
    # An average cannot exceed the maximum, so a larger limit on it would only mislead.
    return Limits((k_l, k_c, k_h), _rounded(min(average, maximum)), _rounded(maximum))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
