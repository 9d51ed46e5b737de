"""The stations, and their instruments' calibration."""

from typing import Annotated

from fastapi import Query, Request, Response
from sqlalchemy import Connection

from app.core.schema import Id, Model, Name
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.records.fleet.due import record_check
from app.records.fleet.policies import policies_in_force, set_policy
from app.records.fleet.records import (
    CalibrationRecord,
    CalibrationRecordQuery,
    adopt_reference,
    list_records,
)
from app.records.fleet.stations import list_stations, remove_station
from app.records.fleet.voiding import NewRecordVoid, void_record
from app.rules.calibration import (
    EVERY_INSTRUMENT,
    CalibrationBook,
    CalibrationStatus,
    NewCalibrationPolicy,
    NewCalibrationRecord,
    check_status,
)
from app.web.editing import unless_changed
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.rendering import redirect, render
from app.web.routing import page_router

_RECORDS_PER_PAGE = 20
_POLICY_NUMBERS = ("white_interval_h", "tile_interval_h", "tile_limit")
router = page_router()


class _Named(Model):
    name: Name


@router.get("/stations")
def stations_page(
    request: Request,
    database: TheDatabase,
    serial: Annotated[Name | None, Query()] = None,
    after: Annotated[Id | None, Query()] = None,
) -> Response:
    return _page(request, database, serial=serial, after=after)


@router.post("/stations/policy")
def save_policy(
    request: Request, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        new = form.parse(
            NewCalibrationPolicy, **{name: form.number(name) for name in _POLICY_NUMBERS}
        )
        unchanged = unless_changed(request, new.serial, "calibration-policy.set")
        with unchanged, database.write() as connection:
            set_policy(connection, new, caller.name)
        notice = "The policy is saved. Stations apply it from their next reading."
        return redirect(request, "/stations", notice)
    return _page(request, database, form=form)


@router.post("/stations/white")
def record_white(
    request: Request, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        new = NewCalibrationRecord(serial=form.text("serial"), kind="white")
        with database.write() as connection:
            record_check(connection, new, caller)
        return redirect(request, "/stations", "The white calibration is recorded.")
    return _page(request, database, form=form)


@router.post("/stations/references/{record}")
def use_as_reference(
    record: Id, request: Request, caller: Supervisor, database: TheDatabase
) -> Response:
    with database.write() as connection:
        adopt_reference(connection, record, caller.name)
    return redirect(request, "/stations", "The reference is set. Have the tile measured again.")


@router.post("/stations/records/{record}/void")
def void_check(
    record: Id, request: Request, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        reason = form.parse(NewRecordVoid).reason
        with database.write() as connection:
            void_record(connection, record, reason, caller.name)
        return redirect(request, "/stations", "The record is voided.")
    return _page(request, database, form=form)


@router.post("/stations/remove")
def remove(request: Request, form: Posted, caller: Supervisor, database: TheDatabase) -> Response:
    with form.catching():
        name = form.parse(_Named).name
        with database.write() as connection:
            remove_station(connection, name, caller.name)
        return redirect(request, "/stations", "The station is off the list.")
    return _page(request, database, form=form)


def _exceeded_limit(connection: Connection, record: CalibrationRecord) -> float | None:
    """The limit that a tile check is over: that of its own time, or else today's."""
    for at in (record.performed_at, None) if record.difference else ():
        book = CalibrationBook(policies=policies_in_force(connection, at))
        policy = book.policy_for(record.serial)
        status = check_status("tile", policy, record, record.performed_at)
        if policy and status is CalibrationStatus.FAILED:
            return policy.tile_limit
    return None


def _page(
    request: Request,
    database: Database,
    *,
    form: Form | None = None,
    serial: str | None = None,
    after: int | None = None,
) -> Response:
    query = CalibrationRecordQuery(serial=serial, after=after, limit=_RECORDS_PER_PAGE)
    with database.read() as connection:
        stations = list_stations(connection).items
        policies = policies_in_force(connection)
        records = list_records(connection, query)
        exceeded = {each.id: _exceeded_limit(connection, each) for each in records.items}
    chosen = serial or EVERY_INSTRUMENT
    current = policies.get(chosen) or policies.get(EVERY_INSTRUMENT)
    numbers = current.model_dump(include=set(_POLICY_NUMBERS), exclude_none=True) if current else {}
    values = {name: str(value).removesuffix(".0") for name, value in numbers.items()}
    return render(
        request,
        "stations.html",
        stations=stations,
        policies=policies,
        records=records,
        exceeded=exceeded,
        serial=serial,
        form=form or Form(values | {"serial": chosen}),
    )
