"""The trends page's figures. Readings are evenly spaced, so that a weekend leaves no gap."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Any

from app.analysis.trends import schemas
from app.analysis.trends.statistics import ControlLimits
from app.scoring.result import Verdict
from app.web import formats
from app.web.charts import ACCENT, FAIL, INK, MUTED, Chart

Figure = dict[str, Any]
_TICKS = 5
_TABLE_ROWS = 50
_CAUSES_SHOWN = 8
# The same in every chart of the stack, so that their readings line up.
_MARGIN = {"l": 56, "r": 16}


def control_charts(chart: schemas.Chart, ewma_weight: float, time_zone: tzinfo) -> list[Chart]:
    if not chart.points:
        return []
    frame, limits = _Frame(chart, time_zone), chart.limits
    symbol, points = chart.component.symbol, chart.points
    readings = [frame.series(symbol, [p.value for p in points], "lines+markers"), frame.fails()]
    tolerance = frame.tolerance()
    title = f"{symbol} at {formats.angle(chart.angle)}"
    smoothed = frame.series("EWMA", [p.ewma for p in points], "lines", width=2.2)
    if limits is None:
        smoothed |= {"line": {"color": INK, "width": 2}, "showlegend": True}
        traces = [*tolerance, *readings, smoothed]
        return [frame.chart(title, "Each reading, and the smoothed level.", traces, main=True)]
    ranges = frame.series("Moving range", [p.moving_range for p in points], "lines")
    return [
        frame.chart(
            title,
            "Each reading. The limit is what this component may use at every angle at once. "
            f"The ±3σ limits come from the first {limits.reference_count} panels shown.",
            [
                frame.band("Long-term ±3σ", limits.long_term),
                frame.control("Short-term ±3σ", limits.individuals),
                *tolerance,
                *readings,
            ],
            main=True,
        ),
        frame.chart(
            "EWMA",
            f"The smoothed level (λ = {ewma_weight:g}). A change of lot can cross these limits; "
            "the drift alarm allows for that.",
            [frame.control("Control limits", limits.ewma), smoothed],
        ),
        frame.chart(
            "Moving range",
            "The step from one reading to the next.",
            [frame.control("Control limits", limits.moving_range), ranges],
        ),
    ]


class _Frame:
    """What the charts of one stack share: the readings' axis, and the marks along it."""

    def __init__(self, chart: schemas.Chart, time_zone: tzinfo) -> None:
        self._chart, self._points = chart, chart.points
        self._times = [f"{p.measured_at.astimezone(time_zone):%d %b %H:%M}" for p in chart.points]
        self._labels = [
            f"{t}, lot {p.batch}" for t, p in zip(self._times, chart.points, strict=True)
        ]
        self._links = [formats.url("/inspections", p.inspection_id) for p in chart.points]
        self._ends = [-0.5, len(chart.points) - 0.5]

    def chart(self, title: str, description: str, data: list[Figure], main: bool = False) -> Chart:
        count = len(self._points)
        ticks = sorted({(2 * n + 1) * count // (2 * _TICKS) for n in range(_TICKS)})
        layout = {
            "xaxis": {
                "range": self._ends,
                "tickvals": ticks,
                "ticktext": [self._times[tick] for tick in ticks],
                "showgrid": False,
                "zeroline": False,
            },
            "margin": _MARGIN,
            "shapes": self._marks(),
            "showlegend": main,
            "legend": {"traceorder": "normal"},
            "hovermode": "closest",
        }
        rows = [
            (time, point.value, point.ewma, point.moving_range, point.verdict)
            for time, point in zip(self._times, self._points, strict=True)
        ][: -_TABLE_ROWS - 1 : -1]
        columns = ("Latest readings", self._chart.component.symbol, "EWMA", "Range", "Verdict")
        return Chart(title, description, data, layout, columns, rows if main else ())

    def series(
        self, name: str, values: Sequence[float | None], mode: str, width: float = 1
    ) -> Figure:
        return {
            "name": name,
            "y": [None if value is None else round(value, 4) for value in values],
            "mode": mode,
            "line": {"color": ACCENT, "width": width},
            "marker": {"size": 4 if len(values) > 100 else 7},
            "text": self._labels,
            "hovertemplate": "%{y:.2f}<br>%{text}<extra></extra>",
            "meta": {"links": self._links},
            "showlegend": False,
        }

    def fails(self) -> Figure:
        at = [n for n, point in enumerate(self._points) if point.verdict is Verdict.FAIL]
        return {
            "name": "Failed",
            "x": at,
            "y": [self._points[n].value for n in at],
            "mode": "markers",
            "marker": {"symbol": "x", "size": 8, "color": FAIL},
            "text": [self._labels[n] for n in at],
            "hovertemplate": "Failed: %{y:.2f}<br>%{text}<extra></extra>",
            "meta": {"links": [self._links[n] for n in at]},
        }

    def tolerance(self) -> list[Figure]:
        upper = [point.upper_limit for point in self._points]
        lower = [point.lower_limit for point in self._points if point.lower_limit is not None]
        traces = []
        for side in filter(None, (upper, lower)):
            steps = [n for n in range(len(side)) if n == 0 or side[n] != side[n - 1]]
            x, y = [*(n - 0.5 for n in steps), self._ends[1]], [*(side[n] for n in steps), side[-1]]
            line = _line("Limit", x, y, color=FAIL, width=1.5, shape="hv")
            traces.append(line | {"showlegend": side is upper})
        return traces

    def control(self, name: str, limits: ControlLimits) -> Figure:
        levels = (limits.lower, limits.centre, limits.upper)
        y = [each for level in levels for each in (level, level, None)]
        return _line(name, [*self._ends, None] * 3, y, color=MUTED, width=1, dash="dot")

    def band(self, name: str, limits: ControlLimits) -> Figure:
        x, y = [*self._ends, *self._ends[::-1]], [limits.lower] * 2 + [limits.upper] * 2
        return _line(name, x, y, width=0) | {"fill": "toself", "fillcolor": "rgba(86,98,115,.12)"}

    def _marks(self) -> list[Figure]:
        shapes = []
        full_height = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
        for number, alarm in enumerate(self._chart.alarms):
            start = self._position(alarm.measured_at)
            end = self._position(alarm.ended_at) if alarm.ended_at else self._ends[1]
            shade = {"type": "rect", "fillcolor": "rgba(255,190,40,.22)", "line": {"width": 0}}
            legend = {"name": "Drift alarm", "showlegend": number == 0}
            shapes.append({"x0": start, "x1": end, **shade, **legend, **full_height})
        ids = [point.inspection_id for point in self._points]
        for number, change in enumerate(self._chart.tolerance_changes):
            first = change.first_inspection_id
            x = ids.index(first) - 0.5 if first else self._ends[1]
            dashed = {"type": "line", "line": {"color": INK, "width": 1.2, "dash": "dash"}}
            legend = {"name": "Tolerance changed", "showlegend": number == 0}
            shapes.append({"x0": x, "x1": x, **dashed, **legend, **full_height})
        return shapes

    def _position(self, moment: datetime) -> float:
        return bisect_left(self._points, moment, key=lambda point: point.measured_at) - 0.5


def _line(name: str, x: Sequence[object], y: Sequence[object], **line: object) -> Figure:
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip"}


def pareto_chart(trend: schemas.Trend) -> Chart | None:
    if not trend.causes:
        return None
    shown = trend.causes[:_CAUSES_SHOWN]
    names = [each.cause for each in shown]
    bars = {
        "type": "bar",
        "orientation": "h",
        "name": "Fails",
        "x": [each.count for each in shown],
        "y": names,
        "marker": {"color": "#b9cff3"},
        "width": min(0.7, 0.18 * len(shown)),
        "texttemplate": "%{x}",
        "insidetextanchor": "start",
        "textangle": 0,
    }
    cumulative = {
        "name": "Cumulative",
        "x": [each.cumulative_share * trend.failed for each in shown],
        "y": names,
        "mode": "lines+markers",
        "line": {"color": INK, "width": 1.5},
        "hoverinfo": "skip",
    }
    shares = (0, 0.5, 1)
    layout = {
        "xaxis": {
            "range": [0, 1.08 * trend.failed],
            "tickvals": [share * trend.failed for share in shares],
            "ticktext": [formats.percent(share, 0) for share in shares],
        },
        "yaxis": {
            "type": "category",
            "autorange": "reversed",
            "showgrid": False,
            "ticksuffix": " ",
        },
    }
    rows = [(c.cause, c.count, formats.percent(c.cumulative_share, 0)) for c in trend.causes]
    columns = ("Cause", "Fails", "Cumulative")
    description = "Each fail's main cause, the commonest first."
    return Chart("Why it fails", description, [bars, cumulative], layout, columns, rows)
