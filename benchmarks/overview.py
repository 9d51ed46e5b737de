"""What the overview and a trend cost as the history grows tenfold.

    python -m benchmarks.overview [INSPECTIONS]

Both histories span the same two weeks, so the larger is also ten times as busy. It needs about
2 GB of temporary disk space.
"""

import sys
import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from sqlalchemy import select

from app.analysis.overview.counting import catch_up_shift_counts
from app.analysis.overview.overview import build_overview
from app.analysis.trends.schemas import TrendQuery
from app.analysis.trends.summary import summarise
from app.analysis.trends.watching import catch_up_drift_alarms
from app.analysis.trends.window import load_window
from app.core.schema import utc_now
from app.core.settings import Settings
from app.core.shifts import ShiftPlan
from app.foundation.access.roles import Caller, Role
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.foundation.events.log import EventKind, last_position
from app.foundation.events.tables import events
from app.records.inspections.tables import inspections
from app.records.intake.record import record_inspection
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.masters import NewMaster
from app.scoring import examples
from app.standards.masters.changes import create_master
from benchmarks.timing import best_times, report_ratio

COLOURS = [f"COLOUR-{number}" for number in range(12)]
_STATIONS, _ZONES, _CHUNK = 5, 6, 10_000
_SPAN = timedelta(days=14)


def fill(database: Database, count: int, now: datetime) -> None:
    """Copies of one stored inspection: recording each would take many minutes."""
    migrate(database)
    with database.write() as connection:
        for code in COLOURS:
            fields = {"reading": examples.MASTER_READING, "tolerance": examples.TOLERANCE}
            create_master(connection, NewMaster(code=code, name=code, **fields), "benchmark")
        new = NewInspection(master=COLOURS[0], batch="LOT", reading=examples.MASTER_READING)
        record_inspection(connection, new, Caller("benchmark", Role.ADMIN))
        original = dict(connection.execute(select(inspections)).mappings().one())
        position = last_position(connection)
    for start in range(2, count + 1, _CHUNK):
        ids = range(start, min(start + _CHUNK, count + 1))
        copies = [
            original
            | {
                "id": n,
                "master": COLOURS[n // _ZONES % len(COLOURS)],
                "part": f"VIN{n // _ZONES:014}",
                "zone": f"zone-{n % _ZONES}",
                "station": f"line-{n // _ZONES % _STATIONS}",
                "measured_at": now - _SPAN * (1 - n / count),
            }
            for n in ids
        ]
        recorded = {"kind": EventKind.INSPECTION_RECORDED, "at": now}
        logged = [
            recorded | {"position": position + n - 1, "id": uuid4(), "subject": str(n)} for n in ids
        ]
        with database.write() as connection:
            connection.execute(inspections.insert(), copies)
            connection.execute(events.insert(), logged)


def _overview(database: Database, now: datetime) -> object:
    with database.read() as connection:
        return build_overview(connection, ShiftPlan.configured(Settings()), now)


def _trend(database: Database) -> object:
    with database.read() as connection:
        window = load_window(connection, COLOURS[0], TrendQuery())
        return summarise(connection, window, ShiftPlan.configured(Settings()))


def _report_rate(label: str, count: int, work: Callable[[], None]) -> None:
    start = time.process_time()
    work()
    print(f"{label}, {count:,} inspections: {count / (time.process_time() - start):,.0f} a second")


def main(count: int = 1_000_000) -> int:
    now = utc_now()
    with (
        TemporaryDirectory() as folder,
        closing(Database(f"sqlite:///{Path(folder) / 'small.db'}")) as small,
        closing(Database(f"sqlite:///{Path(folder) / 'large.db'}")) as large,
    ):
        for database, size in ((small, count // 10), (large, count)):
            fill(database, size, now)
            _report_rate("Counting", size, partial(catch_up_shift_counts, database, Settings()))
        _report_rate("Drift rules", count // 10, partial(catch_up_drift_alarms, small))
        held = []
        for label, work in (("Overview", partial(_overview, now=now)), ("Trend", _trend)):
            few, many = best_times(partial(work, small), partial(work, large), rounds=15)
            print(f"{label}: {1000 * few:.0f} ms, then {1000 * many:.0f} ms")
            held.append(report_ratio(f"{label} at ten times the history", many / few, at_most=1.5))
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
