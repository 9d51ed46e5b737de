from sqlalchemy import Column, Index, Integer, Table, Text, UniqueConstraint

from app.foundation.database.columns import BigId, UtcDateTime, metadata

# Running counts of the inspections that are not voided, so that listing lots reads none of them.
lots = Table(
    "lots",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("batch", Text, nullable=False),
    Column("master", Text, nullable=False),
    Column("measured_at", UtcDateTime, nullable=False),
    *(Column(name, Integer, nullable=False) for name in ("passed", "failed", "invalid")),
    Column("simulated", Integer, nullable=False),
    Column("supplier", Text, nullable=False, server_default=""),
    UniqueConstraint("batch", "master", "supplier"),
    Index(None, "measured_at", "id"),
    Index(None, "master", "measured_at", "id"),
)
