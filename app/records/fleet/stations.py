"""Heartbeats, and the list of stations that they make."""

from datetime import timedelta

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.core.errors import Forbidden, NotFound
from app.core.paging import Page, page_of
from app.core.schema import utc_now
from app.foundation.access.audit import AuditQuery, list_changes, record_change
from app.foundation.access.roles import Caller, Role
from app.records.fleet.state import calibration_state
from app.records.fleet.tables import stations
from app.records.fleet.unsent import note_unsent
from app.records.inspections.store import get_inspection
from app.rules.schemas.stations import (
    Heartbeat,
    LateProvisionalVerdict,
    Station,
    StationQuery,
    StationReport,
)

_SILENCE_MEANS_OFFLINE = timedelta(minutes=1)
_NAMED = select(stations.c.name).filter_by(name=bindparam("name"))
_LATE_VERDICT = "inspection.provisional-verdict"


def record_heartbeat(connection: Connection, beat: Heartbeat, caller: Caller) -> str:
    """Return the name that the station goes by."""
    name = caller.name if caller.role is Role.STATION else beat.station
    now = utc_now()
    values = {
        "last_contact": now,
        "clock_offset_s": (beat.clock - now).total_seconds(),
        "serial": beat.instrument and beat.instrument.serial,
        "report": beat.model_dump(mode="json", include=set(StationReport.model_fields)),
    }
    if not connection.execute(stations.update().filter_by(name=name), values).rowcount:
        connection.execute(stations.insert(), {"name": name, **values})
    if beat.unsent is not None:
        note_unsent(connection, name, caller.name, beat.unsent)
    return name


def is_station(connection: Connection, name: str) -> bool:
    """It has sent a heartbeat, whose answer sets its clock."""
    return connection.scalar(_NAMED, {"name": name}) is not None


def list_stations(connection: Connection, query: StationQuery | None = None) -> Page[Station]:
    query = query or StationQuery(limit=1000)
    statement = select(stations).order_by(stations.c.name).limit(query.limit + 1)
    if query.after:
        statement = statement.where(stations.c.name > query.after)
    found = [_station(connection, row) for row in connection.execute(statement).mappings().all()]
    return page_of(found, query.limit, lambda station: station.name)


def remove_station(connection: Connection, name: str, actor: str) -> Station:
    row = connection.execute(select(stations).filter_by(name=name)).mappings().first()
    if row is None:
        raise NotFound(f"There is no station called '{name}'.")
    connection.execute(stations.delete().filter_by(name=name))
    record_change(connection, actor, "station.removed", name, row["report"])
    return _station(connection, row)


def note_late_verdict(connection: Connection, late: LateProvisionalVerdict, caller: Caller) -> None:
    """A stored inspection never changes, so this goes into the audit trail, once."""
    stored = get_inspection(connection, late.inspection)
    if stored.recorded_by != caller.name:
        raise Forbidden(f"Inspection {stored.id} was not recorded by {caller.name}.")
    if list_changes(connection, AuditQuery(action=_LATE_VERDICT, subject=str(stored.id))).items:
        return
    detail = {
        "provisional": late.model_dump(mode="json", exclude={"inspection"}),
        "stored": stored.model_dump(mode="json", include={"verdict", "master_version"}),
    }
    record_change(connection, caller.name, _LATE_VERDICT, str(stored.id), detail)


def _station(connection: Connection, row: RowMapping) -> Station:
    return Station(
        **row["report"],
        name=row["name"],
        last_contact=row["last_contact"],
        online=utc_now() - row["last_contact"] <= _SILENCE_MEANS_OFFLINE,
        clock_offset_s=row["clock_offset_s"],
        calibration=calibration_state(connection, row["serial"]) if row["serial"] else None,
    )
