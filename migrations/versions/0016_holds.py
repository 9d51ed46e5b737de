"""Holds, dispatches and restores as records, and each reading's paint cycle.

The holds themselves are opened by the gate, as the server starts: only it can tell what holds a
body. Until then a body's `last_decision` is null.
"""

from collections import defaultdict
from datetime import timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0016"
down_revision = "0015"

_OPEN = sa.text("closed_how IS NULL")
_LEFT_IN_DOUBT = sa.text("dispatched_at IS NOT NULL AND NOT may_leave")
# How long a stretch these times stand for.
_WIDTHS = {"date": timedelta(hours=25), "ambiguous": timedelta(hours=1)}


def upgrade() -> None:
    _create_tables()
    added: dict[str, list[sa.Column[Any]]] = {
        "inspections": [sa.Column("cycle", sa.Integer, nullable=False, server_default="1")],
        "decisions": [sa.Column("holds", sa.JSON)],
        "orders": [sa.Column("cycle_id", sa.Text), sa.Column("history", sa.JSON)],
        "paint_cycles": [sa.Column("last_decision", BIG_ID), sa.Column("ended_order", sa.JSON)],
        "release_rules": [
            sa.Column("excepted", sa.JSON, nullable=False, server_default="[]"),
            sa.Column("kinds_offered", sa.Integer, nullable=False, server_default="10"),
        ],
        "unsent_readings": [
            sa.Column("reported_at", TIME),
            sa.Column("last_inspection", BIG_ID, nullable=False, server_default="0"),
        ],
        "bodies": [
            sa.Column("holds", sa.JSON, nullable=False, server_default="[]"),
            sa.Column("dispatched_at", TIME),
            sa.Column("last_decision", BIG_ID),
            sa.Column("outside", BIG_ID),
        ],
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)
    op.create_index(
        "ix_bodies_left_in_doubt",
        "bodies",
        ["part"],
        sqlite_where=_LEFT_IN_DOUBT,
        postgresql_where=_LEFT_IN_DOUBT,
    )
    op.create_index("ix_bodies_dispatched_at", "bodies", ["dispatched_at"])
    _fill_cycles(op.get_bind())
    _fill_dispatches()
    op.execute(
        "UPDATE unsent_readings SET"
        " last_inspection = (SELECT coalesce(max(id), 0) FROM inspections),"
        " reported_at = (SELECT max(at) FROM audit_entries)"
    )


def _create_tables() -> None:
    op.create_table(
        "holds",
        sa.Column("position", BIG_ID, primary_key=True),
        sa.Column("id", sa.BigInteger, nullable=False),
        sa.Column("part", sa.Text, nullable=False),
        sa.Column("cycle", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("zones", sa.JSON, nullable=False),
        sa.Column("inspection_ids", sa.JSON, nullable=False),
        sa.Column("decision_id", BIG_ID),
        sa.Column("terms", sa.JSON, nullable=False),
        sa.Column("raised_at", TIME, nullable=False),
        sa.Column("closed_at", TIME),
        sa.Column("closed_by", sa.Text),
        sa.Column("closed_how", sa.Text),
        sa.Column("closed_with", sa.JSON, nullable=False),
        sa.Column("closed_in_cycle", sa.Integer),
        sa.UniqueConstraint("id", name="uq_holds_id"),
        sa.Index("ix_holds_part_id", "part", "id"),
        sa.Index("ix_holds_open", "position", sqlite_where=_OPEN, postgresql_where=_OPEN),
        sa.Index("ix_holds_kind_closed_how", "kind", "closed_how"),
    )
    op.create_table(
        "dispatches",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("part", sa.Text, nullable=False),
        sa.Column("cycle", sa.Integer, nullable=False),
        sa.Column("dispatched_at", TIME, nullable=False),
        sa.Column("dispatched_by", sa.Text, nullable=False),
        sa.Column("release", sa.JSON),
        sa.Column("inspection_ids", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("last_inspection", BIG_ID, nullable=False),
        sa.Index("ix_dispatches_part", "part"),
    )
    op.create_table(
        "restores",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("restored_at", TIME, nullable=False),
        sa.Column("last_inspection", BIG_ID, nullable=False),
    )


def _fill_cycles(connection: sa.Connection) -> None:
    """1.1.0 told a reading's cycle from its time, each time that it was asked."""
    cycles = sa.table("paint_cycles", sa.column("part"), sa.column("ended_at", TIME))
    times = (sa.column(name, TIME) for name in ("measured_at", "recorded_at"))
    readings = sa.table("inspections", *map(sa.column, ("id", "part", "timing", "cycle")), *times)
    ends = defaultdict(list)
    for part, ended_at in connection.execute(sa.select(cycles)):
        ends[part].append(ended_at)
    update = readings.update().where(readings.c.id == sa.bindparam("row_id"))
    for part, own in ends.items():
        rows = []
        for row in connection.execute(sa.select(readings).filter_by(part=part)).all():
            until = min(row.measured_at + _WIDTHS.get(row.timing, timedelta()), row.recorded_at)
            rows.append({"row_id": row.id, "cycle": 1 + sum(end < until for end in own)})
        if rows:
            connection.execute(update, rows)


def _fill_dispatches() -> None:
    """A body that may leave, and whose order is closed, has left. Its last change dates that."""
    op.execute(
        "INSERT INTO dispatches (part, cycle, dispatched_at, dispatched_by, last_inspection)"
        " SELECT b.part, b.cycle, coalesce(b.changed_at, o.announced_at), o.announced_by,"
        " (SELECT coalesce(max(id), 0) FROM inspections)"
        " FROM bodies b JOIN orders o ON o.part = b.part WHERE b.may_leave AND NOT o.open"
        " ORDER BY b.id"
    )
    op.execute(
        "UPDATE bodies SET dispatched_at ="
        " (SELECT dispatched_at FROM dispatches WHERE dispatches.part = bodies.part)"
        " WHERE part IN (SELECT part FROM dispatches)"
    )
