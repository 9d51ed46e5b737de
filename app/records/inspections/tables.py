from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    UniqueConstraint,
    false,
    text,
)

from app.foundation.database.columns import BigId, UtcDateTime, metadata
from app.records.inspections.series import SeriesKey
from app.standards.masters.tables import master_versions

SERIES_KEY = SeriesKey(
    names=("master", "profile", "model", "zone", "station", "verdict", "instrument_serial"),
    numbers=("master_version",),
    flags=("simulated",),
)
_HAS_PART = text("part IS NOT NULL")

# Append-only. packing.py gives the format of the three binary columns.
inspections = Table(
    "inspections",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("master", Text, nullable=False),
    Column("master_version", Integer, nullable=False),
    Column("tolerance_from", Text, nullable=False, default="master"),
    Column("profile", Text),
    Column("profile_version", Integer),
    Column("plan_version", Integer),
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
    Column("instrument_serial", Text),
    Column("timing", Text, nullable=False, server_default="stated"),
    # Of the reading's numbers: see app.rules.likeness.
    Column("digest", BigInteger),
    # The id that a relabelled reading first had, which is its place in the order of arrival.
    Column("arrival", BigId),
    Column("cycle", Integer, nullable=False, server_default="1"),
    Column("purpose", Text, nullable=False, server_default="production"),
    Column("history", Boolean, nullable=False, server_default=false()),
    # A copy of the field that names an incoming reading's supplier, and corrected with it.
    Column("supplier", Text, nullable=False, server_default=""),
    ForeignKeyConstraint(
        ["master", "master_version"], [master_versions.c.code, master_versions.c.version]
    ),
    UniqueConstraint("recorded_by", "idempotency_key"),
    Index(None, "measured_at", "id"),
    *(Index(None, column, "measured_at", "id") for column in ("master", "batch")),
    SERIES_KEY.index("ix_inspections_series"),
    Index(None, "digest", "id"),
    Index(None, "part", sqlite_where=_HAS_PART, postgresql_where=_HAS_PART),
)

IS_PRODUCTION = inspections.c.purpose == "production"
# The readings that the gate counts for their part, and that speak of the line as it is now.
MAKES_BODY = IS_PRODUCTION & ~inspections.c.history

# The plant's own fields, as they are now. An inspection's document has those that it came with.
inspection_fields = Table(
    "inspection_fields",
    metadata,
    Column("inspection_id", BigId, primary_key=True, autoincrement=False),
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
    # It is the order's, and follows a correction of that.
    Column("inherited", Boolean, nullable=False),
    Column("measured_at", UtcDateTime, nullable=False),
    Index("ix_inspection_fields_by_value", "name", "value", "measured_at", "inspection_id"),
)

voids = Table(
    "voids",
    metadata,
    Column(
        "inspection_id", BigId, ForeignKey(inspections.c.id), primary_key=True, autoincrement=False
    ),
    Column("reason", Text, nullable=False),
    Column("voided_at", UtcDateTime, nullable=False),
    Column("voided_by", Text, nullable=False),
    Column("replaced_by", BigId),
    # Copied from the inspection, so that voided ones are listed without a search among the rest.
    *(
        Column(
            column.name, column.type, nullable=column.nullable or column.name == "master_version"
        )
        for column in inspections.c[("measured_at", *SERIES_KEY.columns)]
    ),
    Index(None, "measured_at", "inspection_id"),
    SERIES_KEY.index("ix_voids_series", "inspection_id"),
)

# Append-only. A decision without an inspection is about the whole body.
decisions = Table(
    "decisions",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("inspection_id", BigId, ForeignKey(inspections.c.id)),
    Column("part", Text),
    Column("decision", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("visual", JSON(none_as_null=True)),
    Column("zones", JSON, nullable=False),
    Column("covers", JSON, nullable=False),
    Column("holds", JSON(none_as_null=True)),
    Column("decided_at", UtcDateTime, nullable=False),
    Column("decided_by", Text, nullable=False),
    Index(None, "inspection_id", "id"),
    Index(None, "part", "id"),
    Index(None, "decision", "id"),
)
