"""Many inspections stored quickly, through the function that the API itself calls."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np

from app.foundation.access.roles import Caller, Role
from app.records.intake.record import record_inspection
from app.rules.schemas.inspections import NewInspection
from tests.support.readings import created, grey_off_by, inspection

START = datetime(2026, 3, 2, 6, tzinfo=UTC)


def record_all(database, bodies):
    """Return the new inspections' ids."""
    caller = Caller("admin", Role.ADMIN)
    with database.write() as connection:
        return [
            record_inspection(connection, NewInspection(**body), caller).inspection.id
            for body in bodies
        ]


def record_greys(api, offsets, start=START, reading=None, **fields):
    """Greys that differ from the master by these signed dE, measured a minute apart."""
    bodies = [
        inspection(
            grey_off_by(float(offset), **(reading or {})),
            measured_at=start + timedelta(minutes=minute),
            **fields,
        )
        for minute, offset in enumerate(offsets)
    ]
    return record_all(api.app.state.database, bodies)


def void(api, inspection_id):
    created(api.post(f"/inspections/{inspection_id}/void", json={"reason": "Wrong colour chosen"}))


def record_line(api, planted, bodies=60, stations=1, by_zone=False):
    """Grey bodies of four zones, 40 minutes apart, in lots of 8. `planted` gives a panel's dE."""
    random = np.random.default_rng(1)
    lots, readings = random.normal(0, 0.08, bodies), []
    for body in range(bodies):
        for number, zone in enumerate(("wing", "door", "roof", "bumper")):
            panel = SimpleNamespace(
                body=body, zone=zone, station=number if by_zone else body % stations
            )
            offset = planted(panel) + lots[body // 8] + random.normal(0, 0.05)
            reading = grey_off_by(float(offset), instrument={"serial": f"SN-{panel.station}"})
            labels = {"part": f"VIN{body}", "zone": zone, "batch": f"LOT-{body // 8}"}
            at = START + timedelta(minutes=40 * body + number)
            readings.append(
                inspection(reading, **labels, station=f"booth-{panel.station}", measured_at=at)
            )
    return record_all(api.app.state.database, readings)
