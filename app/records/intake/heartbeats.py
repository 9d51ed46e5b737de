"""Taking in a station's heartbeat, and holding the bodies whose fails it has not sent."""

from sqlalchemy import Connection, select

from app.foundation.access.roles import Caller, Role
from app.records.bodies.gathering import in_steps
from app.records.bodies.judging import rejudge_bodies
from app.records.fleet.stations import record_heartbeat
from app.records.fleet.tables import unsent_readings
from app.rules.schemas.stations import Heartbeat


def take_heartbeat(connection: Connection, beat: Heartbeat, caller: Caller) -> str:
    """Return the name that the station goes by.

    The holds are raised in this transaction, as the next heartbeat may no longer name the reading.
    """
    name = caller.name if caller.role is Role.STATION else beat.station
    reported = select(*unsent_readings.c["part", "key", "refused"]).filter_by(station=name)
    before = set(connection.execute(reported))
    record_heartbeat(connection, beat, caller)
    changed = before.symmetric_difference(connection.execute(reported))
    for parts in in_steps({row.part for row in changed}):
        rejudge_bodies(connection, {}, also=parts, actor=name)
    return name
