from sqlalchemy import JSON, Column, Double, Integer, Table, Text

from app.foundation.database.columns import UtcDateTime, metadata

# Append-only: the rules in force are the row with the highest version.
release_rules = Table(
    "release_rules",
    metadata,
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("hold_on", JSON, nullable=False),
    Column("excepted", JSON, nullable=False, server_default="[]"),
    # How many kinds of caution there were to choose from.
    Column("kinds_offered", Integer, nullable=False, server_default="10"),
    Column("max_retests", Integer),
    Column("min_rework_minutes", Double),
    Column("max_age_days", Double),
    Column("comment", Text, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("created_by", Text, nullable=False),
)
