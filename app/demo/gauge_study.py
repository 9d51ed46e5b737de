"""An R&R study of one instrument, by three simulated appraisers."""

import numpy as np
from sqlalchemy import Connection

from app.analysis.gauges.readings import record_reading
from app.analysis.gauges.store import plan_study
from app.demo import plant
from app.demo.gauges import Gauge
from app.rules.schemas.gauges import NewGaugeReading, NewGaugeStudy
from drivers.paint import Offset, ReplayPanel

_COLOUR = "SILVER"
_WAVELENGTHS = np.arange(400, 701, 10)
_PANELS = [f"P{number}" for number in range(1, 11)]
# Each appraiser's habit in holding the instrument, and how much each placing varies, as a share
# of the reflectance at each angle. A tilt tells most near the gloss.
_HABITS = {"A": 0.0, "B": 0.7, "C": -0.5}
_TILT = np.array([0.004, -0.004, -0.003, -0.0015, -0.0005, 0.0005])[:, None]


def run_gauge_study(connection: Connection, gauge: Gauge) -> None:
    new = NewGaugeStudy(
        master=_COLOUR,
        serial=gauge.serial,
        panels=_PANELS,
        appraisers=list(_HABITS),
        trials=3,
        comment="Simulated panels and appraisers.",
    )
    study = plan_study(connection, new, plant.SUPERVISOR)
    random = np.random.default_rng(0)
    paint = plant.COLOURS[_COLOUR]
    panels = {name: paint.panel(Offset(*random.normal(0, 0.6, 4))) for name in _PANELS}
    # By panel and not by step, so that every demo has the same study, whatever its order.
    for step in sorted(study.steps, key=lambda step: (step.trial, step.appraiser, step.panel)):
        tilt = _HABITS[step.appraiser or ""] + random.normal()
        seen = panels[step.panel].reflectance(_WAVELENGTHS) * (1 + tilt * _TILT)
        reading = gauge.read(ReplayPanel(_WAVELENGTHS, seen))
        measured = NewGaugeReading(study=study.id, step=step.number, reading=reading)
        record_reading(connection, measured, plant.OPERATOR_STATION)
