"""Voiding a calibration record that says nothing of its instrument, such as of the wrong tile."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field
from sqlalchemy import Connection, select

from app.core.errors import Conflict
from app.core.schema import Model, Text, utc_now
from app.foundation.access.audit import record_change
from app.records.fleet.due import update_episodes
from app.records.fleet.records import CalibrationRecord, get_record, reference_record
from app.records.fleet.tables import STANDS
from app.records.fleet.tables import calibration_records as records
from app.rules.calibration import NewCalibrationRecord, outcome_of
from app.scoring.reading import Reading


class NewRecordVoid(Model):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"reason": "Another instrument's tile was measured."}]}
    )

    reason: Annotated[Text, Field(min_length=1)]


def void_record(
    connection: Connection, record_id: int, reason: str, actor: str
) -> CalibrationRecord:
    """The record stays in the history, and counts for nothing from now on."""
    record = get_record(connection, record_id)
    if record.void:
        raise Conflict(f"Calibration record {record_id} was voided by {record.void.voided_by}.")
    adopted = connection.scalar(select(records.c.about).filter_by(id=record_id))
    concerned = get_record(connection, adopted) if adopted else record
    references = _references_after(connection, record)
    void = {"kind": "void", "about": record_id, "reason": reason, "serial": record.serial}
    times = {"performed_at": concerned.performed_at, "recorded_at": utc_now()}
    connection.execute(records.insert(), {**void, **times, "recorded_by": actor})
    detail: dict[str, Any] = {"record": record_id, "kind": record.kind, "reason": reason}
    if earlier := _compare_again(connection, record.serial, references):
        detail["earlier_differences"] = earlier
    record_change(connection, actor, "calibration-record.voided", record.serial, detail)
    update_episodes(connection, record.serial)
    return get_record(connection, record_id)


def _references_after(connection: Connection, record: CalibrationRecord) -> dict[int, int | None]:
    """For each later tile check, the record that it is held to."""
    if record.kind == "white":
        return {}
    later = select(*records.c["id", "performed_at"]).filter_by(serial=record.serial, kind="tile")
    later = later.where(records.c.id > record.id, records.c.fault.is_(None), STANDS)
    return {
        check_id: found.id if (found := reference_record(connection, record.serial, at)) else None
        for check_id, at in connection.execute(later).all()
    }


def _compare_again(
    connection: Connection, serial: str, references: dict[int, int | None]
) -> dict[str, float | None]:
    """Checks that were held to a voided reference get the difference from the one in its place.

    Return the differences that they had, by id.
    """
    earlier = {}
    for check_id, was_held_to in references.items():
        check = connection.execute(select(records).filter_by(id=check_id)).one()
        found = reference_record(connection, serial, check.performed_at)
        if found is None or found.id == was_held_to:
            continue
        reference = None if found.id == check_id else Reading.model_validate(found.reading)
        new = NewCalibrationRecord(serial=serial, kind="tile", reading=check.reading)
        outcome = outcome_of(new, reference, check.performed_at)
        connection.execute(records.update().filter_by(id=check_id), outcome.model_dump())
        earlier[str(check_id)] = check.difference
    return earlier
