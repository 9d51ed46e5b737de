from typing import Annotated

from fastapi import Header, Path, Query, Response
from pydantic import ConfigDict, Field

from app.core.paging import Page
from app.core.schema import Id, Model, Name, Time
from app.foundation.access.guard import Reader, Recorder, Supervisor
from app.foundation.api.dependencies import IdempotencyKey, TheDatabase
from app.foundation.api.routing import api_router
from app.records.fleet import policies, records, state
from app.records.fleet.due import record_check
from app.records.fleet.records import CalibrationRecord, CalibrationRecordQuery
from app.records.fleet.voiding import NewRecordVoid, void_record
from app.rules.calibration import (
    EXAMPLE_SERIAL,
    CalibrationBook,
    CalibrationPolicy,
    CalibrationState,
    NewCalibrationPolicy,
    NewCalibrationRecord,
)
from app.rules.older_stations import known_part_of

router = api_router("Calibration")


class NewTileReference(Model):
    model_config = ConfigDict(json_schema_extra={"examples": [{"record": 1}]})

    record: Id = Field(description="The id of a tile check.")


@router.get(
    "/calibration",
    response_model=CalibrationBook,
    responses={304: {"description": "Nothing has changed since that ETag."}},
)
def get_calibration(
    _caller: Reader,
    database: TheDatabase,
    if_none_match: Annotated[str | None, Header()] = None,
    any_angles: Annotated[bool, Query(description="Also instruments with three or four.")] = False,
) -> Response:
    """The policies in force and each instrument's latest checks. Stations cache this."""
    with database.read() as connection:
        headers = {"ETag": f'"{state.book_revision(connection)}"'}
        # A compressing proxy marks an ETag as weak.
        if (if_none_match or "").removeprefix("W/") == headers["ETag"]:
            return Response(status_code=304, headers=headers)
        book = state.load_book(connection)
    book = book if any_angles else known_part_of(book)
    return Response(book.model_dump_json(), headers=headers, media_type="application/json")


@router.get("/calibration/state")
def get_calibration_state(
    serial: Annotated[Name, Query(examples=[EXAMPLE_SERIAL])],
    _caller: Reader,
    database: TheDatabase,
    at: Time | None = None,
) -> CalibrationState:
    """An instrument's state now, or `at` a past time under the policy in force then."""
    with database.read() as connection:
        return state.calibration_state(connection, serial, at)


@router.post("/calibration/policies", status_code=201)
def set_calibration_policy(
    new: NewCalibrationPolicy, caller: Supervisor, database: TheDatabase
) -> CalibrationPolicy:
    """Set an instrument's intervals and limit, in place of its earlier policy."""
    with database.write() as connection:
        return policies.set_policy(connection, new, caller.name)


@router.post("/calibration/records", status_code=201)
def create_calibration_record(
    new: NewCalibrationRecord,
    caller: Recorder,
    database: TheDatabase,
    idempotency_key: IdempotencyKey = None,
) -> CalibrationRecord:
    """Record a white calibration or a tile check. The first tile reading is the reference."""
    with database.write() as connection:
        return record_check(connection, new, caller, idempotency_key)


@router.get("/calibration/records")
def list_calibration_records(
    query: Annotated[CalibrationRecordQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[CalibrationRecord]:
    """White calibrations, tile checks and chosen references, newest first."""
    with database.read() as connection:
        return records.list_records(connection, query)


@router.post("/calibration/records/{id}/void", status_code=201)
def void_calibration_record(
    record_id: Annotated[Id, Path(alias="id", examples=[2])],
    new: NewRecordVoid,
    caller: Supervisor,
    database: TheDatabase,
) -> CalibrationRecord:
    """Make a check or a reference count for nothing. It stays in the history."""
    with database.write() as connection:
        return void_record(connection, record_id, new.reason, caller.name)


@router.post("/calibration/references", status_code=201)
def set_tile_reference(
    new: NewTileReference, caller: Supervisor, database: TheDatabase
) -> CalibrationRecord:
    """Hold later tile checks to this record's reading, as after a new tile or a repair."""
    with database.write() as connection:
        return records.adopt_reference(connection, new.record, caller.name)
