"""Bringing the secrets that are stored already under the present key."""

from typing import Any

from sqlalchemy import Connection, select

from app.core.errors import BadInput
from app.foundation.access.audit import record_change
from app.foundation.database.database import Database
from app.mes.webhooks.sealing import Keys, Sealed
from app.mes.webhooks.store import in_force
from app.mes.webhooks.tables import webhooks


def stored_rows(connection: Connection) -> list[dict[str, Any]]:
    rows = connection.execute(select(webhooks).order_by(webhooks.c.name)).mappings()
    return [in_force(row) for row in rows]


def seal_all(database: Database, keys: Keys, actor: str) -> tuple[list[str], dict[str, str]]:
    """Return the webhooks that are under the first key now, and why each other one is not."""
    if not keys:
        raise BadInput("Set PAINTQC_SECRET_KEY first, here and on every server.")
    rows, done, unopened = [], [], {}
    with database.write() as connection:
        for row in stored_rows(connection):
            try:
                rows.append(keys.seal_row(keys.open_row(row)))
                done.append(row["name"])
            except Sealed as error:
                rows.append(keys.seal_row(row))
                unopened[row["name"]] = str(error)
        if database.is_sqlite:
            # A backup copies whole pages, with whatever earlier rows left in their free space.
            connection.exec_driver_sql("PRAGMA secure_delete=ON")
        connection.execute(webhooks.delete())
        if rows:
            connection.execute(webhooks.insert(), rows)
            record_change(connection, actor, "webhook.encrypted", "webhooks", {"names": done})
    if database.is_sqlite:
        with database.read() as connection:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    return done, unopened
