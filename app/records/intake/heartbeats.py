"""Taking in a station's heartbeat, and holding the bodies whose fails it has not sent."""

from sqlalchemy import Connection, select

from app.core.schema import utc_now
from app.foundation.access.roles import Caller, Role
from app.records.bodies.deliveries import is_awaited, note_delivered
from app.records.bodies.gathering import in_steps
from app.records.bodies.judging import rejudge_bodies
from app.records.bodies.restores import last_restore
from app.records.fleet.stations import record_heartbeat
from app.records.fleet.tables import unsent_readings
from app.records.inspections.tables import inspections
from app.records.intake.receipts import check_receipts, name_of_database
from app.rules.schemas.stations import Heartbeat, HeartbeatAnswer


def take_heartbeat(connection: Connection, beat: Heartbeat, caller: Caller) -> HeartbeatAnswer:
    """Holds are raised in this transaction, as the next heartbeat may not name the reading."""
    lacks_deliveries = check_receipts(connection, beat)
    # After a restore, the ids that it gives may have been used again.
    delivered = set() if lacks_deliveries else _take_deliveries(connection, beat, caller.name)
    name = caller.name if caller.role is Role.STATION else beat.station
    reported = select(*unsent_readings.c["part", "key", "refused"]).filter_by(station=name)
    before = set(connection.execute(reported))
    record_heartbeat(connection, beat, caller)
    changed = before.symmetric_difference(connection.execute(reported))
    for parts in in_steps({row.part for row in changed} | delivered):
        rejudge_bodies(connection, {}, also=parts, actor=name)
    restore = last_restore(connection)
    return HeartbeatAnswer(
        station=name,
        server_time=utc_now(),
        database=name_of_database(connection),
        restores=restore.restored_at.isoformat() if restore else "",
        lacks_deliveries=lacks_deliveries,
    )


def _take_deliveries(connection: Connection, beat: Heartbeat, client: str) -> set[str]:
    """Close the holds whose reading came under another key, and return their parts."""
    parts: set[str] = set()
    for each in beat.delivered:
        part = connection.scalar(select(inspections.c.part).filter_by(id=each.inspection))
        if part and is_awaited(connection, client, each.key, part):
            parts |= note_delivered(connection, client, each.key)
    return parts
