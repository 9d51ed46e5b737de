"""Five new stations start together, in a plant whose MES has closed no order for a year.

    python -m benchmarks.open_orders [--orders N]

Server and stations are real processes. The stations run at the lowest priority, as on a line they
have PCs of their own. `/release` is timed from the first page of orders to the last.
"""

import argparse
import os
import sqlite3
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Table

from app.core.schema import utc_now
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.records.bodies.tables import bodies
from app.rules.schemas.catalogue import MAX_CACHED_ORDERS
from app.standards.orders.tables import orders
from benchmarks.large_plant import COMMON_COLOUR, after, peak_mb, record_day, timed_until
from benchmarks.plant_day import vin
from benchmarks.timing import report_ratio
from tests.support.processes import Running, Server, wait_until
from tests.support.station import StationProcess

STATIONS, MOST_MB = 5, 300
_LONGEST_S = 120


def _build(url: str, open_orders: int) -> None:
    """One measured body, whose order and row the database copies."""

    def copies(table: Table, number: str) -> str:
        changed = {"part": "'WAITING-' || n", "likeness": "'waiting-' || n", number: "n + 1000"}
        values = ", ".join(changed.get(column.name, f'"{column.name}"') for column in table.c)
        names = ", ".join(f'"{column.name}"' for column in table.c)
        numbers = f"SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {open_orders - 1}"
        return (
            f"INSERT INTO {table.name} ({names}) WITH RECURSIVE numbers(n) AS ({numbers}) "
            f"SELECT {values} FROM {table.name}, numbers"
        )

    with closing(Database(url)) as database:
        migrate(database)
        record_day(database, utc_now(), [COMMON_COLOUR])
        with database.write() as connection:
            connection.exec_driver_sql(copies(orders, "position"))
            connection.exec_driver_sql(copies(bodies, "id"))


def _orders_held(station: StationProcess) -> int:
    uri = f"{(station.spool / 'catalogue.db').as_uri()}?mode=ro"
    with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as file:
        return int(file.execute("SELECT count(*) FROM things WHERE kind = 'orders'").fetchone()[0])
    return 0


def _started(stack: ExitStack, folder: Path, server: Server) -> StationProcess:
    folder.mkdir()
    station = StationProcess(folder, server.url)
    # Without waiting for it, so that all start together.
    Running.start(station)
    stack.callback(station.kill)
    os.setpriority(os.PRIO_PROCESS, station.process.pid, 19)
    return station


def _within_memory(label: str, megabytes: float) -> bool:
    holds = megabytes < MOST_MB
    print(f"{label}: {megabytes:.0f} MB (target under {MOST_MB}) {'ok' if holds else 'MISSED'}")
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--orders", type=int, default=438_000)
    open_orders = parser.parse_args().orders
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        _build(url := f"sqlite:///{folder}/paintqc.db", open_orders)
        server = stack.enter_context(Server(folder, url))
        api = stack.enter_context(server.client())

        def release() -> None:
            assert api.get(f"/bodies/{vin(0)}/release").json()["may_leave"]

        def have_all() -> bool:
            if waiting and _orders_held(waiting[-1]) == min(open_orders, MAX_CACHED_ORDERS):
                waiting.pop()
            assert not too_late(), "The stations did not get their orders."
            return not waiting

        idle = timed_until(after(3), release)
        stations = [_started(stack, folder / f"line-{n}", server) for n in range(STATIONS)]
        wait_until(lambda: any(map(_orders_held, stations)), "the first page", _LONGEST_S)
        waiting, too_late = list(stations), after(_LONGEST_S)
        busy = timed_until(have_all, release)
        for label, seconds in (("idle", idle), ("while the stations fetch", busy)):
            print(
                f"/release {label}: median {statistics.median(seconds) * 1e3:.1f} ms, "
                f"worst {max(seconds) * 1e3:.0f} ms, of {len(seconds)}"
            )
        ratio = statistics.median(busy) / statistics.median(idle)
        held = [
            report_ratio("/release, medians", ratio, at_most=2),
            _within_memory("The largest station's peak", max(map(peak_mb, stations))),
            _within_memory("The server's peak", peak_mb(server)),
        ]
        with ThreadPoolExecutor(2 * STATIONS) as pool:
            as_released = ["/catalogue", "/catalogue/changes"] * STATIONS
            statuses = sorted(answer.status_code for answer in pool.map(api.get, as_released))
        print(f"Asked as by five stations each of 1.0.0 and 1.1.0, all at once: {statuses}")
        held.append(_within_memory("The server's peak after that", peak_mb(server)))
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
