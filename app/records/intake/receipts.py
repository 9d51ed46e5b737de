"""Noticing a restore that nobody recorded, from what stations know that they have delivered."""

from datetime import datetime

from sqlalchemy import Connection, select

from app.foundation.access.tables import audit_entries
from app.records.bodies.restores import last_restore, record_restore
from app.records.fleet.tables import calibration_records
from app.records.inspections.tables import inspections
from app.rules.schemas.stations import Heartbeat

_TABLES = {"inspection": inspections, "calibration": calibration_records}


def name_of_database(connection: Connection) -> str | None:
    """The time of its first audit entry, which every backup of it shares."""
    first = connection.scalar(select(audit_entries.c.at).order_by(audit_entries.c.id).limit(1))
    return first.isoformat() if first else None


def check_receipts(connection: Connection, beat: Heartbeat) -> bool:
    """Say whether a delivery is lost. If so, record a restore, unless one explains it already."""
    if not beat.receipts or beat.database != name_of_database(connection):
        return False
    lost: list[datetime] = []
    for kind, table in _TABLES.items():
        # Ids are used again after a restore, so the time must agree too.
        given = {(each.id, each.recorded_at) for each in beat.receipts if each.kind == kind}
        stored = select(table.c.id, table.c.recorded_at).where(table.c.id.in_(dict(given)))
        lost += [at for _, at in given - set(map(tuple, connection.execute(stored)))]
    restore = last_restore(connection)
    if lost and (restore is None or restore.restored_at < max(lost)):
        record_restore(connection)
    return bool(lost)
