"""A colour report's facts, tables and charts as plain data, for the page and the PDF alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.analysis.gauges.evidence import SYMBOLS, Differences
from app.analysis.gauges.grades import BiasReport, GaugeVerdict, RrReport
from app.analysis.gauges.grading import (
    BIAS_SHARE,
    CONDITIONAL_PERCENT,
    GOOD_PERCENT,
    LEAST_INDEX,
    Crossed,
)
from app.analysis.gauges.report import KIND_TITLES, Characteristic, GaugeReport
from app.analysis.gauges.sheets import SOURCE_TITLES, Sheet, figure, sheets_of
from app.rules.schemas.gauges import GaugeStudy, StudyKind
from formulas.checks import Floats
from formulas.gauges.crossed import control_limits

_FIGURES = {
    StudyKind.RR: ("GRR, % of the tolerance", (GOOD_PERCENT, CONDITIONAL_PERCENT)),
    StudyKind.TYPE1: ("Cgk", (LEAST_INDEX,)),
    StudyKind.COMPARISON: ("Bias, % of the tolerance", (100 * BIAS_SHARE,)),
}


@dataclass(frozen=True)
class Plot:
    """Each series has a value for each label. `levels` are drawn across it."""

    title: str
    description: str
    style: Literal["bars", "lines", "points"]
    axis: str
    labels: Sequence[str]
    series: Sequence[tuple[str, Sequence[float | None]]]
    levels: Sequence[float] = ()


def facts(study: GaugeStudy) -> list[tuple[str, str]]:
    return [
        ("Study", KIND_TITLES[study.kind]),
        ("Instrument", " and ".join(filter(None, (study.serial, study.other_serial)))),
        ("Master", f"{study.master}, version {study.master_version}"),
        ("Panels", ", ".join(study.panels) or "The master's own"),
        ("Appraisers", ", ".join(study.appraisers) or "None"),
        ("Trials", str(study.trials)),
        *([("Comment", study.comment)] if study.comment else []),
    ]


def by_angle(report: GaugeReport) -> tuple[Sheet, Plot]:
    name, levels = _FIGURES[report.study.kind]
    rows = [report.characteristics[at : at + 3] for at in range(0, len(report.characteristics), 3)]
    labels = [f"{row[0].angle}°" for row in rows]
    sheet = Sheet(
        f"{name}, at each angle",
        "A component's limits are the steps in it that alone reach the master's tolerance.",
        ["Angle", *(text for symbol in SYMBOLS.values() for text in (symbol, "Limits")), "Verdict"],
        [
            [
                label,
                *(text for each in row for text in (_figure(each), _limits(each))),
                max((each.verdict for each in row), key=list(GaugeVerdict).index).words,
            ]
            for label, row in zip(labels, rows, strict=True)
        ],
    )
    series = [
        (symbol, [row[at].figure for row in rows]) for at, symbol in enumerate(SYMBOLS.values())
    ]
    description = f"The verdict changes at {' and '.join(f'{level:g}' for level in levels)}."
    return sheet, Plot(name, description, "bars", "Angle", labels, series, levels)


def in_detail(each: Characteristic, found: Differences) -> tuple[list[Sheet], list[Plot]]:
    values = found.of(each.angle, each.component)
    if each.figures is None:
        return [], []
    if isinstance(each.figures, RrReport):
        return sheets_of(each.figures), _rr_plots(each.figures, values)
    if isinstance(each.figures, BiasReport):
        return [_bias_sheet(each.figures)], _bias_plots(each.figures, values)
    readings, allowed = values.values.ravel(), BIAS_SHARE * (each.upper - each.lower)
    run = Plot(
        "Readings in order",
        f"Minus the master. The lines are at ±{100 * BIAS_SHARE:g} % of the tolerance.",
        "lines",
        "Trial",
        [str(number) for number in range(1, len(readings) + 1)],
        [(each.title, readings.tolist())],
        (-allowed, allowed),
    )
    return sheets_of(each.figures), [run]


def readings_sheet(each: Characteristic, found: Differences) -> Sheet:
    values = found.of(each.angle, each.component)
    return Sheet(
        "Readings",
        f"{each.title}, trial by trial.",
        ["Panel", *(name or "Readings" for name in values.appraisers)],
        [
            [part, *(" ".join(f"{value:+.3f}" for value in trials) for trials in cells)]
            for part, cells in zip(values.parts, values.values, strict=True)
        ],
    )


def _figure(each: Characteristic) -> str:
    if isinstance(each.figures, BiasReport):
        return f"{each.figures.bias:+.3f} ({each.figure:.1f} %)"
    return figure(each.figure, ".2f")


def _limits(each: Characteristic) -> str:
    lower, upper = f"{abs(each.lower):.2f}", f"{each.upper:.2f}"
    return f"±{upper}" if lower == upper else f"−{lower} +{upper}"


def _per_measurer(study: Crossed, values: Floats) -> list[tuple[str, list[float]]]:
    columns = zip(study.appraisers, values.T, strict=True)
    return [(name or "Readings", column.tolist()) for name, column in columns]


def _rr_plots(report: RrReport, study: Crossed) -> list[Plot]:
    means, ranges = control_limits(study.values)
    people = report.appraisers > 1
    sources = ["grr", "repeatability", *["reproducibility"] * people, "part"]
    shares: Mapping[str, str] = {
        "% of variance": "percent_contribution",
        "% of total SD": "percent_total",
        "% of tolerance": "percent_tolerance",
    }
    plots = [
        Plot(
            "Components of variation",
            "The gauge's bars should be small.",
            "bars",
            "Source",
            [SOURCE_TITLES[source] for source in sources],
            [
                (name, [getattr(report.components[source], share) for source in sources])
                for name, share in shares.items()
            ],
        ),
        Plot(
            "Range chart",
            "A range above the upper line points to a slip in measuring.",
            "lines",
            "Panel",
            study.parts,
            _per_measurer(study, np.ptp(study.values, axis=2)),
            [level for level in (ranges.lower, ranges.upper) if level],
        ),
        Plot(
            "Mean chart and interaction" if people else "Mean chart",
            "Most means should lie outside the lines." + " Curves should run parallel." * people,
            "lines",
            "Panel",
            study.parts,
            _per_measurer(study, study.values.mean(axis=2)),
            (means.lower, means.upper),
        ),
        _scatter("Readings by panel", "Every reading.", "Panel", study.parts, study.values),
    ]
    if people:
        around = (study.values - study.values.mean(axis=(1, 2), keepdims=True)).swapaxes(0, 1)
        description = "Every reading, minus its panel's mean."
        plots.append(
            _scatter("Readings by appraiser", description, "Appraiser", study.appraisers, around)
        )
    return plots


def _scatter(title: str, about: str, axis: str, labels: Sequence[str], values: Floats) -> Plot:
    columns = values.reshape(len(labels), -1).T
    return Plot(title, about, "points", axis, labels, [("", each.tolist()) for each in columns])


def _bias_sheet(report: BiasReport) -> Sheet:
    level = f"{100 * (1 - report.alpha):g} %"
    rows = [
        ["Bias", f"{report.bias:+.3f}"],
        [f"{level} interval", f"{report.bias_low:+.3f} to {report.bias_high:+.3f}"],
        ["Allowed", f"±{report.allowed:.3f}"],
    ]
    return Sheet("Bias", "The second instrument minus the first.", ["Figure", "Value"], rows)


def _bias_plots(report: BiasReport, study: Crossed) -> list[Plot]:
    means = study.values.mean(axis=2)
    both, name = _per_measurer(study, means), " − ".join(reversed(study.appraisers))
    return [
        Plot("Each panel", "Its mean, minus the master.", "lines", "Panel", study.parts, both),
        Plot(
            "Difference on each panel",
            "The lines mark the allowed bias.",
            "bars",
            "Panel",
            study.parts,
            [(name, (means[:, 1] - means[:, 0]).tolist())],
            (-report.allowed, report.allowed),
        ),
    ]
