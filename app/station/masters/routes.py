from typing import Annotated

from fastapi import Depends, Request

from app.station.masters.series import MasterCode, MasterSeries, SeriesPlan, SeriesState, read_code
from app.station.routing import TheStation, in_queue, station_router

router = station_router()


async def _series(request: Request, station: TheStation) -> MasterSeries:
    if not hasattr(request.app.state, "master_series"):
        request.app.state.master_series = MasterSeries(station)
    series: MasterSeries = request.app.state.master_series
    return series


TheSeries = Annotated[MasterSeries, Depends(_series)]
Answer = dict[str, SeriesState | None]


@router.get("/master")
def master_being_measured(series: TheSeries) -> Answer:
    return {"series": series.state()}


@router.get("/master/code")
def master_code(text: str, station: TheStation) -> MasterCode:
    return read_code(station, text)


@router.post("/master/start")
def start_master(plan: SeriesPlan, series: TheSeries) -> Answer:
    series.start(plan)
    return {"series": series.state()}


@router.post("/master/measure")
async def measure_master(request: Request, series: TheSeries) -> Answer:
    await in_queue(request, series.measure)
    return {"series": series.state()}


@router.post("/master/drop-furthest")
def drop_furthest_repeat(series: TheSeries) -> Answer:
    series.drop_furthest()
    return {"series": series.state()}


@router.post("/master/send")
def send_master(series: TheSeries) -> dict[str, int]:
    return {"proposal": series.send()}


@router.post("/master/abandon", status_code=204)
def abandon_master(series: TheSeries) -> None:
    series.abandon()
