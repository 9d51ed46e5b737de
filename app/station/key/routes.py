"""`POST /key/measure` is `POST /measure`, but for waiting until the operator presses the key."""

import asyncio
import threading
import time

from fastapi import Request, Response

from app.core.errors import Conflict
from app.station.routing import TheStation, in_queue, station_router
from app.station.schemas import MeasureRequest
from app.station.spool import Json
from app.station.station import Station
from formulas.phrases import Phrase

# A caller that lost its power never hangs up.
_LONGEST_WAIT_S = 1800
router = station_router()


@router.get("/key")
def key_option(station: TheStation) -> dict[str, bool]:
    return {"enabled": station.settings.key}


@router.post("/key/measure", response_model=None)
async def measure_on_key(
    wanted: MeasureRequest, request: Request, station: TheStation
) -> Json | Response:
    """204 if the wait ended without a press. It ends too when the caller hangs up."""
    hung_up = threading.Event()

    async def watch_the_caller() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        hung_up.set()

    watching = asyncio.create_task(watch_the_caller())
    try:
        result = await in_queue(request, lambda: _measure_on_key(station, wanted, hung_up))
    finally:
        hung_up.set()
        watching.cancel()
    return result or Response(status_code=204)


def _measure_on_key(
    station: Station, wanted: MeasureRequest, hung_up: threading.Event
) -> Json | None:
    if not station.settings.key:
        raise Conflict(Phrase("This station was started without --key."))
    bench = station.required_bench()
    # Find what is wrong before the operator walks to the car.
    station.prepare(wanted)
    deadline = time.monotonic() + _LONGEST_WAIT_S
    with bench.key_pressed(lambda: not hung_up.is_set() and time.monotonic() < deadline) as pressed:
        return station.measure(wanted) if pressed else None
