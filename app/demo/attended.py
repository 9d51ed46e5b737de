"""A real station, with hands that put under its simulator what an operator would have."""

import threading
from collections.abc import Callable

from app.demo import plant
from app.demo.gauges import Gauge
from app.rules.calibration import CalibrationState, CheckKind
from app.rules.schemas.masters import Master
from app.station.bench import Bench
from app.station.clock import PlantClock
from app.station.schemas import MeasureRequest
from app.station.settings import StationSettings
from app.station.spool import Json, Spool
from app.station.station import Station
from app.station.uplink import Uplink
from drivers.paint import Panel

# From a master, a part and a zone.
PanelSource = Callable[[Master, str, str], Panel]


class AttendedStation(Station):
    def __init__(
        self,
        settings: StationSettings,
        spool: Spool,
        clock: PlantClock,
        uplink: Uplink,
        bench: Bench | None,
        *,
        gauge: Gauge,
        panel_for: PanelSource,
    ) -> None:
        super().__init__(settings, spool, clock, uplink, bench)
        self._simulator, self._panel_for = gauge.simulator, panel_for
        self._hands = threading.Lock()

    def measure(self, request: MeasureRequest, key: str | None = None) -> Json:
        with self._hands:
            catalogue, job = self.prepare(request)
            master, part = catalogue.masters[job.master], job.request.part or ""
            self._simulator.present(self._panel_for(master, part, request.zone or ""))
            return super().measure(request, key)

    def check(self, kind: CheckKind) -> CalibrationState:
        with self._hands:
            self._simulator.present(plant.CHECK_TILE)
            return super().check(kind)
