"""A colour study's report: dL, da and db at each angle, each against its own limits.

Never dE: it has no sign, so panels on opposite sides of the master would look alike.
"""

from collections.abc import Iterator

from pydantic import Field

from app.analysis.gauges.evidence import SYMBOLS, Differences, Evidence, LabComponent
from app.analysis.gauges.grades import (
    BiasReport,
    GaugeVerdict,
    RrOptions,
    RrReport,
    Type1Options,
    Type1Report,
)
from app.analysis.gauges.grading import Crossed, grade_bias, grade_rr, grade_type1
from app.core.schema import Model
from app.rules.schemas.gauges import GaugeStudy, StudyKind
from formulas.gauges.readings import GaugeError

KIND_TITLES = {
    StudyKind.RR: "Repeatability and reproducibility",
    StudyKind.TYPE1: "Type 1 study",
    StudyKind.COMPARISON: "Two instruments",
}
_SHARING = {
    GaugeVerdict.GOOD: "They may share a master. ",
    GaugeVerdict.UNACCEPTABLE: "They may not share a master. ",
}

Figures = RrReport | Type1Report | BiasReport


class Characteristic(Model):
    """One signed component at one angle."""

    angle: int
    component: LabComponent
    lower: float = Field(description="The step that alone reaches the master's tolerance.")
    upper: float
    verdict: GaugeVerdict
    summary: str
    figure: float | None = Field(description="Cgk, or else GRR or bias in % of the tolerance.")
    figures: Figures | None

    @property
    def title(self) -> str:
        return f"{SYMBOLS[self.component]} at {self.angle}°"


class GaugeReport(Model):
    verdict: GaugeVerdict
    summary: str
    worst: Characteristic | None
    statement: str | None = Field(description="The method, alpha and base, in words.")
    notes: list[str]
    simulated: bool
    characteristics: list[Characteristic]
    study: GaugeStudy


def report_on(evidence: Evidence) -> tuple[GaugeReport, Differences | None]:
    study = evidence.study
    found, worst, characteristics = None, None, []
    try:
        found = evidence.differences()
    except GaugeError as error:
        summary = str(error)
    else:
        characteristics = list(_characteristics(study, found))
        worst = max(characteristics, key=_badness)
        sharing = _SHARING.get(worst.verdict, "") if study.other_serial else ""
        summary = f"{sharing}The worst is {worst.title}: {worst.summary}"
    report = GaugeReport(
        verdict=worst.verdict if worst else GaugeVerdict.NOT_JUDGED,
        summary=summary,
        worst=worst,
        statement=next((each.figures.statement for each in characteristics if each.figures), None),
        notes=[*(worst.figures.notes if worst and worst.figures else ()), *_uncounted(evidence)],
        simulated=evidence.simulated,
        characteristics=characteristics,
        study=study,
    )
    return report, found


def _characteristics(study: GaugeStudy, found: Differences) -> Iterator[Characteristic]:
    for row, angle in enumerate(found.angles):
        for column, component in enumerate(SYMBOLS):
            lower, upper = float(found.lower[row, column]), float(found.upper[row, column])
            figure, figures = None, None
            try:
                figure, figures = _graded(study, found.of(angle, component), upper - lower)
                summary = figures.summary
            except GaugeError as error:
                summary = str(error)
            yield Characteristic(
                angle=angle,
                component=component,
                lower=lower,
                upper=upper,
                verdict=(figures and figures.verdict) or GaugeVerdict.NOT_JUDGED,
                summary=summary,
                figure=figure,
                figures=figures,
            )


def _graded(study: GaugeStudy, values: Crossed, tolerance: float) -> tuple[float | None, Figures]:
    if tolerance <= 0:
        raise GaugeError("The master's limits on this component leave no room between them")
    if study.kind is StudyKind.TYPE1:
        options = Type1Options(reference=0, tolerance=tolerance, alpha=study.alpha)
        single = grade_type1(values.values.ravel(), options)
        return single.cgk, single
    if study.kind is StudyKind.COMPARISON:
        bias = grade_bias(values, tolerance, study.alpha)
        return bias.percent_tolerance, bias
    rr = grade_rr(values, RrOptions(method=study.method, alpha=study.alpha, tolerance=tolerance))
    return rr.percent_tolerance, rr


def _badness(each: Characteristic) -> tuple[int, float]:
    sign = -1 if isinstance(each.figures, Type1Report) else 1
    return list(GaugeVerdict).index(each.verdict), sign * (each.figure or 0)


def _uncounted(evidence: Evidence) -> list[str]:
    """An auditor must see whether readings were picked."""
    unusable = [each for each in evidence.readings if each.unusable]
    notes = []
    if replaced := len(evidence.readings) - len(unusable) - len(evidence.standing):
        notes.append(f"Readings replaced by measuring their step again: {replaced}")
    if unusable:
        notes.append(
            f"Readings kept but not usable: {len(unusable)}. The last: {unusable[-1].unusable[0]}"
        )
    return notes
