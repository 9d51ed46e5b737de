from sqlalchemy import JSON, Boolean, Column, Double, ForeignKey, Index, Integer, Table, Text

from app.foundation.database.columns import BigId, UtcDateTime, metadata
from app.records.inspections.tables import inspections

# How far each follower has read.
follower_cursors = Table(
    "follower_cursors",
    metadata,
    Column("follower", Text, primary_key=True),
    Column("position", BigId, nullable=False),
)

# The drift rules' memory. It names readings and holds no values, so that a void takes effect.
drift_watches = Table(
    "drift_watches",
    metadata,
    Column("master", Text, primary_key=True),
    Column("instrument_class", Text, primary_key=True),
    Column("simulated", Boolean, primary_key=True),
    Column("master_version", Integer, nullable=False),
    Column("first_ids", JSON, nullable=False),
    Column("latest_ids", JSON, nullable=False),
    Column("in_episode", Boolean, nullable=False),
    Column("calm_readings", Integer, nullable=False),
    Column("readings", BigId, nullable=False, server_default="0"),
    # The zones and instruments that stand apart: [factor, name, whether the last look was calm].
    Column("apart", JSON),
)

drift_alarms = Table(
    "drift_alarms",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("master", Text, nullable=False),
    Column("master_version", Integer, nullable=False),
    Column("instrument_class", Text, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("rule", Text, nullable=False),
    Column("angle", Integer, nullable=False),
    Column("component", Text, nullable=False),
    Column("level", Double, nullable=False),
    Column("baseline", Double),
    Column("component_limit", Double, nullable=False),
    Column("cause", Text, nullable=False),
    Column("inspection_id", BigId, ForeignKey(inspections.c.id), nullable=False),
    Column("measured_at", UtcDateTime, nullable=False),
    Column("raised_at", UtcDateTime, nullable=False),
    Column("ended_at", UtcDateTime),
    Column("ended_by", Text),
    Column("factor", Text),
    Column("name", Text),
    Column("origin", JSON(none_as_null=True)),
    Index(None, "master", "id"),
    Index(None, "ended_at"),
)
