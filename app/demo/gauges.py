"""The plant's instruments: simulators on loopback ports, under the real driver."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from app.demo.plant import STATIONS
from app.scoring.from_instrument import reading_from
from app.scoring.reading import Reading
from drivers import Instrument, open_instrument
from drivers.multiangle.simulator import MultiangleSimulator
from drivers.paint import Panel
from drivers.simulation import serve_tcp


@dataclass(frozen=True)
class Gauge:
    serial: str
    simulator: MultiangleSimulator
    instrument: Instrument

    def read(self, panel: Panel) -> Reading:
        self.simulator.present(panel)
        return reading_from(self.instrument.measure())


@contextmanager
def gauges_by_station() -> Iterator[dict[str, Gauge]]:
    gauges = {}
    with ExitStack() as running:
        for number, station in enumerate(STATIONS, 1):
            serial = f"SIM-{number:04}"
            simulator = MultiangleSimulator(seed=number, serial=serial)
            port = running.enter_context(serve_tcp(simulator))
            instrument = running.enter_context(open_instrument(f"multiangle:{port.address}"))
            gauges[station] = Gauge(serial, simulator, instrument)
        yield gauges
