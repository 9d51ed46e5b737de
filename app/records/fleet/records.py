"""White calibrations and tile checks, per instrument serial."""

import hashlib
from datetime import datetime
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import Connection, Row, RowMapping, Select, select

from app.core.errors import BadInput, KeyReused, NotFound
from app.core.paging import IdPaging, Page, page_of
from app.core.schema import Model, Name, utc_now
from app.foundation.access.audit import record_change
from app.foundation.access.roles import Caller, Role
from app.records.fleet.tables import STANDS
from app.records.fleet.tables import calibration_records as records
from app.rules.calibration import CheckKind, CheckOutcome, NewCalibrationRecord, outcome_of
from app.scoring.reading import Reading

RecordKind = Literal["white", "tile", "reference"]


class RecordVoid(Model):
    reason: str
    voided_at: datetime
    voided_by: str


class CalibrationRecord(CheckOutcome):
    id: int
    serial: str
    kind: RecordKind = Field(description="`reference`: a supervisor chose the tile's reference.")
    station: str | None
    recorded_at: datetime
    recorded_by: str
    void: RecordVoid | None = Field(
        None, exclude_if=lambda void: void is None, description="Absent unless it was voided."
    )


class CalibrationRecordQuery(IdPaging):
    serial: Name | None = None
    kind: RecordKind | None = None


_voids = records.alias("voids")
_PUBLIC = (
    select(
        *(records.c[name] for name in CalibrationRecord.model_fields if name != "void"),
        _voids.c.reason,
        _voids.c.recorded_at.label("voided_at"),
        _voids.c.recorded_by.label("voided_by"),
    )
    .outerjoin(_voids, (_voids.c.about == records.c.id) & (_voids.c.kind == "void"))
    .where(records.c.kind != "void")
)
_LATEST_CHECKS = 10
_NEWEST_FIRST = (records.c.performed_at.desc(), records.c.id.desc())


def add_record(
    connection: Connection, new: NewCalibrationRecord, caller: Caller, key: str | None = None
) -> CalibrationRecord:
    fingerprint = hashlib.sha256(new.model_dump_json(exclude_defaults=True).encode()).hexdigest()
    if key and (earlier := _claimed(connection, caller.name, key, fingerprint)):
        return earlier
    # A check dated in the future would hide every real one until then.
    at = min(new.performed_at or utc_now(), utc_now())
    outcome = outcome_of(new, find_reference(connection, new.serial, at), at)
    return _insert(
        connection,
        **outcome.model_dump(),
        serial=new.serial,
        kind=new.kind,
        station=caller.name if caller.role is Role.STATION else new.station,
        recorded_by=caller.name,
        idempotency_key=key,
        fingerprint=fingerprint,
        reading=new.reading and new.reading.model_dump(mode="json", exclude_defaults=True),
    )


def adopt_reference(connection: Connection, record_id: int, actor: str) -> CalibrationRecord:
    """Hold later tile checks to this record's reading. It does not count as a check itself."""
    get_record(connection, record_id)
    row = connection.execute(select(records).where(records.c.id == record_id, STANDS)).first()
    if row is None or row.reading is None or row.reading.get("faults"):
        raise BadInput.at("record", "only a sound reading of the tile can be its reference")
    record_change(connection, actor, "tile-reference.set", row.serial, {"record": record_id})
    return _insert(
        connection,
        serial=row.serial,
        kind="reference",
        performed_at=utc_now(),
        recorded_by=actor,
        reading=row.reading,
        about=row.about or row.id,
    )


def get_record(connection: Connection, record_id: int) -> CalibrationRecord:
    row = connection.execute(_PUBLIC.where(records.c.id == record_id)).mappings().first()
    if row is None:
        raise NotFound(f"There is no calibration record with id {record_id}.")
    return _from_row(row)


def list_records(connection: Connection, query: CalibrationRecordQuery) -> Page[CalibrationRecord]:
    filters = query.model_dump(include={"serial", "kind"}, exclude_none=True)
    statement = _PUBLIC.where(*(records.c[name] == value for name, value in filters.items()))
    statement = statement.order_by(records.c.id.desc())
    if query.after:
        statement = statement.where(records.c.id < query.after)
    rows = connection.execute(statement.limit(query.limit + 1)).mappings()
    return page_of([_from_row(row) for row in rows], query.limit, lambda each: each.id)


def last_check(
    connection: Connection, serial: str, kind: CheckKind, at: datetime | None
) -> CheckOutcome | None:
    columns = records.c["id", "recorded_at", *CheckOutcome.model_fields]
    own = _of(select(*columns), serial, kind, at).order_by(*_NEWEST_FIRST).limit(_LATEST_CHECKS)
    if not (rows := connection.execute(own).all()):
        return None
    # If the server's clock was set back, the check that was recorded later is the later one.
    later = (row for row in rows if row.id > rows[0].id and row.recorded_at < rows[0].recorded_at)
    last = max(later, key=lambda row: row.id, default=rows[0])
    return CheckOutcome.model_validate(last, from_attributes=True)


def find_reference(
    connection: Connection, serial: str, at: datetime | None = None
) -> Reading | None:
    """The reading that the instrument's tile is held to."""
    found = reference_record(connection, serial, at)
    return Reading.model_validate(found.reading) if found else None


def reference_record(connection: Connection, serial: str, at: datetime | None) -> Row[Any] | None:
    """The id and reading of the one that a supervisor last chose, or else the first sound one."""
    readings = select(records.c.id, records.c.reading).limit(1)
    chosen = _of(readings, serial, "reference", at).order_by(*_NEWEST_FIRST)
    first = _of(readings, serial, "tile", None).where(records.c.fault.is_(None))
    return (
        connection.execute(chosen).first()
        or connection.execute(first.order_by(records.c.id)).first()
    )


def voided_records(connection: Connection, serial: str) -> list[int]:
    voids = select(records.c.about).filter_by(serial=serial, kind="void")
    return sorted(connection.scalars(voids))


def serials_on_record(connection: Connection) -> list[str]:
    return list(connection.scalars(select(records.c.serial).distinct()))


def _of(statement: Select[Any], serial: str, kind: RecordKind, at: datetime | None) -> Select[Any]:
    statement = statement.where(records.c.serial == serial, records.c.kind == kind, STANDS)
    return statement.where(records.c.performed_at <= at) if at else statement


def _insert(connection: Connection, **values: Any) -> CalibrationRecord:
    statement = records.insert().returning(records.c.id)
    added = connection.execute(statement, {**values, "recorded_at": utc_now()})
    return get_record(connection, added.scalar_one())


def _claimed(
    connection: Connection, client: str, key: str, fingerprint: str
) -> CalibrationRecord | None:
    statement = _PUBLIC.add_columns(records.c.fingerprint)
    statement = statement.where(records.c.recorded_by == client, records.c.idempotency_key == key)
    row = connection.execute(statement).mappings().first()
    if row is None:
        return None
    if row["fingerprint"] != fingerprint:
        raise KeyReused(f"This Idempotency-Key belongs to record {row['id']}, with another body.")
    return _from_row(row)


def _from_row(row: RowMapping) -> CalibrationRecord:
    void = RecordVoid.model_validate(dict(row), extra="ignore") if row["voided_at"] else None
    return CalibrationRecord.model_validate({**row, "void": void}, extra="ignore")
