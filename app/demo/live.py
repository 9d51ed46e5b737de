"""The plant from now on: real stations, and the hands that put panels under their instruments."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from pydantic import SecretStr

from app.core.errors import BadInput, PaintQCError
from app.demo import plant
from app.demo.attended import AttendedStation, PanelSource
from app.demo.gauges import Gauge
from app.demo.paint_shop import DARK_DOOR, MISMATCHED_BUMPER, Flaws, PaintedBody, PaintShop
from app.foundation.access.roles import Role
from app.foundation.access.tokens import NewToken, issue_token
from app.foundation.database.database import Database
from app.records.bodies.dispatch import close_and_dispatch
from app.records.intake.announce import announce_order
from app.rules.schemas.masters import Master
from app.station.running import RunningStation, running_station
from app.station.schemas import MeasureRequest
from app.station.settings import StationSettings
from app.station.station import Station
from drivers.paint import Panel, ReplayPanel

_log = logging.getLogger(__name__)
_OPERATOR_PORT = 8100
WAITING_BODIES: Mapping[str, tuple[str, Flaws]] = {
    "DEMO-1": ("SILVER", {}),
    "DEMO-2": ("RED", MISMATCHED_BUMPER),
    "DEMO-3": ("WHITE", DARK_DOOR),
    "DEMO-4": ("BLUE", {}),
    "DEMO-5": ("BLACK", {}),
}


class LiveLine:
    def __init__(self, database: Database, shop: PaintShop) -> None:
        self._database, self._shop = database, shop
        self._bodies: dict[str, PaintedBody] = {}
        self._measured: set[tuple[str, str]] = set()
        self._stations: dict[str, RunningStation] = {}
        self._arrivals = self._arriving_zones()

    @property
    def operator_url(self) -> str:
        return self._stations[plant.OPERATOR_STATION].url

    @contextmanager
    def running(self, server: str, gauges: Mapping[str, Gauge], folder: Path) -> Iterator[None]:
        for part, (colour, flaws) in WAITING_BODIES.items():
            self._announce(self._shop.body(part, colour, flaws))
        with ExitStack() as stack:
            for name, gauge in gauges.items():
                with self._database.write() as connection:
                    new = NewToken(name=name, role=Role.STATION)
                    token = SecretStr(issue_token(connection, new, plant.SUPERVISOR).token)
                settings = StationSettings(
                    server=server, token=token, spool=folder / name, name=name
                )
                self._stations[name] = _start(stack, settings, gauge, self._panel)
            yield

    def measure_next(self) -> None:
        """The automatic station's next zone. A visitor's changes may make it refuse; it goes on."""
        try:
            for name in (plant.AUTOMATIC_STATION, plant.REPAIR_STATION):
                _do_due_checks(self._stations[name].station)
            part, zone = next(self._arrivals)
            if zone == plant.ZONES[0]:
                self._announce(self._bodies[part])
            request = MeasureRequest(part=part, zone=zone)
            self._stations[plant.AUTOMATIC_STATION].station.measure(request)
            if zone == plant.ZONES[-1]:
                with self._database.write() as connection:
                    close_and_dispatch(connection, part, plant.MES)
        except PaintQCError as error:
            _log.warning("%s skipped a reading: %s", plant.AUTOMATIC_STATION, error)

    def _arriving_zones(self) -> Iterator[tuple[str, str]]:
        while True:
            body = self._shop.next_body()
            self._bodies[body.part] = body
            yield from ((body.part, zone) for zone in plant.ZONES)
            del self._bodies[body.part]
            self._measured -= {(body.part, zone) for zone in plant.ZONES}

    def _announce(self, body: PaintedBody) -> None:
        self._bodies[body.part] = body
        with self._database.write() as connection:
            announce_order(connection, body.order, plant.MES)

    def _panel(self, master: Master, part: str, zone: str) -> Panel:
        if master.code not in plant.COLOURS:
            return _copy_of(master)
        body = self._bodies.get(part)
        if body is None or body.colour != master.code:
            return self._shop.panel(self._shop.body(part, master.code, {}), zone)
        # A zone that comes back has been repainted.
        seen = (part, zone) in self._measured
        self._measured.add((part, zone))
        return self._shop.panel(body.repainted() if seen else body, zone)


def _start(
    stack: ExitStack, settings: StationSettings, gauge: Gauge, panel_for: PanelSource
) -> RunningStation:
    attended = partial(AttendedStation, gauge=gauge, panel_for=panel_for)
    run = partial(running_station, instrument=gauge.instrument, make_station=attended)
    if settings.name == plant.OPERATOR_STATION:
        try:
            return stack.enter_context(run(settings.model_copy(update={"port": _OPERATOR_PORT})))
        except BadInput:
            _log.info("Port %d is taken, so the operator's page gets another", _OPERATOR_PORT)
    return stack.enter_context(run(settings))


def _do_due_checks(station: Station) -> None:
    if state := station.calibration(station.report().instrument):
        for check in (state.white, state.tile):
            if check.problem:
                station.check(check.kind)


def _copy_of(master: Master) -> Panel:
    """For a master that the visitor added, whose paint the simulator does not know."""
    for reading in master.readings:
        if reading.spectra and reading.wavelengths and len(reading.spectra) == 6:
            full = 100 if reading.scale == "percent" else 1
            spectra = {int(at): [v / full for v in row] for at, row in reading.spectra.items()}
            return ReplayPanel(reading.wavelengths, spectra)
    raise BadInput.at("master", "the demo can only imitate a master with spectra at six angles")
