from sqlalchemy import JSON, Boolean, Column, Integer, Table, Text, false

from app.foundation.database.columns import UtcDateTime, metadata

# Append-only: a plan is its row with the highest version.
plan_versions = Table(
    "plan_versions",
    metadata,
    Column("model", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("zones", JSON, nullable=False),
    Column("neighbours", JSON, nullable=False),
    Column("comment", Text, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("retired", Boolean, nullable=False, server_default=false()),
)
