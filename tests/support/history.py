"""Many inspections stored quickly, through the function that the API itself calls."""

from datetime import UTC, datetime, timedelta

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
