"""A whole study, from a dataset to its report."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np

from app.analysis.studies.dataset import Dataset
from app.analysis.studies.formula_choice import choose, every_formula
from app.analysis.studies.ranking import Evidence, figures
from app.analysis.studies.report import FitFigures, FormulaFigures, FTest, StudyReport
from app.analysis.studies.schemas import Index, StudyOptions
from app.analysis.studies.visual import Visual, visual_evidence
from app.core.errors import BadInput
from app.core.version import SOFTWARE_VERSION
from formulas import ColourError
from formulas.checks import Floats
from formulas.studies import agreement
from formulas.studies.fitting import FitProblem

_WEIGHTING_NEEDS = {
    "spread": "two observers who differ, or a column sd, for every view",
    "spread-squared": "two observers who differ, or a column sd, for every view",
    "just-noticeable": 'a column noticeable, with some answers of 1 ("just noticeable")',
}


@dataclass(frozen=True, eq=False)
class Study:
    """The report, and what plots need: each formula's dE for the views of the evidence."""

    report: StudyReport
    evidence: Evidence
    delta_e: dict[str, Floats]


def run_study(dataset: Dataset, options: StudyOptions) -> Study:
    try:
        return _run(dataset, options)
    except ColourError as error:
        raise BadInput(str(error)) from None


def _run(dataset: Dataset, options: StudyOptions) -> Study:
    visual = visual_evidence(dataset, options)
    evidence = _answered(dataset, visual, options)
    if not (evidence.can_rank or (evidence.passes.any() and evidence.fails.any())):
        raise BadInput(
            "A study needs at least 3 views with a visual difference, or both passes and fails."
        )
    index = options.rank_by or ("just-noticeable" if visual.kind == "noticeable" else "stress")
    if index != "stress" and index not in evidence.weightings:
        raise BadInput(f"Ranking by {index} needs {_WEIGHTING_NEEDS[index]}.")

    found, delta_e = [], {}
    names = options.formulas or every_formula(with_variants=evidence.views.with_flop > 0)
    for choice in map(choose, dict.fromkeys(names)):
        terms = evidence.views.terms(choice.formula, choice.parameters, options.formula_weights)
        delta_e[choice.name] = terms.delta_e().round(12)
        found.append(figures(choice, terms, delta_e[choice.name], evidence))
    found.sort(key=lambda each: _place(each, index))

    fits, fit_notes = _fits(evidence, index, options)
    report = StudyReport(
        simulated=dataset.simulated,
        pairs=int(np.count_nonzero(np.bincount(evidence.pair))),
        views=len(evidence.ranked),
        answers=visual.kind,
        ranked_by=index,
        unweighted_scale=options.unweighted_scale,
        formulas=found,
        f_test=_f_test(found, index, len(evidence.ranked)),
        panel=visual.panel,
        grey_scales=dataset.grey_scales,
        fits=fits,
        notes=[*dataset.notes, *_notes(evidence, found), *fit_notes],
        software_version=SOFTWARE_VERSION,
    )
    return Study(report, evidence, delta_e)


def _answered(dataset: Dataset, visual: Visual, options: StudyOptions) -> Evidence:
    chosen = np.flatnonzero(~np.isnan(visual.delta_v) | (visual.passes + visual.fails > 0))
    has_figures_by_centre = dataset.answers.keys() - {"difference"}
    centre = (
        np.array(dataset.centre, dtype=object)[chosen] if has_figures_by_centre else np.empty(0)
    )
    weight = dataset.weight[chosen]
    counts = ~np.isnan(visual.delta_v) & (visual.delta_v > 0)
    return Evidence(
        views=dataset.views(chosen),
        pair=dataset.pair[chosen],
        centres={
            str(name): np.flatnonzero(centre == name) for name in dict.fromkeys(centre) if name
        },
        weight=weight,
        delta_v=visual.delta_v[chosen],
        weightings={name: w[chosen] for name, w in visual.weightings.items() if w[counts].any()},
        passes=visual.passes[chosen] * weight,
        fails=visual.fails[chosen] * weight,
        logit=visual.logit[chosen],
        unweighted_scale=options.unweighted_scale,
    )


def _place(formula: FormulaFigures, index: Index) -> tuple[float, float]:
    value, acceptability = formula.index(index), formula.acceptability
    return math.inf if value is None else value, acceptability.error if acceptability else math.inf


def _f_test(found: list[FormulaFigures], index: Index, view_count: int) -> FTest | None:
    values = {each.name: value for each in found if (value := each.index(index)) is not None}
    if not values:
        return None
    low = agreement.critical_f(view_count)
    ratios = agreement.f_ratios(np.array(list(values.values())))
    return FTest(names=list(values), ratios=ratios.tolist(), low=low, high=1 / low)


def _fits(
    evidence: Evidence, index: Index, options: StudyOptions
) -> tuple[list[FitFigures], list[str]]:
    if not options.fit:
        return [], []
    ranked = evidence.ranked
    weights = np.zeros((2, len(evidence.views)))
    weights[:, ranked] = evidence.stress_weights(index)
    problem = FitProblem(
        evidence.views,
        evidence.pair,
        np.nan_to_num(evidence.delta_v),
        weights[0],
        weights[1],
        options.formula_weights,
        options.a4_floor,
    )
    names = [name for name in dict.fromkeys(options.fit) if problem.acts(name)]
    notes = []
    if idle := [name for name in dict.fromkeys(options.fit) if name not in names]:
        notes.append(f"Not fitted, as no view depends on them: {', '.join(idle)}.")
    if names and not evidence.views.with_flop:
        notes.append(
            "These views have no flop. A tolerance uses fitted coefficients only on readings "
            "with five or six angles."
        )
    fits = []
    for together in [[name] for name in names] if options.fit_singly or not names else [names]:
        fit = problem.fit(together)._asdict()
        fits.append(
            FitFigures(fitted=list(together), parameters=asdict(fit.pop("coefficients")), **fit)
        )
    return fits, notes


def _notes(evidence: Evidence, found: list[FormulaFigures]) -> Iterator[str]:
    views = evidence.views
    if views.with_flop < len(views) and any(each.formula == "audi2000" for each in found):
        yield (
            f"{len(views) - views.with_flop:,} of {len(views):,} views lack the other angles that "
            "give a flop, so audi2000 scores them as audi2000nf does."
        )
    if not evidence.can_rank:
        yield (
            "STRESS needs at least 3 views on which observers' verdicts differ. "
            "The formulas are in order of their threshold's error instead."
        )
    elif left_out := len(views) - len(evidence.ranked):
        yield f"{left_out:,} views count only for thresholds: they have no dV."
    for each in found:
        if each.undefined:
            yield f"{each.name} is not ranked: it is undefined for {each.undefined:,} of the views."
