"""/measure just after a new order, with a large and a small catalogue.

python -m benchmarks.station_catalogue [MASTERS ORDERS]

Two real servers and stations take turns, with a simulator under the real driver.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import select

from app.foundation.database.database import Database
from app.scoring.from_instrument import reading_from
from app.standards.masters.tables import master_versions
from app.standards.orders.tables import orders
from benchmarks.timing import report_ratio
from drivers import open_instrument
from tests.support.bodies import add_order, add_plan
from tests.support.processes import Server
from tests.support.readings import add_master
from tests.support.station import StationProcess

MASTERS, ORDERS = 2000, 20_000
WARM_UP, ROUNDS = 5, 100
SIMULATOR = "multiangle:sim?seed=1"


def multiply(database_url: str, masters: int, open_orders: int) -> None:
    """Copy the one master and the one order, as posting so many would take minutes."""
    with closing(Database(database_url)) as database, database.write() as connection:
        [master], [order] = (
            connection.execute(select(t)).mappings() for t in (master_versions, orders)
        )
        copies = [{**master, "code": f"COLOUR-{n}"} for n in range(1, masters)]
        connection.execute(master_versions.insert(), copies)
        copies = [
            {**order, "part": f"WAITING-{n}", "position": n + 1} for n in range(1, open_orders)
        ]
        connection.execute(orders.insert(), copies)


@contextmanager
def line(masters: int, open_orders: int) -> Iterator[Callable[[str], float]]:
    """Gives a function that announces a part, and returns the seconds of its first reading."""
    with tempfile.TemporaryDirectory() as name, open_instrument(SIMULATOR) as instrument:
        folder = Path(name)
        database_url = f"sqlite:///{folder / 'paintqc.db'}"
        with Server(folder, database_url) as server, server.client() as api:
            add_master(api, reading=reading_from(instrument.measure()).model_dump(mode="json"))
            add_plan(api)
            add_order(api, batch="LOT-1")
            multiply(database_url, masters, open_orders)
            with (
                StationProcess(folder, server.url, SIMULATOR) as process,
                process.client() as station,
            ):
                station.wait_until_drained()

                def first_reading(part: str) -> float:
                    add_order(api, part, batch="LOT-1")
                    start = time.perf_counter()
                    answer = station.post("/measure", json={"part": part, "zone": "wing"})
                    seconds = time.perf_counter() - start
                    assert not answer.raise_for_status().json()["body"]["provisional"]
                    return seconds

                yield first_reading


def main(masters: int = MASTERS, open_orders: int = ORDERS) -> int:
    with line(2, 2) as small, line(masters, open_orders) as large:
        rounds = [(small(f"NEW-{n}"), large(f"NEW-{n}")) for n in range(WARM_UP + ROUNDS)]
    medians = []
    sizes = ("2 masters, 2 orders", f"{masters:,} masters, {open_orders:,} orders")
    for size, seconds in zip(sizes, zip(*rounds[WARM_UP:], strict=True), strict=True):
        medians.append(statistics.median(seconds))
        slow = statistics.quantiles(seconds, n=20)[-1]
        print(f"{size}: median {medians[-1] * 1e3:.1f} ms, 95th percentile {slow * 1e3:.1f} ms")
    return not report_ratio("/measure, large / small", medians[1] / medians[0], at_most=1.5)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
