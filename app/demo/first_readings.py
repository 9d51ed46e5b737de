"""Masters and a few batches, measured through the real driver and stored through the API."""

from collections.abc import Iterator
from uuid import uuid4

from app.client import Client
from app.inspections.schemas import InspectionWithReading, NewInspection
from app.masters.schemas import NewMaster
from app.scoring.from_instrument import reading_from
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance
from drivers import open_instrument
from drivers.multiangle.simulator import MultiangleSimulator
from drivers.paint import PAINTS, Offset, Panel
from drivers.simulation import serve_tcp

EXAMPLE_TOLERANCE = Tolerance(average=1.4, maximum=2.0, warning=0.8)
# Master code: its paint, and how its bad lot is off.
COLOURS = {
    "SILVER": ("silver-metallic", Offset(flop=2.0)),
    "RED": ("red-pearl", Offset(chroma=-2.0)),
    "BLUE": ("blue-metallic", Offset(hue=2.0)),
    "WHITE": ("white-solid", Offset(lightness=-2.0)),
}
_GOOD_LOT = Offset(lightness=0.3, hue=0.2)
_MASTER_REPEATS = 3


def measure_first_readings(client: Client) -> Iterator[InspectionWithReading]:
    simulator = MultiangleSimulator(seed=1)
    with serve_tcp(simulator) as port, open_instrument(f"multiangle:{port.address}") as instrument:

        def measure(panel: Panel) -> Reading:
            simulator.present(panel)
            return reading_from(instrument.measure())

        for code, (paint_name, bad_lot) in COLOURS.items():
            paint = PAINTS[paint_name]
            master = NewMaster(
                code=code,
                name=paint.title,
                readings=[measure(paint.panel()) for _ in range(_MASTER_REPEATS)],
                tolerance=EXAMPLE_TOLERANCE,
                comment="Simulated paint. The limits are examples, not a standard.",
            )
            client.request("POST", "/masters", master)
            for lot, offset in (("A", _GOOD_LOT), ("B", bad_lot)):
                reading = measure(paint.panel(offset))
                new = NewInspection(master=code, batch=f"{code}-{lot}", reading=reading)
                yield client.record(new, str(uuid4()))
