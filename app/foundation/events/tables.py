from sqlalchemy import JSON, Column, Index, Table, Text, Uuid

from app.foundation.database.columns import BigId, UtcDateTime, metadata

events = Table(
    "events",
    metadata,
    Column("position", BigId, primary_key=True, autoincrement=False),
    # Random, so that a position reused after a restore is not taken for a duplicate.
    Column("id", Uuid, nullable=False),
    Column("kind", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("station", Text),
    Column("at", UtcDateTime, nullable=False),
    # Null for a recorded inspection, whose own row never changes and is not stored twice.
    Column("data", JSON(none_as_null=True)),
    Index(None, "kind", "position"),
)
