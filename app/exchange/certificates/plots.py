"""dE against the angle, drawn as vectors."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from reportlab.graphics.charts.lineplots import LinePlot
from reportlab.graphics.shapes import Drawing, Line, String
from reportlab.graphics.widgets.markers import Marker

from app.foundation.pdf import style
from app.foundation.pdf.style import LOOKS, WIDTH, shortened

HEIGHT = 150
_LEGEND_WIDTH = 150
_PLOT_WIDTH = int(WIDTH) - _LEGEND_WIDTH - 38
_ROW = 12


@dataclass(frozen=True)
class Curve:
    name: str
    delta_e: Mapping[int, float]


def delta_e_plot(title: str, curves: Sequence[Curve], limits: Collection[float]) -> Drawing:
    """Of more curves than can be told apart, the highest are named and the others grey."""
    if len(curves) > len(LOOKS):
        curves = sorted(curves, key=lambda curve: -max(curve.delta_e.values()))
    angles = sorted({angle for curve in curves for angle in curve.delta_e})
    ends = (-0.4, len(angles) - 0.6)
    plot = LinePlot()
    plot.x, plot.y, plot.width, plot.height = 26, 22, _PLOT_WIDTH, HEIGHT - 46
    plot.data = [
        *([(angles.index(angle), value) for angle, value in c.delta_e.items()] for c in curves),
        *([(end, limit) for end in ends] for limit in limits),
    ]
    _set_axes(plot, angles, ends)
    drawing = Drawing(WIDTH, HEIGHT)
    drawing.add(plot)
    drawing.add(String(0, HEIGHT - 15, title, fontName=style.BOLD, fontSize=8))
    left, y = WIDTH - _LEGEND_WIDTH, HEIGHT - 28

    def legend(name: str, line: Line) -> None:
        nonlocal y
        drawing.add(line)
        label = shortened(name, 7.5, _LEGEND_WIDTH - 22)
        drawing.add(String(left + 22, y - 2.5, label, fontName=style.REGULAR, fontSize=7.5))
        y -= _ROW

    for index, curve in enumerate(curves):
        line = plot.lines[index]
        if index >= len(LOOKS):
            line.strokeColor, line.strokeWidth, line.symbol = style.MUTED, 0.3, None
            continue
        colour, shape = LOOKS[index]
        look = {
            "size": 4,
            "strokeColor": colour,
            "fillColor": colour if "Filled" in shape else None,
        }
        line.strokeColor, line.strokeWidth, line.symbol = colour, 1.1, Marker(kind=shape, **look)
        drawing.add(Marker(kind=shape, x=left + 8, y=y, **look))
        legend(curve.name, Line(left, y, left + 16, y, strokeColor=colour))
    if others := len(curves[len(LOOKS) :]):
        thin = Line(left, y, left + 16, y, strokeColor=style.MUTED, strokeWidth=0.3)
        legend(f"{others} more", thin)
    for index in range(len(curves), len(plot.data)):
        line = plot.lines[index]
        line.strokeColor, line.strokeDashArray, line.symbol = style.FAIL, (4, 2), None
    dashed = Line(left, y, left + 16, y, strokeColor=style.FAIL, strokeDashArray=(4, 2))
    legend("Limits on the maximum" if len(limits) > 1 else "Limit on the maximum", dashed)
    return drawing


def _set_axes(plot: LinePlot, angles: Sequence[int], ends: tuple[float, float]) -> None:
    across, up = plot.xValueAxis, plot.yValueAxis
    across.valueMin, across.valueMax = ends
    across.valueSteps = list(range(len(angles)))
    across.labelTextFormat = lambda position: f"{angles[round(position)]}°"
    up.valueMin, up.valueMax = 0, 1.1 * max(y for line in plot.data for _, y in line)
    up.labelTextFormat = "%g"
    up.visibleGrid, up.gridStrokeColor, up.gridStrokeWidth = True, style.RULE, 0.4
    for axis in (across, up):
        axis.strokeColor, axis.strokeWidth = style.MUTED, 0.5
        axis.labels.fontName, axis.labels.fontSize = style.REGULAR, 7.5
