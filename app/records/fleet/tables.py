from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    ColumnElement,
    Double,
    Index,
    Table,
    Text,
    UniqueConstraint,
    exists,
)

from app.foundation.database.columns import BigId, UtcDateTime, metadata

# One row per station, overwritten by each heartbeat.
stations = Table(
    "stations",
    metadata,
    Column("name", Text, primary_key=True),
    Column("last_contact", UtcDateTime, nullable=False),
    Column("clock_offset_s", Double, nullable=False),
    Column("serial", Text),
    Column("report", JSON, nullable=False),
)

# What each station's last heartbeat named. It outlasts the station's removal: the fail is real.
unsent_readings = Table(
    "unsent_readings",
    metadata,
    Column("station", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    # The token that the reading will come with.
    Column("client", Text, nullable=False),
    Column("part", Text, nullable=False),
    Column("likeness", Text, nullable=False),
    Column("zone", Text),
    Column("verdict", Text),
    Column("refused", Boolean, nullable=False),
    Column("measured_at", UtcDateTime),
    # When a heartbeat first named it, and the last inspection of that time.
    Column("reported_at", UtcDateTime),
    Column("last_inspection", BigId, nullable=False, server_default="0"),
    Index(None, "likeness"),
)

# Append-only: the policy in force at a time is the last one set before it.
calibration_policies = Table(
    "calibration_policies",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("serial", Text, nullable=False),
    Column("white_interval_h", Double),
    Column("tile_interval_h", Double),
    Column("tile_limit", Double),
    Column("comment", Text, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("created_by", Text, nullable=False),
    Index(None, "serial", "id"),
)

# Checks, and rows of the kinds `reference` and `void`, which are `about` another row. Append-only,
# but that a check is compared again when the reference that it was held to is voided.
calibration_records = Table(
    "calibration_records",
    metadata,
    Column("id", BigId, primary_key=True),
    Column("serial", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("performed_at", UtcDateTime, nullable=False),
    Column("difference", Double),
    Column("fault", Text),
    Column("station", Text),
    Column("recorded_at", UtcDateTime, nullable=False),
    Column("recorded_by", Text, nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("reading", JSON(none_as_null=True)),
    Column("about", BigId),
    Column("reason", Text),
    UniqueConstraint("recorded_by", "idempotency_key"),
    Index(None, "serial", "kind", "performed_at", "id"),
    Index(None, "about", "kind"),
)
_record = calibration_records.c
_voids, _references = (calibration_records.alias(name) for name in ("voiding", "adopting"))


def _is_voided(record_id: ColumnElement[int]) -> ColumnElement[bool]:
    voided = exists().where(_voids.c.about == record_id, _voids.c.kind == "void")
    return voided.correlate_except(_voids)


# Of a calibration record: it is not voided, and it is no reference made from a voided check.
STANDS = ~_is_voided(_record.id) & (_record.about.is_(None) | ~_is_voided(_record.about))
# Of a tile check: its reading was made the reference.
ADOPTED = (
    exists()
    .where(_references.c.about == _record.id, _references.c.kind == "reference")
    .where(~_is_voided(_references.c.id))
    .correlate_except(_references)
)

# A row lasts as long as a check is overdue or failed, so that it is announced only once.
calibration_episodes = Table(
    "calibration_episodes",
    metadata,
    Column("serial", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("began_at", UtcDateTime, nullable=False),
)
