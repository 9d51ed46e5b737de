from sqlalchemy import JSON, Column, ForeignKey, Index, Integer, Table, Text, UniqueConstraint

from app.foundation.database.columns import BigId, UtcDateTime, metadata

# Only `state` and `ended_at` change, and only once.
gauge_studies = Table(
    "gauge_studies",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("serial", Text, nullable=False),
    Column("other_serial", Text),
    Column("master", Text, nullable=False),
    Column("master_version", Integer, nullable=False),
    # The rest of the plan, with its steps.
    Column("plan", JSON, nullable=False),
    Column("state", Text, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("ended_at", UtcDateTime),
)

# Append-only, and apart from inspections, so that no body, lot, yield or trend can count them.
gauge_readings = Table(
    "gauge_readings",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("study", BigId, ForeignKey("gauge_studies.id"), nullable=False),
    Column("step", Integer, nullable=False),
    Column("reading", JSON, nullable=False),
    Column("unusable", JSON(none_as_null=True)),
    Column("measured_at", UtcDateTime, nullable=False),
    Column("recorded_at", UtcDateTime, nullable=False),
    Column("recorded_by", Text, nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text, nullable=False),
    UniqueConstraint("recorded_by", "idempotency_key"),
    Index(None, "study", "step"),
)
