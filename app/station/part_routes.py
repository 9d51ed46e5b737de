"""What the operator's page asks about parts."""

from typing import Annotated

from fastapi import Query

from app.core.schema import Name
from app.station.corrections import Labels, correct_refused
from app.station.last_file import LastFile, last_file
from app.station.routing import TheStation, station_router
from app.station.scans import Asked, Scan, read_scan
from app.station.standing import BodyStanding

router = station_router()


@router.get("/scan")
def scan(
    station: TheStation,
    text: str,
    at_hand: Annotated[Name | None, Query()] = None,
    asked: Asked | None = None,
) -> Scan:
    return read_scan(station, text, at_hand, asked)


@router.get("/body")
def body(
    station: TheStation,
    part: Annotated[Name, Query()],
    model: Annotated[Name | None, Query()] = None,
) -> BodyStanding:
    return station.body(station.catalogue_for(part)[1] or part, model)


@router.get("/last-file")
def get_last_file(station: TheStation) -> LastFile:
    return last_file(station)


@router.post("/refused/correct")
def correct(station: TheStation, key: str, labels: Labels) -> dict[str, str]:
    return {"key": correct_refused(station, key, labels)}
