from datetime import datetime, timedelta

from sqlalchemy import (
    JSON,
    BigInteger,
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
from app.rules.schemas.gate import CautionKind
from app.standards.orders.tables import orders

# How long a body stays on the lists when it has no open order, and nobody says that it has left.
STAY_WITHOUT_ORDER = timedelta(days=14)
CAUTION_BITS = {kind: 1 << place for place, kind in enumerate(CautionKind)}
NEVER_CAUTIONED = text("caution_kinds IS NULL")
LEFT_IN_DOUBT = text("dispatched_at IS NOT NULL AND NOT may_leave")
_OPEN = text("closed_how IS NULL")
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
    # Its open holds, for lists.
    Column("holds", JSON, nullable=False, server_default="[]"),
    Column("dispatched_at", UtcDateTime, index=True),
    # The last decision that its holds have followed. Null until a row of 1.1.0 has got its holds.
    Column("last_decision", BigId),
    # The state of its standards, rules and calibration when it was last written.
    Column("outside", BigId),
    UniqueConstraint("part"),
    Index(
        "ix_bodies_left_in_doubt",
        "part",
        sqlite_where=LEFT_IN_DOUBT,
        postgresql_where=LEFT_IN_DOUBT,
    ),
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

# A row is added when a hold is raised, and gets its `closed_` columns once. See `HoldRecord`.
holds = Table(
    "holds",
    metadata,
    Column("position", BigId, primary_key=True),
    Column("id", BigInteger, nullable=False),
    Column("part", Text, nullable=False),
    Column("cycle", Integer, nullable=False),
    Column("kind", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("zones", JSON, nullable=False),
    Column("inspection_ids", JSON, nullable=False),
    Column("decision_id", BigId),
    Column("terms", JSON, nullable=False),
    Column("raised_at", UtcDateTime, nullable=False),
    Column("closed_at", UtcDateTime),
    Column("closed_by", Text),
    Column("closed_how", Text),
    Column("closed_with", JSON, nullable=False),
    Column("closed_in_cycle", Integer),
    UniqueConstraint("id"),
    Index(None, "part", "id"),
    Index("ix_holds_open", "position", sqlite_where=_OPEN, postgresql_where=_OPEN),
    Index(None, "kind", "closed_how"),
)

# Append-only.
dispatches = Table(
    "dispatches",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("part", Text, nullable=False, index=True),
    Column("cycle", Integer, nullable=False),
    Column("dispatched_at", UtcDateTime, nullable=False),
    Column("dispatched_by", Text, nullable=False),
    Column("release", JSON(none_as_null=True)),
    Column("inspection_ids", JSON, nullable=False, server_default="[]"),
    Column("last_inspection", BigId, nullable=False),
)

# Each cycle that has ended, as its body stood then. Only undoing the next cycle removes a row.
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
    Column("last_decision", BigId),
    # The order as it was, so that the next cycle can be undone.
    Column("ended_order", JSON(none_as_null=True)),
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
    """Its order is open; or it has not been dispatched, and was heard of lately."""
    lately = bodies.c.dispatched_at.is_(None) & (bodies.c.changed_at > now - STAY_WITHOUT_ORDER)
    return _has_open_order() | lately


def left_in_doubt() -> ColumnElement[bool]:
    """It was dispatched, is not back under a new order, and would not be let go today."""
    return bodies.c.dispatched_at.is_not(None) & ~bodies.c.may_leave & ~_has_open_order()


def _has_open_order() -> ColumnElement[bool]:
    is_open = select(orders.c.open).where(orders.c.part == bodies.c.part).correlate(bodies)
    return func.coalesce(is_open.scalar_subquery(), false())
