from sqlalchemy import (
    Boolean,
    Column,
    Double,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    UniqueConstraint,
)

from app.database.columns import BigId, UtcDateTime, metadata
from app.masters.tables import master_versions

# Append-only. The three binary columns come last, so that SQLite need not read past them;
# packing.py gives their format.
inspections = Table(
    "inspections",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("master", Text, nullable=False),
    Column("master_version", Integer, nullable=False),
    Column("batch", Text, nullable=False),
    Column("model", Text),
    Column("part", Text),
    Column("zone", Text),
    Column("station", Text),
    Column("instrument_class", Text, nullable=False),
    Column("measured_at", UtcDateTime, nullable=False),
    Column("recorded_at", UtcDateTime, nullable=False),
    Column("recorded_by", Text, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("marginal", Boolean, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("average", Double),
    Column("maximum", Double),
    Column("idempotency_key", Text),
    Column("fingerprint", LargeBinary),
    Column("figures", LargeBinary, nullable=False),
    Column("document", LargeBinary, nullable=False),
    Column("spectra", LargeBinary, nullable=False),
    ForeignKeyConstraint(
        ["master", "master_version"], [master_versions.c.code, master_versions.c.version]
    ),
    UniqueConstraint("recorded_by", "idempotency_key"),
    Index(None, "measured_at", "id"),
    *(
        Index(None, column, "measured_at", "id")
        for column in ("master", "batch", "part", "station", "verdict")
    ),
)
