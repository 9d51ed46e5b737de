from sqlalchemy import JSON, Boolean, Column, Index, Integer, Table, Text, UniqueConstraint

from app.foundation.database.columns import BigId, UtcDateTime, metadata
from app.records.inspections.series import SeriesKey

SERIES_KEY = SeriesKey(names=("master", "model", "verdict"), flags=("may_leave", "simulated"))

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
    UniqueConstraint("part"),
    Index(None, "measured_at", "id"),
    SERIES_KEY.index("ix_bodies_series"),
)
