"""What-if replay over stored inspections, beside scoring them one by one.

python -m benchmarks.what_if [INSPECTIONS]
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sqlalchemy import func, select

from app.foundation.access.roles import Caller, Role
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.records.inspections.packing import unpack_document, unpack_reading
from app.records.inspections.tables import inspections
from app.records.intake.record import record_inspection
from app.records.replay.schemas import WhatIf
from app.records.replay.what_if import replay_master
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.masters import NewMaster
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from app.standards.masters.changes import create_master
from app.standards.masters.store import get_master
from benchmarks.plant_day import noisy_silver
from benchmarks.timing import best_times, peak_bytes, report_ratio
from tests.support.processes import Server

DISTINCT = 1000
# Scoring these takes about as long as a whole replay, so a busy machine slows both alike.
SAMPLE = 4 * DISTINCT
LIMITS = {"average": 1.0, "maximum": 1.6, "warning": 0.8}
ON_LAB = [
    {"quantity": "delta_l", "angles": [110], "lower": -0.8, "upper": 0.5},
    {"quantity": "flop_index", "lower": -0.5, "upper": 0.5},
]
ON_READINGS = [{"quantity": "metamerism_a", "upper": 0.1}, {"quantity": "graininess", "upper": 1}]
ON_SPARKLE = [{"quantity": "sparkle_area", "lower": -0.6, "upper": 0.6}]
CASES = {
    "Average and maximum": [],
    "With limits on dL and flop": ON_LAB,
    "With limits on metamerism and graininess": ON_READINGS,
    "With limits on sparkle": ON_SPARKLE,
}
# A station sends a reading, waits for its verdict, and pauses.
_PAUSE_S = 0.05


def fill(database: Database, count: int) -> None:
    """Distinct readings through the real intake, one in a hundred invalid; then copies of them."""
    random, caller = np.random.default_rng(1), Caller("benchmark", Role.ADMIN)
    tolerance = Tolerance(average=1.4, maximum=2.0)
    master = NewMaster(
        code="SILVER", name="Silver", reading=noisy_silver(random, 0), tolerance=tolerance
    )
    columns = [column for column in inspections.c if column.name != "id"]
    with database.write() as connection:
        create_master(connection, master, caller.name)
        for number in range(DISTINCT):
            batch = noisy_silver(random, 0.03, faulty=number % 100 == 0)
            new = NewInspection(master="SILVER", batch="LOT", reading=batch)
            record_inspection(connection, new, caller)
        originals = [row._asdict() for row in connection.execute(select(*columns))]
        span = originals[-1]["measured_at"] - originals[0]["measured_at"]
        for copy in range(1, max(1, count // SAMPLE) * SAMPLE // DISTINCT):
            later = [row | {"measured_at": row["measured_at"] + copy * span} for row in originals]
            connection.execute(inspections.insert(), later)


def passes_in_bulk(database: Database, tolerance: Tolerance) -> int:
    with database.read() as connection:
        return replay_master(connection, "SILVER", WhatIf(tolerance=tolerance)).after.passed


def passes_one_by_one(database: Database, tolerance: Tolerance) -> int:
    """Over the first few thousand only: the cost is the same for each."""
    rows = select(*inspections.c["document", "spectra"]).order_by(inspections.c.id).limit(SAMPLE)
    with database.read() as connection:
        master = get_master(connection, "SILVER")
        stored = (
            unpack_reading(unpack_document(document)["reading"], spectra)
            for document, spectra in connection.execute(rows)
        )
        return sum(score(master.readings, each, tolerance).verdict == "pass" for each in stored)


def speed_up(database: Database, copies: int, limits: list[dict]) -> float:
    tolerance = Tolerance.model_validate(LIMITS | {"limits": limits})
    contenders: list[Callable[[], int]] = [
        partial(way, database, tolerance) for way in (passes_in_bulk, passes_one_by_one)
    ]
    if contenders[0]() != copies * contenders[1]():
        sys.exit("The two ways disagree.")
    in_bulk, one_by_one = best_times(*contenders, rounds=3)
    print(f"  in bulk {in_bulk:.2f} s, one by one {copies * one_by_one:.1f} s (CPU)")
    return copies * one_by_one / in_bulk


def line_slowdown(server: Server, limits: list[dict]) -> float:
    """How much longer recording takes during a replay, at the median. The two states alternate."""
    reading = noisy_silver(np.random.default_rng(2), 0.03).model_dump(mode="json")
    new = {"master": "SILVER", "batch": "LINE", "reading": reading}
    proposal = {"tolerance": LIMITS | {"limits": limits}}
    with server.client() as station, server.client() as supervisor, ThreadPoolExecutor(1) as pool:

        def record_ms() -> float:
            time.sleep(_PAUSE_S)
            start = time.perf_counter()
            station.post("/inspections", json=new).raise_for_status()
            return 1000 * (time.perf_counter() - start)

        alone, beside = [], []
        for _ in range(3):
            alone += [record_ms() for _ in range(40)]
            path = "/masters/SILVER/what-if"
            replay = pool.submit(supervisor.post, path, json=proposal, timeout=600)
            while not replay.done():
                beside.append(record_ms())
            replay.result().raise_for_status()
    for label, times in (("alone", alone), ("during a replay", beside)):
        median, slow = np.percentile(times, (50, 95))
        print(f"  {len(times)} recorded {label}: p50 {median:.1f} ms, p95 {slow:.1f} ms")
    return float(np.median(beside) / np.median(alone))


def main(count: int) -> bool:
    with TemporaryDirectory() as folder:
        url = f"sqlite:///{Path(folder) / 'what-if.db'}"
        with closing(Database(url)) as database:
            migrate(database)
            fill(database, count)
            with database.read() as connection:
                stored = connection.execute(select(func.count(inspections.c.id))).scalar_one()
            print(f"{stored:,} inspections of six 31-band spectra, on SQLite")
            ratio = partial(speed_up, database, stored // SAMPLE)
            holds = [report_ratio(name, ratio(CASES[name]), at_least=20) for name in CASES]
            peak = peak_bytes(partial(passes_in_bulk, database, Tolerance.model_validate(LIMITS)))
            print(f"Peak memory of a replay: {peak / 1e6:.1f} MB")
        with Server(Path(folder), url) as server:
            for name in ("Average and maximum", "With limits on metamerism and graininess"):
                label, slowdown = f"Recording. {name}", line_slowdown(server, CASES[name])
                holds.append(report_ratio(label, slowdown, at_most=2))
    return all(holds)


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 100_000) else 1)
