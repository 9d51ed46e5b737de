"""The station's HTTP face, for the operator's page, a PLC or a robot cell."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import anyio
from fastapi import FastAPI, Query, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from app.core.errors import NotFound
from app.core.paging import DEFAULT_LIMIT, Limit
from app.core.schema import Name
from app.foundation.api.body_limit import BodyLimit
from app.foundation.api.problems import answer_errors_as_problems
from app.rules.calibration import CalibrationState, CheckKind
from app.rules.catalogue import Catalogue
from app.rules.schemas.orders import Order
from app.station import corrections, part_routes
from app.station.errors import InstrumentFault, instrument_problem
from app.station.guard import Guard
from app.station.jobs import choices_in
from app.station.languages.catalogues import load_languages
from app.station.routing import Answer as Answer  # Where 1.0.0 had it.
from app.station.routing import TheStation, in_queue, station_router
from app.station.schemas import (
    Choices,
    Health,
    MeasureRequest,
    SetAsideFile,
    Status,
    StepConfirmation,
)
from app.station.spool import Json, Kind, State
from app.station.station import Station
from formulas.phrases import Phrase

_STATIC = Path(__file__).parent / "static"
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_RECENT = 20
_MOST_QUEUED = 64
router = station_router()


@router.get("/")
def operator_page() -> FileResponse:
    return FileResponse(_STATIC / "operator.html", media_type="text/html")


@router.get("/health")
def health(station: TheStation) -> Health:
    return Health(
        online=station.uplink.problem is None,
        waiting=station.spool.count(State.WAITING),
        refused=station.spool.count(State.REFUSED),
    )


@router.get("/status")
def status(station: TheStation, as_measured: bool = False) -> Status:
    """`as_measured` spares the server a look-up, for a caller that follows the body itself."""
    report, bench = station.report(), station.bench
    return Status(
        **dict(report, faults=station.faults()),
        name=station.uplink.name,
        online=station.uplink.problem is None,
        server_problem=station.uplink.problem,
        time=station.clock.now(),
        watches_folder=bench is None,
        source_fault=bench.fault if bench else station.folder_fault,
        busy=bool(bench and bench.busy),
        step=bench.stage.step if bench else None,
        calibration=station.calibration(report.instrument),
        recent=[entry.describe() for entry in station.spool.newest(Kind.INSPECTION, _RECENT)],
        edition=station.uplink.catalogue.edition,
        last_result=station.last_result if as_measured else station.last_result_now(),
    )


@router.get("/choices")
def choices(station: TheStation) -> Choices:
    station.uplink.refresh()
    return choices_in(station.uplink.catalogue.value or Catalogue())


@router.get("/order")
def order(part: Annotated[Name, Query()], station: TheStation) -> dict[str, Order | None]:
    found = next(iter(station.catalogue_for(part)[0].orders.values()), None)
    return {"order": found if found and found.open else None}


@router.post("/measure")
async def measure(wanted: MeasureRequest, request: Request, station: TheStation) -> Json:
    return await in_queue(request, lambda: station.measure(wanted))


@router.post("/calibration/{kind}")
async def check(kind: CheckKind, request: Request, station: TheStation) -> CalibrationState:
    return await in_queue(request, lambda: station.check(kind))


@router.post("/confirm", status_code=204)
def confirm_step(step: StepConfirmation, station: TheStation) -> None:
    station.required_bench().stage.confirm(step.id)


@router.post("/cancel", status_code=204)
def cancel_reading(station: TheStation) -> None:
    station.required_bench().stage.cancel(discard=True)


@router.get("/refused")
def list_refused(
    station: TheStation, limit: Annotated[Limit, Query()] = DEFAULT_LIMIT
) -> dict[str, list[Json]]:
    entries = station.spool.oldest(State.REFUSED, limit)
    return {"items": [corrections.describe_refused(station, entry) for entry in entries]}


@router.post("/refused/retry")
def retry_refused(station: TheStation, key: str | None = None) -> dict[str, int]:
    moved = station.spool.move_refused(State.WAITING, key)
    if key is not None and not moved:
        raise NotFound(Phrase("No refused entry has that key."))
    station.uplink.wake()
    return {"retried": moved}


@router.post("/refused/dismiss")
def dismiss_refused(station: TheStation, key: str) -> dict[str, int]:
    corrections.dismiss_refused(station, key)
    return {"dismissed": 1}


@router.post("/resend")
def resend(station: TheStation) -> dict[str, int]:
    """What a station does by itself once it notices that the server was restored."""
    resent = station.spool.send_again()
    station.uplink.report_soon()
    return {"resent": resent}


@router.get("/set-aside")
def list_set_aside(station: TheStation) -> dict[str, list[SetAsideFile]]:
    return {"items": station.set_aside}


class _PageFiles(StaticFiles):
    """Python takes media types from Windows' registry, which may call a script plain text."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        if media_type := _MEDIA_TYPES.get(Path(path).suffix):
            response.headers["Content-Type"] = f"{media_type}; charset=utf-8"
        return response


def create_station_app(station: Station) -> FastAPI:
    """A folder of the station that has a `routes.py` is served too."""
    face = FastAPI(openapi_url=None)
    face.state.station = station
    face.state.languages = load_languages(station.settings.languages, station.settings.language)
    face.state.queue = anyio.CapacityLimiter(_MOST_QUEUED)
    answer_errors_as_problems(face)
    face.exception_handler(InstrumentFault)(instrument_problem)
    face.add_middleware(BodyLimit)
    token = station.settings.access_token
    face.add_middleware(Guard, access_token=token.get_secret_value() if token else None)
    face.include_router(router)
    face.include_router(part_routes.router)
    for file in sorted(Path(__file__).parent.glob("*/routes.py")):
        face.include_router(import_module(f"{__package__}.{file.parent.name}.routes").router)
    face.mount("/static", _PageFiles(directory=_STATIC))
    return face
