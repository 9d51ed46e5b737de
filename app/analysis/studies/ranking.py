"""One formula's figures against the visual evidence."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import formulas
from app.analysis.studies.formula_choice import FormulaChoice
from app.analysis.studies.report import Acceptability, CentreFigures, FormulaFigures
from app.analysis.studies.schemas import Index
from app.scoring.tolerance import KFactors
from formulas.checks import Floats
from formulas.studies import acceptability, agreement
from formulas.studies.pairs import Integers, Views


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays have a value per answered view."""

    views: Views
    pair: Integers
    centres: dict[str, Integers]
    weight: Floats
    delta_v: Floats
    weightings: dict[Index, Floats]
    passes: Floats
    fails: Floats
    logit: Floats
    unweighted_scale: bool

    @cached_property
    def ranked(self) -> Integers:
        return np.flatnonzero(~np.isnan(self.delta_v))

    @cached_property
    def judged(self) -> Integers:
        """The views with passes or fails."""
        return np.flatnonzero(self.passes + self.fails)

    @property
    def can_rank(self) -> bool:
        return len(self.ranked) >= 3

    def stress_weights(self, index: Index) -> tuple[Floats, Floats]:
        """The ranked views' weights in the sums of STRESS, and in its factor F."""
        plain = self.weight[self.ranked]
        weights = plain if index == "stress" else plain * self.weightings[index][self.ranked]
        return weights, plain if self.unweighted_scale else weights


def figures(
    choice: FormulaChoice, terms: formulas.Terms, delta_e: Floats, evidence: Evidence
) -> FormulaFigures:
    found: dict[str, Any] = {**choice._asdict(), "undefined": int(np.isnan(delta_e).sum())}
    if found["undefined"]:
        return FormulaFigures(**found)
    if evidence.can_rank:
        found |= _agreement(delta_e[evidence.ranked], evidence)
    return FormulaFigures(
        **found,
        just_noticeable=_just_noticeable(delta_e, evidence, slice(None)),
        acceptability=_acceptability(terms, delta_e, evidence),
        centres=[_centre(name, terms, delta_e, evidence) for name in evidence.centres],
    )


def _agreement(delta_e: Floats, evidence: Evidence) -> dict[str, Any]:
    delta_v = evidence.delta_v[evidence.ranked]

    def stress(index: Index) -> float:
        weights, in_scale = evidence.stress_weights(index)
        return formulas.stress(delta_e, delta_v, weights, scale_weights=in_scale)

    return {
        "stress": stress("stress"),
        "wstress": {index: stress(index) for index in evidence.weightings},
        **agreement.best_line(delta_e, delta_v, evidence.weight[evidence.ranked])._asdict(),
    }


def _just_noticeable(delta_e: Floats, evidence: Evidence, views: Integers | slice) -> float | None:
    if (share := evidence.weightings.get("just-noticeable")) is None:
        return None
    return agreement.just_noticeable_difference(
        delta_e[views], share[views] * evidence.weight[views]
    )


def _acceptability(
    terms: formulas.Terms, delta_e: Floats, evidence: Evidence
) -> Acceptability | None:
    judged = evidence.judged
    passes, fails = evidence.passes[judged], evidence.fails[judged]
    found = acceptability.threshold(delta_e[judged], passes, fails, evidence.pair[judged])
    if found is None:
        return None
    factors = _factors(terms, evidence, judged)
    threshold = correlation = None
    if factors:
        weighted, split = terms.delta_e(factors.as_tuple()), ~np.isnan(evidence.logit)
        threshold = acceptability.crossing(weighted[judged], passes, fails)
        line = agreement.best_line(weighted[split], evidence.logit[split], evidence.weight[split])
        correlation = line.correlation
    return Acceptability(
        threshold=found.value,
        error=found.error,
        held_out_error=found.held_out_error,
        factors=factors,
        threshold_with_factors=threshold,
        correlation_with_factors=correlation,
    )


def _factors(terms: formulas.Terms, evidence: Evidence, views: Integers) -> KFactors | None:
    found = acceptability.regress_factors(terms.of_rows(views), evidence.logit[views])
    return KFactors(l=found[0], c=found[1], h=found[2]) if found else None


def _centre(name: str, terms: formulas.Terms, delta_e: Floats, evidence: Evidence) -> CentreFigures:
    views = evidence.centres[name]
    judged = views[evidence.passes[views] + evidence.fails[views] > 0]
    return CentreFigures(
        centre=name,
        just_noticeable=_just_noticeable(delta_e, evidence, views),
        threshold=acceptability.crossing(
            delta_e[judged], evidence.passes[judged], evidence.fails[judged]
        ),
        factors=_factors(terms, evidence, judged),
    )
