from sqlalchemy import JSON, Boolean, Column, Integer, Table, Text, false

from app.foundation.database.columns import UtcDateTime, metadata

# Append-only: a master is its row with the highest version.
master_versions = Table(
    "master_versions",
    metadata,
    Column("code", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("readings", JSON, nullable=False),
    Column("tolerance", JSON, nullable=False),
    # A copy of that profile version stands in `tolerance`.
    Column("profile", Text),
    Column("profile_version", Integer),
    Column("allowed_profiles", JSON, nullable=False, default=[]),
    Column("purpose_profiles", JSON, nullable=False, server_default="{}"),
    Column("comment", Text, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("retired", Boolean, nullable=False, server_default=false()),
    Column("unconfirmed_classes", JSON, nullable=False, server_default="[]"),
)
