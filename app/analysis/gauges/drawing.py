"""A report's charts, drawn as vectors for its PDF."""

import math
from collections.abc import Sequence
from typing import Any

from reportlab.graphics.charts.barcharts import VerticalBarChart
from reportlab.graphics.charts.linecharts import HorizontalLineChart
from reportlab.graphics.shapes import Drawing, Line, String
from reportlab.graphics.widgets.markers import Marker
from reportlab.pdfbase.pdfmetrics import stringWidth

from app.analysis.gauges.views import Plot
from app.foundation.pdf import style
from app.foundation.pdf.style import LOOKS, WIDTH, shortened

HEIGHT = 150
_LEFT, _BOTTOM, _TOP = 32, 20, 44
_MOST_LABELS = 12


def side_by_side(plots: Sequence[Plot]) -> Drawing:
    drawing, width = Drawing(WIDTH, HEIGHT), WIDTH / len(plots)
    for index, plot in enumerate(plots):
        _draw(drawing, plot, index * width, width - 10)
    return drawing


def _draw(drawing: Drawing, plot: Plot, left: float, width: float) -> None:
    chart: Any = VerticalBarChart() if plot.style == "bars" else HorizontalLineChart()
    chart.x, chart.y = left + _LEFT, _BOTTOM
    chart.width, chart.height = width - _LEFT, HEIGHT - _BOTTOM - _TOP
    chart.data = [values for _, values in plot.series]
    low, high = _set_axes(chart, plot)
    drawing.add(chart)
    for level in plot.levels:
        y = chart.y + chart.height * (level - low) / (high - low)
        dashed: dict[str, Any] = {"strokeColor": style.FAIL, "strokeDashArray": (4, 2)}
        drawing.add(Line(chart.x, y, chart.x + chart.width, y, strokeWidth=0.7, **dashed))
    drawing.add(String(left, HEIGHT - 14, plot.title, fontName=style.BOLD, fontSize=8))
    small: dict[str, Any] = {"fontName": style.REGULAR, "fontSize": 7, "fillColor": style.MUTED}
    drawing.add(String(left, HEIGHT - 24, shortened(plot.description, 7, width), **small))
    x = chart.x
    for index, (name, _) in enumerate(plot.series):
        colour, shape = LOOKS[index % len(LOOKS) if name else 0]
        look = {"kind": shape, "size": 3.5, "strokeColor": colour}
        look["fillColor"] = colour if "Filled" in shape else None
        if plot.style == "bars":
            chart.bars[index].fillColor, chart.bars[index].strokeColor = colour, None
            look["kind"] = "FilledSquare"
        else:
            line = chart.lines[index]
            line.strokeColor, line.strokeWidth, line.symbol = colour, 1, Marker(**look)
            chart.joinedLines = plot.style == "lines"
        if name:
            label = shortened(name, 7, chart.width / len(plot.series) - 14)
            drawing.add(Marker(x=x + 2, y=HEIGHT - 35, **look))
            drawing.add(String(x + 7, HEIGHT - 37.5, label, **small))
            x += stringWidth(label, style.REGULAR, 7) + 14


def _set_axes(chart: Any, plot: Plot) -> tuple[float, float]:
    across, up = chart.categoryAxis, chart.valueAxis
    every = math.ceil(len(plot.labels) / _MOST_LABELS)
    room = every * chart.width / len(plot.labels)
    across.categoryNames = [
        "" if index % every else shortened(label, 6.5, room)
        for index, label in enumerate(plot.labels)
    ]
    across.joinAxisMode = "bottom"
    shown = [value for _, values in plot.series for value in values if value is not None]
    shown += [*plot.levels, *[0] * (plot.style == "bars")]
    margin = 0.06 * (max(shown) - min(shown)) or 1
    up.valueMin, up.valueMax = min(shown) and min(shown) - margin, max(shown) + margin
    up.labelTextFormat = lambda value: f"{round(value, 9):zg}"
    up.visibleGrid, up.gridStrokeColor, up.gridStrokeWidth = True, style.RULE, 0.4
    for axis in (across, up):
        axis.strokeColor, axis.strokeWidth = style.MUTED, 0.5
        axis.labels.fontName, axis.labels.fontSize = style.REGULAR, 6.5
    return up.valueMin, up.valueMax
