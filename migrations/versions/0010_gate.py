"""Release rules, paint cycles, unsent readings, and what cautions need of readings and bodies."""

import zlib
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

from app.records.inspections.packing import unpack_document, unpack_reading
from app.rules.likeness import numbers_digest, part_key
from migrations.columns import BIG_ID, TIME

revision = "0010"
down_revision = "0009"

_CHUNK = 2000
_NEVER_CAUTIONED = sa.text("caution_kinds IS NULL")


def upgrade() -> None:
    _create_tables()
    _add(
        "orders",
        sa.Column("cycle", sa.Integer, nullable=False, server_default="1"),
        sa.Column("cycle_started_at", TIME),
        sa.Column("respecified_at", TIME),
    )
    _add(
        "inspections",
        sa.Column("timing", sa.Text, nullable=False, server_default="stated"),
        sa.Column("digest", sa.BigInteger),
        sa.Column("arrival", BIG_ID),
    )
    _add(
        "bodies",
        sa.Column("cycle", sa.Integer, nullable=False, server_default="1"),
        sa.Column("first_time_through", sa.Boolean),
        sa.Column("cautions", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("release_reasons", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("caution_kinds", sa.Integer),
        sa.Column("likeness", sa.Text),
        sa.Column("changed_at", TIME),
        sa.Column("fresh_since", TIME),
    )
    connection = op.get_bind()
    _fill_inspections(connection)
    _fill_bodies(connection)
    _fill_orders(connection)
    op.create_index("ix_inspections_digest_id", "inspections", ["digest", "id"])
    for column in ("likeness", "changed_at", "fresh_since"):
        op.create_index(f"ix_bodies_{column}", "bodies", [column])
    op.create_index(
        "ix_bodies_never_cautioned",
        "bodies",
        ["id"],
        sqlite_where=_NEVER_CAUTIONED,
        postgresql_where=_NEVER_CAUTIONED,
    )


def _add(table: str, *columns: sa.Column[Any]) -> None:
    for column in columns:
        op.add_column(table, column)


def _create_tables() -> None:
    op.create_table(
        "release_rules",
        sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("hold_on", sa.JSON, nullable=False),
        sa.Column("max_retests", sa.Integer),
        sa.Column("min_rework_minutes", sa.Double),
        sa.Column("max_age_days", sa.Double),
        sa.Column("comment", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
    )
    op.create_table(
        "paint_cycles",
        sa.Column("part", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("ended_at", TIME, nullable=False),
        sa.Column("model", sa.Text),
        sa.Column("master", sa.Text),
        sa.Column("batch", sa.Text),
        sa.Column("verdict", sa.Text, nullable=False),
        sa.Column("may_leave", sa.Boolean, nullable=False),
        sa.Column("first_time_through", sa.Boolean),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("measured_at", TIME),
        sa.Index("ix_paint_cycles_measured_at", "measured_at"),
    )
    op.create_table(
        "unsent_readings",
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("client", sa.Text, nullable=False),
        sa.Column("part", sa.Text, nullable=False),
        sa.Column("likeness", sa.Text, nullable=False),
        sa.Column("zone", sa.Text),
        sa.Column("verdict", sa.Text),
        sa.Column("refused", sa.Boolean, nullable=False),
        sa.Column("measured_at", TIME),
        sa.Index("ix_unsent_readings_likeness", "likeness"),
    )
    op.create_table(
        "catch_up_marks",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("marks", sa.JSON, nullable=False),
    )


def _table(name: str, *plain: str, **typed: Any) -> sa.TableClause:
    columns = [*map(sa.column, plain), *(sa.column(each, kind) for each, kind in typed.items())]
    return sa.table(name, *columns)


def _rewrite(
    connection: sa.Connection,
    table: sa.TableClause,
    rows: sa.Select[Any],
    values_of: Callable[[Any], dict[str, Any]],
) -> None:
    update = table.update().where(table.c.id == sa.bindparam("row_id"))
    rows, last = rows.order_by(table.c.id).limit(_CHUNK), 0
    while chunk := connection.execute(rows.where(table.c.id > last)).all():
        last = chunk[-1].id
        connection.execute(update, [{"row_id": row.id, **values_of(row)} for row in chunk])


def _fill_inspections(connection: sa.Connection) -> None:
    table = _table(
        "inspections",
        *("id", "station", "idempotency_key", "timing"),
        measured_at=TIME,
        recorded_at=TIME,
        document=sa.LargeBinary,
        spectra=sa.LargeBinary,
        digest=sa.BigInteger,
    )
    links = _table("imported_readings", "inspection_id")
    imported = set(connection.scalars(sa.select(links.c.inspection_id)))
    stations = set(connection.scalars(sa.select(_table("stations", "name"))))

    def timing(row: Any) -> str:
        """1.0.0 did not record it, so it is told from how the reading came."""
        key = row.idempotency_key or ""
        if row.measured_at == row.recorded_at:
            return "none" if row.id in imported else "server"
        if row.measured_at > row.recorded_at + timedelta(seconds=5):
            return "future"
        is_measured = key and not key.startswith("file-") and row.station in stations
        return "station" if is_measured else "stated"

    _rewrite(
        connection,
        table,
        sa.select(table),
        lambda row: {"timing": timing(row), "digest": _digest(row)},
    )


def _digest(row: Any) -> int | None:
    try:
        return numbers_digest(unpack_reading(unpack_document(row.document)["reading"], row.spectra))
    except (zlib.error, ValueError, LookupError, TypeError):
        # A damaged row is for `paintqc verify` to report; it must not stop an upgrade.
        return None


def _fill_bodies(connection: sa.Connection) -> None:
    table = _table("bodies", "id", "part", "likeness")
    _rewrite(connection, table, sa.select(table), lambda row: {"likeness": part_key(row.part)})
    op.execute("UPDATE bodies SET changed_at = measured_at")


def _fill_orders(connection: sa.Connection) -> None:
    """The audit trail has each order that replaced another."""
    audit = _table("audit_entries", "id", "action", "subject", at=TIME, detail=sa.JSON)
    orders = _table("orders", "part", respecified_at=TIME)
    changes = sa.select(audit).where(audit.c.action == "order.changed").order_by(audit.c.id)
    for change in connection.execute(changes).all():
        before, after = change.detail["from"], change.detail["to"]
        if any(before[name] != after[name] for name in ("model", "master", "zone_masters")):
            own = orders.update().where(orders.c.part == change.subject)
            connection.execute(own.values(respecified_at=change.at))
