from datetime import datetime, timedelta

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    ColumnElement,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
    false,
    func,
    select,
    text,
)

from app.foundation.database.columns import BigId, UtcDateTime, metadata
from app.records.inspections.series import SeriesKey
from app.records.inspections.tables import inspections
from app.rules.schemas.gate import CautionKind
from app.standards.orders.tables import orders

# No MES says when a body without an order has left.
STAY_WITHOUT_ORDER = timedelta(days=14)
CAUTION_BITS = {kind: 1 << place for place, kind in enumerate(CautionKind)}
NEVER_CAUTIONED = text("caution_kinds IS NULL")
SERIES_KEY = SeriesKey(
    names=("master", "model", "verdict"),
    masks=("caution_kinds",),
    flags=("may_leave", "simulated", "retested"),
)

# Each body as it was last judged, rewritten in the commit that changes its evidence.
bodies = Table(
    "bodies",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("part", Text, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("model", Text),
    Column("plan_version", Integer),
    Column("master", Text),
    Column("verdict", Text, nullable=False),
    Column("marginal", Boolean, nullable=False),
    Column("may_leave", Boolean, nullable=False),
    Column("retested", Boolean, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("measured_at", UtcDateTime),
    # Pairs of inspection ids that clearly match under this plan version: no need to score again.
    Column("matched", JSON, nullable=False),
    Column("cycle", Integer, nullable=False, server_default="1"),
    Column("first_time_through", Boolean),
    Column("cautions", JSON, nullable=False, server_default="[]"),
    Column("release_reasons", JSON, nullable=False, server_default="[]"),
    # A sum of CAUTION_BITS. Null in a row of 1.0.0, until the catch-up has come to it.
    Column("caution_kinds", Integer),
    Column("likeness", Text),
    # When its last reading, void, order or decision came.
    Column("changed_at", UtcDateTime),
    # The oldest standing reading that is not yet too old.
    Column("fresh_since", UtcDateTime),
    Column("first_measured_at", UtcDateTime, index=True),
    Column("harmony_failed", Boolean, nullable=False, server_default=false()),
    UniqueConstraint("part"),
    *(Index(None, column) for column in ("likeness", "changed_at", "fresh_since")),
    Index(
        "ix_bodies_never_cautioned",
        "id",
        sqlite_where=NEVER_CAUTIONED,
        postgresql_where=NEVER_CAUTIONED,
    ),
    Index(None, "measured_at", "id"),
    SERIES_KEY.index("ix_bodies_series"),
)

# Append-only: each cycle that has ended, as its body stood then.
paint_cycles = Table(
    "paint_cycles",
    metadata,
    Column("part", Text, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("ended_at", UtcDateTime, nullable=False),
    Column("model", Text),
    Column("master", Text),
    Column("batch", Text),
    Column("verdict", Text, nullable=False),
    Column("may_leave", Boolean, nullable=False),
    Column("first_time_through", Boolean),
    Column("simulated", Boolean, nullable=False),
    Column("measured_at", UtcDateTime),
    Column("first_measured_at", UtcDateTime, index=True),
    Column("harmony_failed", Boolean, nullable=False, server_default=false()),
)

# For a row of `inspections`: how many cycles its part had ended by then.
CYCLES_BEFORE = (
    select(func.count())
    .where(paint_cycles.c.part == inspections.c.part)
    .where(
        *(paint_cycles.c.ended_at < time for time in inspections.c["measured_at", "recorded_at"])
    )
    .scalar_subquery()
)

# At most one row: the state of the plant that the bodies' rows have caught up with.
catch_up_marks = Table(
    "catch_up_marks",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("marks", JSON, nullable=False),
)


def has_caution(kind: CautionKind) -> ColumnElement[bool]:
    return bodies.c.caution_kinds.bitwise_and(CAUTION_BITS[kind]) != 0


def in_plant(now: datetime) -> ColumnElement[bool]:
    """Its order is open; or it has none, and was heard of lately."""
    is_open = select(orders.c.open).where(orders.c.part == bodies.c.part).correlate(bodies)
    return func.coalesce(is_open.scalar_subquery(), bodies.c.changed_at > now - STAY_WITHOUT_ORDER)
