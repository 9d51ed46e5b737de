from sqlalchemy import JSON, Boolean, Column, Index, Integer, Table, Text, UniqueConstraint

from app.foundation.database.columns import BigId, UtcDateTime, metadata

orders = Table(
    "orders",
    metadata,
    Column("part", Text, primary_key=True),
    # Rises with every change to any order, so the highest tells whether a cache is stale.
    Column("position", BigId, nullable=False),
    Column("model", Text, nullable=False),
    Column("master", Text, nullable=False),
    Column("zone_masters", JSON, nullable=False),
    Column("batch", Text),
    Column("open", Boolean, nullable=False),
    Column("announced_at", UtcDateTime, nullable=False),
    Column("announced_by", Text, nullable=False),
    Column("cycle", Integer, nullable=False, server_default="1"),
    Column("cycle_started_at", UtcDateTime),
    Column("respecified_at", UtcDateTime),
    Column("fields", JSON, nullable=False, server_default="{}"),
    Column("cycle_id", Text),
    Column("history", JSON(none_as_null=True)),
    UniqueConstraint("position"),
    Index(None, "open", "position"),
)
