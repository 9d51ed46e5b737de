from sqlalchemy import Column, Table

from app.foundation.database.columns import BigId, UtcDateTime, metadata

# Append-only: each time that the database was put back from a backup. Stations poll for it.
restores = Table(
    "restores",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("restored_at", UtcDateTime, nullable=False),
    Column("last_inspection", BigId, nullable=False),
)
