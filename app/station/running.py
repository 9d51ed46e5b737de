"""Putting a station together, and taking it down."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial

from app.client import Client
from app.core.errors import BadInput
from app.core.proxies import is_loopback
from app.files.folder import WatchedFolder
from app.foundation.api.serving import serving_in_background
from app.foundation.opcua.extra import require_extra
from app.station.bench import Bench
from app.station.clock import PlantClock
from app.station.folder import note_remains, watch_folder
from app.station.routes import create_station_app
from app.station.settings import StationSettings
from app.station.spool import Spool
from app.station.stage import ConfirmedStage
from app.station.station import Station
from app.station.uplink import Uplink
from drivers import Instrument, open_instrument

_FOLDER = "folder:"
_SHORTEST_ACCESS_TOKEN = 16
# Nothing is lost by not waiting longer: what a thread was doing is repeated at the next start.
_THREAD_EXIT_S = 3

StationMaker = Callable[[StationSettings, Spool, PlantClock, Uplink, Bench | None], Station]


@dataclass(frozen=True)
class RunningStation:
    url: str
    station: Station
    opcua_url: str | None = None


@contextmanager
def running_station(
    settings: StationSettings,
    instrument: Instrument | str,
    *,
    own_clock: Callable[[], float] = time.time,
    make_station: StationMaker = Station,
) -> Iterator[RunningStation]:
    """Run a station in background threads for the length of the block.

    `instrument` is DRIVER:ADDRESS, or an instrument that stays the caller's to close.
    `make_station` may give a subclass, such as one that presents the panel before each reading.
    """
    if settings.opcua_port is not None:
        require_extra()
    _check_exposure(settings)
    token = settings.token.get_secret_value()
    stop = threading.Event()
    with ExitStack() as running:
        patient = running.enter_context(Client(settings.server, token))
        impatient = running.enter_context(Client(settings.server, token, settings.patience_s))
        spool = running.enter_context(closing(Spool(settings.spool)))
        clock = PlantClock(spool, own_clock)
        uplink = Uplink(settings, spool, clock, patient, impatient)
        bench = _open_bench(settings, instrument, running)
        station = make_station(settings, spool, clock, uplink, bench)
        if bench:
            running.enter_context(_thread(lambda: bench.look_for_instrument(stop), stop.set))
        else:
            address = str(instrument).removeprefix(_FOLDER)
            folder = WatchedFolder(address, partial(note_remains, station))
            running.enter_context(_thread(lambda: watch_folder(folder, station, stop), stop.set))
        running.enter_context(_thread(lambda: uplink.run(station.report), uplink.stop))
        # Before HTTP, so that a station that answers /health has both its faces.
        opcua_url = _serve_plc(station, running)
        face = create_station_app(station)
        url = running.enter_context(serving_in_background(face, settings.host, settings.port))
        if bench:
            running.callback(bench.stage.cancel)
        yield RunningStation(url, station, opcua_url)


def _check_exposure(settings: StationSettings) -> None:
    token = settings.access_token
    for host in (settings.host, settings.opcua_host or settings.host):
        if token is None and not is_loopback(host):
            raise BadInput(
                f"Anyone who can reach {host} could use the station. "
                "Set PAINTQC_STATION_ACCESS_TOKEN or pass --access-token."
            )
    if token is not None and len(token.get_secret_value()) < _SHORTEST_ACCESS_TOKEN:
        raise BadInput(f"The access token needs at least {_SHORTEST_ACCESS_TOKEN} characters.")


def _serve_plc(station: Station, running: ExitStack) -> str | None:
    settings = station.settings
    if settings.opcua_port is None:
        return None
    if station.bench is None:
        raise BadInput("A PLC cannot trigger a station that watches a folder: drop --opcua-port.")
    from app.station.opcua.face import serving_plc

    host = settings.opcua_host or settings.host
    return running.enter_context(serving_plc(station, host, settings.opcua_port))


def _open_bench(
    settings: StationSettings, instrument: Instrument | str, running: ExitStack
) -> Bench | None:
    stage = ConfirmedStage(settings.step_timeout_s)
    if isinstance(instrument, str):
        if instrument.startswith(_FOLDER):
            return None
        state_dir = settings.spool / "instrument"
        instrument = running.enter_context(
            open_instrument(instrument, stage=stage, state_dir=state_dir)
        )
    return Bench(instrument, stage)


@contextmanager
def _thread(work: Callable[[], None], stop: Callable[[], None]) -> Iterator[None]:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop()
        thread.join(_THREAD_EXIT_S)
