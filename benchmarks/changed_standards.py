"""What a change of standards costs the line, in a plant of bodies with 24 zones in 25 colours.

    python -m benchmarks.changed_standards [--bodies N] [--database NAME]

A rename is measured in CPU time, with a renamed and an unchanged copy of the plant taking turns.
Then a shared profile is tightened so that it holds nearly every body. While those are caught up,
recordings are timed, and one more colour is tightened. The round is not followed to its end.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
from sqlalchemy import func, select

from app.analysis.overview.counting import catch_up_shift_counts
from app.analysis.trends.watching import catch_up_drift_alarms
from app.core.schema import utc_now
from app.core.settings import Settings
from app.foundation.database.database import Database
from app.records.bodies.catch_up import is_caught_up, settle
from app.records.bodies.store import current_release
from app.records.bodies.tables import bodies
from app.records.inspections.tables import inspections
from app.records.lots.store import get_lot
from app.rules.schemas.masters import MasterChange
from app.standards.masters.changes import change_master
from benchmarks import large_plant
from benchmarks.large_plant import COMMON_COLOUR, OWN_COLOUR, ZONES, after, timed_until
from benchmarks.long_history import Rows, day_suffix, grow, recorded_day
from benchmarks.plant_day import noisy_silver, vin
from benchmarks.timing import best_times, report_ratio
from tests.support.postgres import Postgres
from tests.support.processes import Server
from tests.support.readings import created

_LOT = "LARGE"
_PART = vin(0)[:8] + day_suffix(0) + vin(0)[8:]
_TIGHT = {"average": 0.01, "maximum": 0.01}
_TIMED_S, _LISTED_WITHIN_S = 15, 10


def _record(database: Database, end: datetime) -> None:
    large_plant.record_day(database, end)
    catch_up_shift_counts(database, Settings())
    catch_up_drift_alarms(database)


def _plant(stack: ExitStack, url: str, day: Rows, size: int) -> Database:
    database = stack.enter_context(closing(Database(url)))
    grow(database, day, size * len(ZONES))
    with database.write() as connection:
        connection.execute(inspections.update().filter_by(master=COMMON_COLOUR).values(batch=_LOT))
    return database


def _rename_is_free(unchanged: Database, renamed: Database) -> bool:
    with renamed.write() as connection:
        change_master(connection, COMMON_COLOUR, MasterChange(based_on=1, name="New"), "supervisor")

    def lot(database: Database) -> int:
        with database.read() as connection:
            return get_lot(connection, _LOT).passed

    held = []
    for label, work, rounds, calls in (
        (f"A lot of {lot(unchanged):,}", lot, 2, 1),
        ("/release", partial(current_release, part=_PART), 7, 20),
    ):
        both = (partial(work, database) for database in (unchanged, renamed))
        before, since = best_times(*both, rounds=rounds, calls=calls)
        print(f"{label}: {before * 1e3:.1f} ms, and {since * 1e3:.1f} ms after a rename")
        held.append(report_ratio(f"{label}, renamed / unchanged", since / before, at_most=1.3))
    return all(held)


def _recorder(api: httpx.Client) -> Callable[[], object]:
    """Each call records the next zone of a new body."""
    random, numbers = np.random.default_rng(2), count()

    def record() -> object:
        body, zone = divmod(next(numbers), len(ZONES))
        new = {"part": f"NEW-{body}", "zone": ZONES[zone], "model": large_plant.MODEL}
        new |= {"master": COMMON_COLOUR, "batch": "NEW"}
        reading = noisy_silver(random, 0.005).model_dump(mode="json", exclude_defaults=True)
        return created(api.post("/inspections", json={**new, "reading": reading}))

    return record


def _line_goes_on(database: Database, api: httpx.Client) -> bool:
    def tighten(path: str) -> None:
        created(api.post(f"{path}/versions", json={"based_on": 1, "tolerance": _TIGHT}))

    def listed_as_held() -> bool:
        query = {"master": OWN_COLOUR, "may_leave": False, "limit": 1}
        return bool(api.get("/bodies", params=query).raise_for_status().json()["items"])

    record = _recorder(api)
    idle = statistics.median(timed_until(after(3), record))
    assert not listed_as_held()
    tighten(f"/profiles/{large_plant.PROFILE}")
    busy = timed_until(after(_TIMED_S), record)
    tighten(f"/masters/{OWN_COLOUR}")
    began, too_late = time.monotonic(), after(6 * _LISTED_WITHIN_S)
    busy += timed_until(lambda: listed_as_held() or too_late(), record)
    listed_s = time.monotonic() - began
    with database.read() as connection:
        assert not is_caught_up(connection), "The round was over too soon; use more bodies."
        copied = select(func.count()).where(bodies.c.part.like(f"{vin(0)[:8]}%"))
        every, held = (connection.scalar(it) for it in (copied, copied.where(~bodies.c.may_leave)))
    print(
        f"Recording: idle {idle * 1e3:.1f} ms; while {held:,} of {every:,} bodies were caught up, "
        f"median {statistics.median(busy) * 1e3:.1f} ms, "
        f"worst {max(busy) * 1e3:.0f} ms of {len(busy)}"
    )
    soon = listed_s <= _LISTED_WITHIN_S
    print(f"A new hold was listed after {listed_s:.1f} s {'ok' if soon else 'MISSED'}")
    return report_ratio("The worst recording / idle", max(busy) / idle, at_most=10) and soon


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bodies", type=int, default=5000)
    parser.add_argument("--database", choices=["sqlite", "postgresql"], default="sqlite")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        urls = [f"sqlite:///{folder}/{number}.db" for number in range(2)]
        if options.database == "postgresql":
            postgres = stack.enter_context(Postgres(durable=True))
            urls = [postgres.create_database() for _ in urls]
        day = recorded_day(folder / "day.db", _record, utc_now())
        unchanged, renamed = (_plant(stack, url, day, options.bodies) for url in urls)
        for database in (unchanged, renamed):
            # A copied row names the inspections of the day that it was copied from.
            settle(database, [_PART])
        held = [_rename_is_free(unchanged, renamed)]
        with Server(folder, urls[0]) as server, server.client() as api:
            held.append(_line_goes_on(unchanged, api))
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
