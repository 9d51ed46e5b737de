from sqlalchemy import JSON, Boolean, Column, Integer, Table, Text, false

from app.foundation.database.columns import UtcDateTime, metadata

# Append-only: a profile is its row with the highest version.
profile_versions = Table(
    "profile_versions",
    metadata,
    Column("name", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("tolerance", JSON, nullable=False),
    Column("comment", Text, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("retired", Boolean, nullable=False, server_default=false()),
)
