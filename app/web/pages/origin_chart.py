"""The trends page's chart of where a drift comes from: the readings, told apart by one factor."""

import numpy as np

from app.analysis.trends.components import SIGNED
from app.analysis.trends.explaining import labels_of
from app.analysis.trends.meanings import meaning_of_origin
from app.analysis.trends.origins import Origin
from app.analysis.trends.suspects import Factor, groups
from app.analysis.trends.window import Window
from app.core.shifts import ShiftPlan
from app.web import formats
from app.web.charts import FAIL, INK, SERIES, Chart

_OTHERS = "#9aa5b4"
_TICKS = 5


def origin_chart(window: Window, origin: Origin, shifts: ShiftPlan) -> Chart | None:
    if origin.angle is None or origin.component is None:
        return None
    at = window.standard.limits.angles.index(origin.angle)
    values, rows = window.values[:, at, SIGNED.index(origin.component)], window.rows
    labels = labels_of(window, shifts)
    named = next((each for each in origin.candidates if each.factor is not Factor.ALL), None)
    # Where all moved alike, any factor that has several groups shows as much.
    varied = (each for each in (Factor.ZONE, *labels) if len(set(labels[each])) > 1)
    factor = named.factor if named else next(varied, Factor.LOT)
    members = groups(name or "Not named" for name in labels[factor])
    first = sum(row.measured_at < origin.began_at for row in rows) if origin.began_at else 0
    if named:
        own = members[named.name or ""]
        others = np.setdiff1d(np.arange(len(rows)), own)
        shown = [("The others", others, _OTHERS), (named.name or "", own, FAIL)]
    elif len(members) <= len(SERIES):
        shown = [(*group, colour) for group, colour in zip(members.items(), SERIES, strict=False)]
    else:
        shown = [("All", np.arange(len(rows)), SERIES[0])]
    traces = [
        {
            "name": name,
            "x": indexes,
            "y": values[indexes].round(4),
            "mode": "markers",
            "marker": {
                "size": 5,
                "color": colour,
                "symbol": "diamond" if colour == FAIL else "circle",
            },
            "text": [labels[factor][index] or "" for index in indexes],
            "hovertemplate": "%{y:.2f}<br>%{text}<extra></extra>",
            "meta": {"links": [formats.url("/inspections", rows[index].id) for index in indexes]},
        }
        for name, indexes, colour in shown
    ]
    ticks = sorted({(2 * n + 1) * len(rows) // (2 * _TICKS) for n in range(_TICKS)})
    times = [f"{rows[n].measured_at.astimezone(shifts.time_zone):%d %b %H:%M}" for n in ticks]
    began = {
        "type": "line",
        "x0": first - 0.5,
        "x1": first - 0.5,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
    }
    began |= {
        "line": {"color": INK, "width": 1.2, "dash": "dash"},
        "name": "Began",
        "showlegend": True,
    }
    layout = {
        "xaxis": {"tickvals": ticks, "ticktext": times, "showgrid": False, "zeroline": False},
        "yaxis": {"title": {"text": f"{origin.component.symbol} at {formats.angle(origin.angle)}"}},
        "shapes": [began] if first else [],
        "showlegend": True,
        "hovermode": "closest",
    }

    def median(of: np.ndarray) -> float | None:
        return float(np.median(values[of])) if len(of) else None

    table = [
        (name, len(own), median(own[own < first]), median(own[own >= first]))
        for name, own in members.items()
    ]
    columns = (factor.capitalize(), "Readings", "Median before", "Median since")
    title = (
        f"Where it comes from, by {factor}" if named else "Where it comes from: everywhere alike"
    )
    description = f"{origin.sentence} {meaning_of_origin(origin)}"
    return Chart(title, description, traces, layout, columns, table)
