"""An import's CPU time, and how it grows: python -m benchmarks.imports [--readings N]

With --against CHECKOUT, it also compares the time a reading with that source's, on 1,000 readings,
the most that 1.1.0 took at once. The time includes the process that reads the file.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import formulas
from benchmarks.files import WAVELENGTHS, write_csv
from benchmarks.timing import report_ratio

ZONES, FAILING_SHARE, COMPARED = 24, 0.03, 1000
_LAB = [[120, -1, -3], [110, -1, -3], [85, -1, -2], [50, -1, -2], [32, -1, -2], [27, -1, -1]]
# It uses only what 1.1.0 has too. The first file is the master's, the second warms up.
_IMPORTING = """
import gc, os, pathlib, sys, time, zoneinfo
from app.exchange.imports import importing
from app.exchange.imports.schemas import ImportQuery
from app.foundation.access.roles import Caller, Role
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.rules.schemas.plans import NewPlan
from app.standards.plans.changes import create_plan

def cpu_s():
    children = pathlib.Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    living = (pathlib.Path(f"/proc/{child}/schedstat").read_text().split()[0] for child in children)
    return time.process_time() + sum(os.times()[2:4]) + sum(map(int, living)) / 1e9

def run(path, **query):
    data, caller = pathlib.Path(path).read_bytes(), Caller("benchmark", Role.ADMIN)
    query = ImportQuery(master="M", scale="factor", **query)
    return importing.import_file(database, data, query, caller, zoneinfo.ZoneInfo("UTC"))

gc.set_threshold(50_000)  # as the server does
importing.MAX_WRITE_S = 3600
url, zone_count, master, small, file = sys.argv[1:]
database = Database(url)
migrate(database)
run(master, kind="masters", average=1.4, maximum=2)
zones, limits = [f"Z{n}" for n in range(int(zone_count))], {"average": 1.4, "maximum": 2}
pairs = [{"zones": zones[n : n + 2], "tolerance": limits} for n in range(len(zones) - 1)]
plan = NewPlan(model="CAR", zones=[{"name": zone} for zone in zones], neighbours=pairs)
with database.write() as connection:
    create_plan(connection, plan, "benchmark")
run(small)
start = cpu_s()
report = run(file)
assert report.duplicates == 0 and {item.verdict for item in report.items} == {"pass", "fail"}
print((cpu_s() - start) / report.added)
"""


def readings(count: int, case: str, seed: int) -> Iterator[list[object]]:
    """Bodies have Lab, and a fail is measured again. Panels have spectra. Seed 0 is the master."""
    random, bodies = np.random.default_rng(seed), case == "bodies"
    columns = [f"{q}* {angle} (D65/10)" for angle in formulas.ANGLES for q in "Lab"]
    spectral = [f"{nm}nm {angle}" for angle in formulas.ANGLES for nm in WAVELENGTHS]
    yield ["Batch", "Date/Time", *(["Model", "Part", "Zone", *columns] if bodies else spectral)]
    master = np.ravel(_LAB) if bodies else np.repeat([1.6, 1.3, 0.65, 0.18, 0.07, 0.05], 31)
    start, place = np.datetime64("2025-01-06T06:00:00") + seed * 10**5, 0
    for number in range(count):
        fails = bool(seed) and random.random() < FAILING_SHARE
        values = master * (1 + 0.2 * fails + random.normal(0, 0.002, master.size) * bool(seed))
        body = ["CAR", f"V{seed}-{place // ZONES}", f"Z{place % ZONES}"] * bodies
        yield [f"L{number // 5000}", str(start + 20 * number), *body, *values.round(5).tolist()]
        place += not fails


def seconds_a_reading(source: Path, case: str, count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        files = [
            write_csv(Path(folder, f"{seed}.csv"), list(readings(size, case, seed)))
            for seed, size in enumerate((1, 50, count))
        ]
        arguments = [f"sqlite:///{folder}/qc.db", str(ZONES), *map(str, files)]
        environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-P", "-c", _IMPORTING, *arguments]
        return float(subprocess.check_output(command, env=environment))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=100_000, help="0 leaves the growth out.")
    parser.add_argument("--against", type=Path)
    given, here, holds = parser.parse_args(), Path(__file__).parents[1], []
    for case in ("bodies", "panels") if given.against else ():
        rounds = [
            [seconds_a_reading(s, case, COMPARED) for s in (here, given.against)] for _ in "ab"
        ]
        ours, theirs = np.min(rounds, axis=0)
        label = f"A reading of {case}, {ours * 1e3:.2f} ms against {theirs * 1e3:.2f} ms"
        holds.append(report_ratio(label, ours / theirs, at_most=0.5))
    if given.readings:
        few, many = given.readings // 10, given.readings
        small_s, large_s = (seconds_a_reading(here, "bodies", n) * n for n in (few, many))
        label = f"{many:,} readings in {large_s:.0f} s, against {few:,}"
        holds.append(report_ratio(label, large_s / small_s, at_most=12))
    return 0 if all(holds) else 1


if __name__ == "__main__":
    sys.exit(main())
