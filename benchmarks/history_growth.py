"""What a tenfold history costs a real server, in time, memory and disk. Linux only.

    python -m benchmarks.history_growth [--inspections N] [--database NAME]
                                        [--export-rows N] [--export-format csv|xlsx]

A million inspections take about 5 GB of temporary disk space, for one database at a time.
"""

import argparse
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

import httpx
import numpy as np
from sqlalchemy import select, text

from app.core.schema import utc_now
from app.demo import plant
from app.foundation.access.sessions import SESSION_COOKIE
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.foundation.events.log import last_position
from app.records.inspections.search import LATEST_FIRST
from app.records.inspections.tables import inspections
from benchmarks.history_requests import requests_by_group
from benchmarks.long_history import Rows, bytes_on_disk, grow, recorded_day
from benchmarks.plant_day import COLOURS, noisy_silver, record_bodies, record_samples
from benchmarks.timing import report_ratio
from tests.support.browser import new_session
from tests.support.postgres import Postgres
from tests.support.processes import Server, bearer

MOST_RATIO, MOST_MEMORY_MB, MOST_BYTES = 1.5, 400, 4096
_ROUNDS = 7
_SAMPLES = 20_000
_BACKENDS = text("SELECT pid FROM pg_stat_activity WHERE datname = current_database()")

Work = Callable[[], object]


@dataclass
class Plant:
    database: Database
    server: Server
    client: httpx.Client
    days: int

    def get(self, path: str) -> int | None:
        """Return how many items a list holds."""
        response = self.client.get(path).raise_for_status()
        return len(response.json().get("items", ())) if path.startswith("/api") else None

    def process_ids(self) -> list[int]:
        if self.database.is_sqlite:
            return [self.server.process.pid]
        with self.database.read() as connection:
            return [self.server.process.pid, *connection.scalars(_BACKENDS)]

    def peak_memory_mb(self) -> float:
        status = Path(f"/proc/{self.server.process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


@contextmanager
def serving(folder: Path, url: str, days: int) -> Iterator[Plant]:
    cookies = {SESSION_COOKIE: new_session(url, name=f"admin-{uuid4().hex[:8]}")}
    options = {"headers": bearer(), "cookies": cookies, "timeout": 600, "follow_redirects": True}
    with (
        closing(Database(url)) as database,
        Server(folder, url) as server,
        httpx.Client(base_url=server.url, **options) as client,
    ):
        yield Plant(database, server, client, days)


def _cpu_seconds(process_ids: list[int]) -> dict[int, float]:
    """Of those that still run: a connection may close, or a vacuum end."""
    seconds = {}
    for each in process_ids:
        with suppress(OSError):
            # The clock that clock_getcpuclockid(3) gives for another process.
            seconds[each] = time.clock_gettime(~each << 3 | 2)
    return seconds


def compare(label: str, plants: list[Plant], works: list[Work]) -> float:
    """The ratio of the server's and database's CPU times, each the best of alternating rounds."""
    if len(answers := {work() for work in works}) > 1:
        sys.exit(f"{label}: the pages differ in length ({answers}); use more inspections.")
    process_ids = [each.process_ids() for each in plants]
    times = np.empty((_ROUNDS, len(plants), 2))
    for turn, side in np.ndindex(_ROUNDS, len(plants)):
        before, start = _cpu_seconds(process_ids[side]), time.perf_counter()
        works[side]()
        elapsed, after = time.perf_counter() - start, _cpu_seconds(process_ids[side])
        times[turn, side] = sum(after[each] - before[each] for each in after), elapsed
    (cpu, wall), (more_cpu, more_wall) = 1000 * times.min(axis=0)
    print(
        f"  {more_cpu / cpu:5.2f}x  CPU {cpu:5.1f} -> {more_cpu:5.1f} ms, "
        f"elapsed {wall:5.1f} -> {more_wall:5.1f} ms  {label}"
    )
    return more_cpu / cpu


def recording(each: Plant, zones: list[str | None]) -> Work:
    random, numbers = np.random.default_rng(2), count()

    def record() -> None:
        body = {"part": f"NEW{next(numbers):014}", "model": plant.PLAN.model}
        for zone in zones:
            reading = noisy_silver(random, 0.005).model_dump(mode="json", exclude_none=True)
            new = {"master": COLOURS[0], "batch": "NEW", "reading": reading}
            new |= body | {"zone": zone} if zone else {}
            key = {"Idempotency-Key": str(uuid4())}
            each.client.post("/api/v1/inspections", json=new, headers=key).raise_for_status()

    return record


def times_hold(plants: list[Plant], end: datetime) -> bool:
    groups: dict[str, dict[str, list[Work]]] = {}
    for each in plants:
        with each.database.read() as connection:
            requests = requests_by_group(each.days, end, last_position(connection))
        for group, paths in requests.items():
            for label, path in paths.items():
                groups.setdefault(group, {}).setdefault(label, []).append(partial(each.get, path))
    groups["Recording"] = {
        "six without a body": [recording(each, [None] * 6) for each in plants],
        "the six zones of a body": [recording(each, list(plant.ZONES)) for each in plants],
    }
    holds = True
    for group, cases in groups.items():
        worst = max(compare(label, plants, works) for label, works in cases.items())
        holds &= report_ratio(f"{group}, the worst", worst, at_most=MOST_RATIO)
    return holds


def memory_holds(large: Plant, rows: int | None, formats: list[str]) -> bool:
    query = {}
    if rows:
        last = select(inspections.c.measured_at).order_by(*LATEST_FIRST).offset(rows - 1).limit(1)
        with large.database.read() as connection:
            query["since"] = (connection.scalar(last) or utc_now() - timedelta(36500)).isoformat()
    holds = _report("Peak memory so far", large.peak_memory_mb(), MOST_MEMORY_MB, "MB")
    for kind in formats:
        path = "/api/v1/exports/inspections"
        with large.client.stream("GET", path, params=query | {"format": kind}) as response:
            size = sum(map(len, response.raise_for_status().iter_raw()))
        how_many = f"{rows:,}" if rows else "all"
        label = f"With an export of {how_many} rows, {size / 1e6:,.0f} MB of {kind}"
        holds &= _report(label, large.peak_memory_mb(), MOST_MEMORY_MB, "MB")
    return holds


def _report(label: str, value: float, most: int, unit: str) -> bool:
    outcome = "ok" if value <= most else "MISSED"
    print(f"{label}: {value:,.0f} {unit} (target at most {most:,}) {outcome}")
    return value <= most


def build(url: str, day: Rows, size: int, label: str) -> tuple[int, bool]:
    """Return the number of days, and whether an inspection's share of the whole is small enough."""
    with closing(Database(url)) as database:
        migrate(database)
        empty = bytes_on_disk(database)
        days = grow(database, day, size)
        stored = days * len(day["inspections"])
        each = (bytes_on_disk(database) - empty) / stored
    label = f"Disk for {label}, of {stored:,} in {days:,} days"
    return days, _report(label, each, MOST_BYTES, "bytes")


def holds_on(name: str, size: int, export_rows: int | None, formats: list[str]) -> bool:
    print(f"== {name}")
    with ExitStack() as stack:
        folder, end = Path(stack.enter_context(TemporaryDirectory())), utc_now()
        if name == "postgresql":
            new_url = stack.enter_context(Postgres(durable=True)).create_database
        else:
            new_url = (f"sqlite:///{folder}/{number}.db" for number in count()).__next__
        samples = recorded_day(folder / "samples.db", record_samples, end)
        _, holds = build(new_url(), samples, _SAMPLES, "a plain inspection")
        day, plants = recorded_day(folder / "bodies.db", record_bodies, end), []
        for stored in (size // 10, size):
            url = new_url()
            days, fits = build(url, day, stored, "a body's zone with all that comes with it")
            plants.append(stack.enter_context(serving(folder, url, days)))
            holds &= fits
        return holds & times_hold(plants, end) & memory_holds(plants[-1], export_rows, formats)


def main() -> int:
    databases, formats = ["sqlite", "postgresql"], ["csv", "xlsx"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--inspections", type=int, default=1_000_000, help="the longer history")
    parser.add_argument("--export-rows", type=int, help="export only the latest; default: all")
    parser.add_argument("--database", choices=databases, help="default: both")
    parser.add_argument("--export-format", choices=formats, help="default: both")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    chosen = [options.database] if options.database else databases
    formats = [options.export_format] if options.export_format else formats
    held = [holds_on(name, options.inspections, options.export_rows, formats) for name in chosen]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
