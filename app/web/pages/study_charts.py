"""The plots of a study and of a learned tolerance."""

from typing import TYPE_CHECKING, Any

import numpy as np

from app.analysis.studies.report import FormulaFigures, FTest, StudyReport
from app.web.charts import ACCENT, FAIL, INK, MUTED, PASS, SERIES, Chart

# Every module here is imported at start-up, and these would bring scipy with them.
if TYPE_CHECKING:
    from app.analysis.learning.proposing import Learning
    from app.analysis.studies.study import Study

_MOST_POINTS = 4000
_PALE = "#b9c2cf"


def study_charts(study: "Study") -> dict[str, Chart]:
    report, best = study.report, study.report.formulas[0]
    charts = {}
    if report.f_test:
        charts["ranking"] = _ranking(report, report.f_test)
        charts["agreement"] = _agreement(study, best)
        charts["f_test"] = _f_test(report.f_test)
    if best.acceptability:
        charts["threshold"] = _threshold(study, best.name, best.acceptability.threshold)
    return charts


def _ranking(report: StudyReport, test: FTest) -> Chart:
    values = [each.index(report.ranked_by) for each in report.formulas[: len(test.names)]]
    colours = [_PALE if row[0] > test.high else ACCENT for row in test.ratios]
    layout: dict[str, Any] = {
        "xaxis": {"title": {"text": report.index_title}},
        "yaxis": {"autorange": "reversed", "type": "category", "dtick": 1, "ticksuffix": " "},
    }
    description = "Lower is better. Pale bars are significantly worse than the best."
    if report.panel and report.panel.inter is not None and report.ranked_by == "stress":
        layout["shapes"] = [_upright(report.panel.inter)]
        description += " The dashed line is how well one observer agrees with the panel."
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": test.names,
        "marker": {"color": colours},
    }
    return Chart("Agreement with the observers", description, [bars], layout)


def _agreement(study: "Study", best: FormulaFigures) -> Chart:
    ranked = study.evidence.ranked
    shown = ranked[:: -(-len(ranked) // _MOST_POINTS)]
    delta_e = study.delta_e[best.name][shown].round(3)
    data: list[dict[str, Any]] = [
        {
            "type": "scatter",
            "mode": "markers",
            "x": delta_e,
            "y": study.evidence.delta_v[shown].round(3),
            "marker": {"color": SERIES[0], "size": 5, "opacity": 0.5},
            "hovertemplate": "ΔE %{x}, ΔV %{y}<extra></extra>",
        }
    ]
    if best.slope is not None and best.intercept is not None:
        ends = np.array([delta_e.min(), delta_e.max()])
        line = {
            "x": ends,
            "y": best.intercept + best.slope * ends,
            "line": {"color": INK, "width": 1.5},
        }
        data.append({"type": "scatter", "mode": "lines", "hoverinfo": "skip", **line})
    return Chart(
        f"Seen against computed: {best.name}",
        f"{len(shown):,} of {len(ranked):,} views, and the least-squares line.",
        data,
        _axes("Computed ΔE", "Visual ΔV") | {"showlegend": False},
    )


def _f_test(test: FTest) -> Chart:
    ratios = np.array(test.ratios)
    numbers = [str(place + 1) for place in range(len(test.names))]
    cells = {
        "type": "heatmap",
        "x": numbers,
        "y": [f"{name}  {number}" for name, number in zip(test.names, numbers, strict=True)],
        "z": (ratios > test.high).astype(int) - (ratios < test.low),
        "customdata": ratios,
        "zmin": -1,
        "zmax": 1,
        "colorscale": [[0, SERIES[0]], [0.5, "#e8ecf1"], [1, SERIES[1]]],
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "hovertemplate": "%{y} against %{x}: %{customdata:.2f}<extra></extra>",
    }
    axis = {"type": "category", "dtick": 1, "showgrid": False}
    return Chart(
        "F-test",
        f"The row is significantly better than the column where blue (F under {test.low:.3f}), "
        f"and worse where orange (over {test.high:.3f}).",
        [cells],
        {
            "xaxis": axis | {"tickangle": 0, "tickfont": {"size": 9}},
            "yaxis": axis | {"autorange": "reversed"},
        },
        ["Row / column", *test.names],
        [[name, *row] for name, row in zip(test.names, test.ratios, strict=True)],
    )


def _threshold(study: "Study", name: str, threshold: float) -> Chart:
    from formulas.studies.acceptability import cumulative_curves

    evidence, judged = study.evidence, study.evidence.judged
    delta_e, *shares = cumulative_curves(
        study.delta_e[name][judged], evidence.passes[judged], evidence.fails[judged]
    )
    step = -(-len(delta_e) // _MOST_POINTS)
    styles = (("Passes at or above", PASS, "solid"), ("Fails at or below", FAIL, "dot"))
    curves = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": label,
            "x": delta_e[::step].round(3),
            "y": (100 * share[::step]).round(1),
            "line": {"color": colour, "dash": dash},
        }
        for share, (label, colour, dash) in zip(shares, styles, strict=True)
    ]
    return Chart(
        f"Acceptability threshold: {name}",
        f"The cumulative curves of passes and fails cross at {threshold:.2f}.",
        curves,
        _axes("Computed ΔE", "Share of answers, %") | {"shapes": [_upright(threshold)]},
    )


def learning_charts(learning: "Learning") -> list[Chart]:
    """Each judged reading against the present limits, and against the proposed ones."""
    learned, verdicts = learning.learned, learning.verdicts
    if verdicts is None:
        return []
    tolerances = {"Present tolerance": learned.present}
    if learned.proposal:
        tolerances["Proposed tolerance"] = learned.proposal.tolerance
    charts = []
    for title, tolerance in tolerances.items():
        average, maximum = verdicts.scores(tolerance.k.as_tuple())
        points = [
            {
                "type": "scatter",
                "mode": "markers",
                "name": label,
                "x": average[chosen].round(3),
                "y": maximum[chosen].round(3),
                "marker": {"color": colour, "symbol": symbol, "size": 7, "opacity": 0.75},
            }
            for label, chosen, colour, symbol in (
                ("Looked acceptable", ~verdicts.rejected, PASS, "circle-open"),
                ("Looked unacceptable", verdicts.rejected, FAIL, "x"),
            )
        ]
        box = {"type": "rect", "x0": 0, "y0": 0, "x1": tolerance.average, "y1": tolerance.maximum}
        box |= {
            "layer": "below",
            "fillcolor": "rgba(21,115,71,0.08)",
            "line": {"color": MUTED, "width": 1},
        }
        layout = _axes("Average ΔE", "Maximum ΔE") | {"shapes": [box], "showlegend": True}
        description = "What lies in the box passes; a cross inside it is a false accept."
        charts.append(Chart(title, description, points, layout))
    return charts


def _axes(across: str, up: str) -> dict[str, Any]:
    titles = {"xaxis": across, "yaxis": up}
    return {axis: {"title": {"text": text}, "rangemode": "tozero"} for axis, text in titles.items()}


def _upright(x: float) -> dict[str, Any]:
    line = {"color": INK, "width": 1.5, "dash": "dash"}
    return {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper", "line": line}
