"""What the answers say of each view: its dV, its weights, and its passes and fails."""

from dataclasses import dataclass, replace

import numpy as np

from app.analysis.studies.dataset import Dataset
from app.analysis.studies.report import ObserverFigures, PanelFigures
from app.analysis.studies.schemas import AnswerKind, Index, StudyOptions
from app.core.errors import BadInput
from formulas.checks import Floats
from formulas.studies import observers
from formulas.studies.acceptability import logit_scale
from formulas.studies.agreement import spread_weights
from formulas.studies.observers import Answers

_KINDS: dict[AnswerKind, str] = {
    "difference": "dV or grade",
    "verdict": "verdict, category or rejection_rate",
    "noticeable": "noticeable",
}
_JUST_NOTICEABLE = 1


@dataclass(frozen=True, eq=False)
class Visual:
    """Arrays have a value per view of the dataset; dV is NaN where the answers give none."""

    kind: AnswerKind
    delta_v: Floats
    weightings: dict[Index, Floats]
    passes: Floats
    fails: Floats
    panel: PanelFigures | None

    @property
    def logit(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return logit_scale(self.fails / (self.passes + self.fails))


def visual_evidence(dataset: Dataset, options: StudyOptions) -> Visual:
    kind = _kind_of_answer(dataset, options.answers)
    if kind != "difference" and options.outliers != "keep":
        raise BadInput("Outliers can be removed only from answers of dV or grade.")
    count = len(dataset)
    given, fails = _totals(dataset.answers.get("verdict"), count)
    visual = Visual(kind, np.full(count, np.nan), {}, given - fails, fails, None)
    if noticed := dataset.answers.get("noticeable"):
        just = replace(noticed, value=(noticed.value == _JUST_NOTICEABLE).astype(np.float64))
        asked, just_noticed = _totals(just, count)
        visual.weightings["just-noticeable"] = just_noticed / np.maximum(asked, 1)
    if kind == "verdict":
        return replace(visual, delta_v=visual.logit)
    if kind == "noticeable":
        # Huertas et al.: all just-noticeable differences are one size; others are left out.
        return replace(
            visual, delta_v=np.where(visual.weightings["just-noticeable"] > 0, 1, np.nan)
        )
    return _from_differences(visual, dataset, options)


def _kind_of_answer(dataset: Dataset, asked: AnswerKind | None) -> AnswerKind:
    for kind in _KINDS if asked is None else [asked]:
        if kind in dataset.answers:
            return kind
    if asked:
        raise BadInput(f"Every file needs answers in a column {_KINDS[asked]}.")
    raise BadInput("The files have no kind of answer in common; study them apart.")


def _totals(answers: Answers | None, count: int) -> tuple[Floats, Floats]:
    """How many answers each view has, and their sum."""
    if answers is None:
        return np.zeros(count), np.zeros(count)
    given = np.bincount(answers.view, minlength=count).astype(np.float64)
    return given, np.bincount(answers.view, answers.value, count).astype(np.float64)


def _from_differences(visual: Visual, dataset: Dataset, options: StudyOptions) -> Visual:
    answers = kept = dataset.answers["difference"]
    if options.outliers != "keep":
        kept = answers.where(~observers.outliers(answers, options.outliers == "per-view"))
    delta_v, deviation = observers.panel_mean(kept, len(dataset))
    deviation = np.where(np.isnan(dataset.deviation), deviation.round(9), dataset.deviation)
    judged = ~np.isnan(delta_v)
    weightings = dict(visual.weightings)
    if not np.isnan(deviation[judged]).any() and deviation[judged].any():
        spread = np.zeros(len(dataset))
        spread[judged] = spread_weights(delta_v[judged], deviation[judged])
        weightings |= {"spread": spread, "spread-squared": spread**2}
    panel = None
    if len(answers.value) > judged.sum():
        panel = _panel(dataset, kept, removed=len(answers.value) - len(kept.value))
    return replace(visual, delta_v=delta_v, weightings=weightings, panel=panel)


def _panel(dataset: Dataset, answers: Answers, removed: int) -> PanelFigures:
    found = observers.variability(answers, len(dataset))
    return PanelFigures(
        answers=len(answers.value) + removed,
        outliers_removed=removed,
        intra=observers.mean_of_known([each.intra for each in found]),
        inter=observers.mean_of_known([each.inter for each in found]),
        observers=[
            ObserverFigures(
                name=dataset.observers[each.observer], intra=each.intra, inter=each.inter
            )
            for each in found
        ],
    )
