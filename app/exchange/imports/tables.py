from sqlalchemy import JSON, Column, ForeignKey, Integer, LargeBinary, Table, Text

from app.foundation.database.columns import BigId, UtcDateTime, metadata
from app.records.inspections.tables import inspections

# Which reading of which file became which inspection, whoever sent it.
imported_readings = Table(
    "imported_readings",
    metadata,
    Column("file_sha256", LargeBinary, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("inspection_id", BigId, ForeignKey(inspections.c.id), primary_key=True),
)

column_mappings = Table(
    "column_mappings",
    metadata,
    Column("name", Text, primary_key=True),
    Column("options", JSON, nullable=False),
    Column("saved_at", UtcDateTime, nullable=False),
    Column("saved_by", Text, nullable=False),
)
