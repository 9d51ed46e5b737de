"""Where the drift in a window of stored readings comes from."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from sqlalchemy import Connection

from app.analysis.trends.components import Component
from app.analysis.trends.origins import Origin, Readings, find_origin
from app.analysis.trends.suspects import Factor, Labels, groups
from app.analysis.trends.tiles import ask_tile
from app.analysis.trends.window import Window
from app.core.shifts import ShiftPlan

# The search costs the cube of this. Of more readings, it takes every second or third body.
_MOST_READINGS = 1000


def explain(
    connection: Connection,
    window: Window,
    shifts: ShiftPlan,
    chart: tuple[int, Component] | None = None,
) -> Origin:
    rows, panels = window.rows, window.panels
    bodies = list(groups(rows[index].part or index for index in panels).values())
    stride = -(-len(panels) // _MOST_READINGS)
    kept = sorted(panels[each] for body in bodies[::-stride] for each in body)[-_MOST_READINGS:]
    readings = Readings(
        window.values[kept],
        window.standard.limits,
        {factor: [names[i] for i in kept] for factor, names in labels_of(window, shifts).items()},
        bodies=[rows[index].part or index for index in kept],
        times=[rows[index].measured_at for index in kept],
    )
    return find_origin(readings, partial(ask_tile, connection), shifts.time_zone, chart)


def labels_of(window: Window, shifts: ShiftPlan) -> Labels:
    rows = window.rows
    return {
        Factor.LOT: [row.batch for row in rows],
        Factor.ZONE: [row.zone for row in rows],
        Factor.STATION: [row.station for row in rows],
        Factor.INSTRUMENT: [row.instrument_serial for row in rows],
        Factor.SHIFT: _shift_names([row.measured_at for row in rows], shifts),
    }


def _shift_names(times: Sequence[datetime], shifts: ShiftPlan) -> list[str]:
    names, shift = [], shifts.at(times[0])
    for moment in times:
        if moment >= shift.end:
            shift = shifts.at(moment)
        names.append(shift.name)
    return names
