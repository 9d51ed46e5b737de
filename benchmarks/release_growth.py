"""What a tenfold history costs `/release`, under release rules and a calibration policy.

    python -m benchmarks.release_growth [--inspections N] [--database NAME]

`benchmarks.history_growth` measures all the other requests in the same way.
"""

import argparse
import sys
from contextlib import ExitStack, closing
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from app.core.schema import utc_now
from app.foundation.database.database import Database
from app.records.bodies.catch_up import settle
from benchmarks.history_growth import MOST_RATIO, Plant, Work, compare, serving
from benchmarks.long_history import day_suffix, grow, recorded_day
from benchmarks.plant_day import record_bodies, vin
from benchmarks.timing import report_ratio
from tests.support.postgres import Postgres

# The share of the history that lies before it, and its number in the day.
_BODIES = {
    "a body of today": (1, 1),
    "a body of today that was reworked": (1, 9),
    "an old body": (0.2, 1),
    "an old body that is held": (0.2, 18),
    "an unknown part": (1, 9999),
}
_REQUESTS = 20


def _asking(plant: Plant, share: float, number: int) -> Work:
    part = vin(number)[:8] + day_suffix(int((plant.days - 1) * share)) + vin(number)[8:]
    # A copied row names the inspections of the day that it was copied from.
    settle(plant.database, [part])

    def ask() -> bool:
        for _ in range(_REQUESTS):
            answer = plant.client.get(f"/api/v1/bodies/{part}/release").raise_for_status().json()
        return bool(answer["may_leave"])

    return ask


def holds_on(name: str, size: int) -> bool:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        new_url = (f"sqlite:///{folder}/{number}.db" for number in count()).__next__
        if name == "postgresql":
            new_url = stack.enter_context(Postgres(durable=True)).create_database
        day, plants = recorded_day(folder / "day.db", record_bodies, utc_now()), []
        for stored in (size // 10, size):
            with closing(Database(url := new_url())) as database:
                days = grow(database, day, stored)
            plants.append(stack.enter_context(serving(folder, url, days)))
        print(f"== {name}: {_REQUESTS} requests, at {size // 10:,} and {size:,} inspections")
        worst = max(
            compare(label, plants, [_asking(each, *body) for each in plants])
            for label, body in _BODIES.items()
        )
        return report_ratio("/release, the worst", worst, at_most=MOST_RATIO)


def main() -> int:
    databases = ["sqlite", "postgresql"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--inspections", type=int, default=1_000_000, help="the longer history")
    parser.add_argument("--database", choices=databases, help="default: both")
    options = parser.parse_args()
    chosen = [options.database] if options.database else databases
    held = [holds_on(name, options.inspections) for name in chosen]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
