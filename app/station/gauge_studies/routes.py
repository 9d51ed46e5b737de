from fastapi import Request
from pydantic import Field

from app.core.schema import Id, Model
from app.rules.schemas.gauges import StepNumber
from app.station.gauge_studies import guide
from app.station.gauge_studies.guide import Measured, Progress
from app.station.routing import TheStation, in_queue, station_router

router = station_router()


class StepRequest(Model):
    step: StepNumber | None = Field(None, description="Default: the next that is not done.")


@router.get("/gauge-studies")
def open_studies(station: TheStation) -> list[Progress]:
    return guide.open_studies(station)


@router.post("/gauge-studies/{id}/measure")
async def measure_step(
    id: Id, asked: StepRequest, request: Request, station: TheStation
) -> Measured:
    return await in_queue(request, lambda: guide.measure_step(station, id, asked.step))
