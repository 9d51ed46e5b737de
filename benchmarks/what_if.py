"""What-if replay over stored inspections, beside scoring them one by one.

python -m benchmarks.what_if [INSPECTIONS]
"""

import sys
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sqlalchemy import func, select

import formulas
from app.access.roles import Caller, Role
from app.database.database import Database
from app.database.migrate import migrate
from app.inspections.packing import unpack_document, unpack_reading
from app.inspections.schemas import NewInspection
from app.inspections.tables import inspections
from app.intake.record import record_inspection
from app.masters.changes import create_master
from app.masters.schemas import NewMaster
from app.masters.store import get_master
from app.replay.schemas import WhatIf
from app.replay.what_if import replay_master
from app.scoring.reading import Reading
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from benchmarks.timing import best_times, peak_bytes, report_ratio

DISTINCT = 1000
WAVELENGTHS = np.arange(400.0, 701, 10)
SILVER = np.outer([2.3, 2.0, 1.1, 0.32, 0.11, 0.08], np.linspace(1.02, 0.98, len(WAVELENGTHS)))
LIMITS = {"average": 1.0, "maximum": 1.6, "warning": 0.8}
ON_LAB = [
    {"quantity": "delta_l", "angles": [110], "lower": -0.8, "upper": 0.5},
    {"quantity": "flop_index", "lower": -0.5, "upper": 0.5},
]
ON_READINGS = [{"quantity": "metamerism_a", "upper": 0.1}, {"quantity": "graininess", "upper": 1}]


def reading(random: np.random.Generator, noise: float, faulty: bool = False) -> Reading:
    spectra = SILVER * random.normal(1, noise, (6, 1)) * random.normal(1, noise / 4, SILVER.shape)
    return Reading(
        wavelengths=WAVELENGTHS.tolist(),
        scale="factor",
        spectra=dict(zip(map(str, formulas.ANGLES), spectra.tolist(), strict=True)),
        graininess=random.normal(6, 10 * noise),
        simulated=True,
        faults=["Tilted"] if faulty else [],
    )


def fill(database: Database, count: int) -> None:
    """Distinct readings through the real intake, one in a hundred invalid; then copies of them."""
    random, caller = np.random.default_rng(1), Caller("benchmark", Role.ADMIN)
    tolerance = Tolerance(average=1.4, maximum=2.0)
    master = NewMaster(
        code="SILVER", name="Silver", reading=reading(random, 0), tolerance=tolerance
    )
    columns = [column for column in inspections.c if column.name != "id"]
    with database.write() as connection:
        create_master(connection, master, caller.name)
        for number in range(DISTINCT):
            batch = reading(random, 0.03, faulty=number % 100 == 0)
            new = NewInspection(master="SILVER", batch="LOT", reading=batch)
            record_inspection(connection, new, caller)
        originals = [row._asdict() for row in connection.execute(select(*columns))]
        span = originals[-1]["measured_at"] - originals[0]["measured_at"]
        for copy in range(1, count // DISTINCT):
            later = [row | {"measured_at": row["measured_at"] + copy * span} for row in originals]
            connection.execute(inspections.insert(), later)


def passes_in_bulk(database: Database, tolerance: Tolerance) -> int:
    with database.read() as connection:
        return replay_master(connection, "SILVER", WhatIf(tolerance=tolerance)).after.passed


def passes_one_by_one(database: Database, tolerance: Tolerance) -> int:
    """Over the distinct readings only: the cost is the same for each."""
    rows = select(*inspections.c["document", "spectra"]).order_by(inspections.c.id).limit(DISTINCT)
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


def main(count: int) -> bool:
    with TemporaryDirectory() as folder:
        url = f"sqlite:///{Path(folder) / 'what-if.db'}"
        with closing(Database(url)) as database:
            migrate(database)
            fill(database, count)
            with database.read() as connection:
                stored = connection.execute(select(func.count(inspections.c.id))).scalar_one()
            print(f"{stored:,} inspections of six 31-band spectra, on SQLite")
            ratio = partial(speed_up, database, stored // DISTINCT)
            holds = report_ratio("Average and maximum", ratio([]), at_least=20)
            holds &= report_ratio("With limits on dL and flop", ratio(ON_LAB), at_least=20)
            print(f"With limits on metamerism and graininess: {ratio(ON_READINGS):.2f}x")
            peak = peak_bytes(partial(passes_in_bulk, database, Tolerance.model_validate(LIMITS)))
            print(f"Peak memory of a replay: {peak / 1e6:.1f} MB")
    return holds


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 100_000) else 1)
