from sqlalchemy import JSON, Boolean, Column, Index, Integer, Table, Text

from app.foundation.database.columns import BigId, UtcDateTime, metadata

# The repeats never change; the decision is filled in once.
master_proposals = Table(
    "master_proposals",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("code", Text, nullable=False),
    Column("readings", JSON, nullable=False),
    Column("fingerprint", Text, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("station", Text),
    Column("proposed_at", UtcDateTime, nullable=False),
    Column("proposed_by", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("decided_at", UtcDateTime),
    Column("decided_by", Text),
    Column("comment", Text, nullable=False),
    Column("master_version", Integer),
    Index(None, "state", "id"),
    Index(None, "fingerprint"),
)
