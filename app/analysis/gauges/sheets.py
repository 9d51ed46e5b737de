"""A report's tables as text, so that the terminal, the page and the PDF show the same."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.analysis.gauges.grades import Graded, RrReport, Type1Report

SOURCE_TITLES = {
    "grr": "Gauge R&R",
    "repeatability": "Repeatability",
    "reproducibility": "Reproducibility",
    "appraiser": "Appraiser",
    "interaction": "Part × appraiser",
    "part": "Part to part",
    "error": "Error",
    "total": "Total",
}
_NEED_APPRAISERS = ("reproducibility", "appraiser", "interaction")


@dataclass(frozen=True)
class Sheet:
    """The first column names the row; the others hold figures."""

    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


def figure(value: float | None, pattern: str = ".6g") -> str:
    return "–" if value is None else format(value, pattern)


def sheets_of(report: Graded) -> list[Sheet]:
    if isinstance(report, RrReport):
        return [_components(report), *([_anova(report)] if report.anova else [])]
    return [_type1(report)] if isinstance(report, Type1Report) else []


def _components(report: RrReport) -> Sheet:
    columns = ["Source", "Variance", "SD", "% of variance", "% of total SD", "% of tolerance"]
    shown = len(columns) - (report.tolerance is None)
    rows = [
        [
            SOURCE_TITLES[name],
            figure(row.variance),
            figure(row.sd),
            figure(row.percent_contribution, ".2f"),
            figure(row.percent_total, ".2f"),
            figure(row.percent_tolerance, ".2f"),
        ][:shown]
        for name, row in report.components.items()
        if report.appraisers > 1 or name not in _NEED_APPRAISERS
    ]
    appraisers = f"{report.appraisers} appraisers, " * (report.appraisers > 1)
    note = f"{report.parts} parts, {appraisers}{report.trials} trials; ndc {report.ndc}."
    return Sheet("Components of variation", note, columns[:shown], rows)


def _anova(report: RrReport) -> Sheet:
    return Sheet(
        "Analysis of variance",
        f"The interaction is {'pooled' if report.pooled else 'kept'}." * (report.appraisers > 1),
        ["Source", "DF", "Sum of squares", "Mean square", "F", "p"],
        [
            [
                SOURCE_TITLES[name],
                str(row.degrees),
                figure(row.sum_of_squares),
                figure(row.mean_square),
                figure(row.f, ".3f"),
                figure(row.p, ".3f"),
            ]
            for name, row in report.anova.items()
        ],
    )


def _type1(report: Type1Report) -> Sheet:
    level = f"{100 * (1 - report.alpha):g} %"
    rows = [
        ("Reference", report.reference, ".10g"),
        ("Tolerance", report.tolerance, ".6g"),
        ("Mean", report.mean, ".8g"),
        ("Standard deviation", report.sd, ".6g"),
        ("Bias", report.bias, ".4g"),
        (f"Bias, {level} from", report.bias_low, ".4g"),
        (f"Bias, {level} to", report.bias_high, ".4g"),
        ("t", report.t, ".2f"),
        ("p", report.p, ".3f"),
        ("Cg", report.cg, ".2f"),
        ("Cgk", report.cgk, ".2f"),
        ("u of the system", report.u_ms, ".3g"),
        ("Q_MS, %", report.q_ms, ".2f"),
    ]
    shown = [[name, figure(value, pattern)] for name, value, pattern in rows if value is not None]
    return Sheet("Type 1 study", f"{report.count} readings.", ["Figure", "Value"], shown)
