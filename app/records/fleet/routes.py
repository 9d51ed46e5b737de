from typing import Annotated

from fastapi import Query

from app.core.paging import Page
from app.core.schema import Name
from app.foundation.access.guard import Reader, Recorder, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.moved import moved_names
from app.records.fleet import stations
from app.rules.schemas.stations import (
    EXAMPLE_STATION,
    LateProvisionalVerdict,
    Station,
    StationQuery,
)

router = api_router("Stations")


@router.get("/stations")
def list_stations(
    query: Annotated[StationQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Station]:
    """Each station's last contact, backlog, clock and calibration, by name."""
    with database.read() as connection:
        return stations.list_stations(connection, query)


@router.delete("/stations")
def remove_station(
    name: Annotated[Name, Query(examples=[EXAMPLE_STATION])],
    caller: Supervisor,
    database: TheDatabase,
) -> Station:
    """Take a retired station off the list. Its readings stay; a heartbeat brings it back."""
    with database.write() as connection:
        return stations.remove_station(connection, name, caller.name)


@router.post("/stations/provisional-verdicts")
def note_provisional_verdict(
    late: LateProvisionalVerdict, caller: Recorder, database: TheDatabase
) -> LateProvisionalVerdict:
    """Put in the audit trail what a station told its operator after it had sent the reading."""
    with database.write() as connection:
        stations.note_late_verdict(connection, late, caller)
    return late


__getattr__ = moved_names(send_heartbeat="app.records.intake.routes")
