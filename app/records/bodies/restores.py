"""The record that the database was restored from a backup, for the gate and for stations."""

from sqlalchemy import Connection, select

from app.core.schema import utc_now
from app.records.inspections.store import last_id
from app.rules.schemas.holds import Restore
from app.standards.catalogue.tables import restores

_LAST = select(restores).order_by(restores.c.id.desc()).limit(1)


def record_restore(connection: Connection) -> Restore:
    """Call in a write transaction, before anything new is recorded."""
    row = {"restored_at": utc_now(), "last_inspection": last_id(connection)}
    inserted = connection.execute(restores.insert().returning(restores.c.id), row)
    return Restore.model_validate({"id": inserted.scalar_one(), **row})


def last_restore(connection: Connection) -> Restore | None:
    row = connection.execute(_LAST).mappings().first()
    return Restore(**row) if row else None
