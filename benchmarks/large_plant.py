"""A plant of bodies with 24 zones, for the benchmarks of its size, and a way to time its line."""

import time
from collections.abc import Callable
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from uuid import uuid4

import numpy as np

from app.core.schema import settable_clock
from app.foundation.access.roles import Caller, Role
from app.foundation.database.database import Database
from app.records.bodies.catch_up import catch_up
from app.records.intake.announce import announce_order
from app.records.intake.record import record_inspection
from app.rules.schemas.gate import CautionKind, NewReleaseRules
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.masters import NewMaster
from app.rules.schemas.orders import NewOrder
from app.rules.schemas.plans import NewPlan
from app.rules.schemas.profiles import NewProfile
from app.standards.masters.changes import create_master
from app.standards.plans.changes import create_plan
from app.standards.profiles.store import create_profile
from app.standards.release_rules.store import set_rules
from benchmarks.plant_day import noisy_silver, vin
from tests.support.processes import Running

MODEL, PROFILE = "CAR", "shared"
ZONES = [f"zone-{number}" for number in range(24)]
TOLERANCE = {"average": 2, "maximum": 3}
COLOURS = [f"PAINT-{number}" for number in range(25)]
# A quarter of all bodies have the first. The last has limits of its own, the rest share a profile.
COMMON_COLOUR, OWN_COLOUR = COLOURS[0], COLOURS[-1]
DAY = [*[COMMON_COLOUR] * 7, *COLOURS]
_ACTOR = "supervisor"
_RULES = NewReleaseRules(hold_on=[it for it in CautionKind if it is not CautionKind.SIMULATED])
_ASK_EVERY_S = 0.05


def record_day(database: Database, end: datetime, colours: list[str] = DAY) -> None:
    """A body of each of these colours. All pass, and no order is closed."""
    random, caller = np.random.default_rng(1), Caller("line-1", Role.STATION)
    pairs = [{"zones": pair, "tolerance": TOLERANCE} for pair in pairwise(ZONES)]
    plan = NewPlan(model=MODEL, zones=[{"name": zone} for zone in ZONES], neighbours=pairs)
    with settable_clock() as set_clock, database.write() as connection:
        set_clock(end)
        set_rules(connection, _RULES, _ACTOR)
        create_profile(connection, NewProfile(name=PROFILE, tolerance=TOLERANCE), _ACTOR)
        create_plan(connection, plan, _ACTOR)
        for code in COLOURS:
            limits = {"tolerance": TOLERANCE} if code == OWN_COLOUR else {"profile": PROFILE}
            master = NewMaster(code=code, name=code, reading=noisy_silver(random, 0), **limits)
            create_master(connection, master, _ACTOR)
        for number, colour in enumerate(colours):
            body = {"part": vin(number), "model": MODEL, "master": colour, "batch": f"LOT-{colour}"}
            announce_order(connection, NewOrder(**body), "mes")
            for zone in ZONES:
                new = NewInspection(reading=noisy_silver(random, 0.005), zone=zone, **body)
                record_inspection(connection, new, caller, str(uuid4()))
    catch_up(database)


def timed_until(done: Callable[[], bool], request: Callable[[], object]) -> list[float]:
    """The seconds of each request, with a pause between them as on a line."""
    seconds: list[float] = []
    while len(seconds) < 2 or not done():
        time.sleep(_ASK_EVERY_S)
        start = time.perf_counter()
        request()
        seconds.append(time.perf_counter() - start)
    return seconds


def after(seconds: float) -> Callable[[], bool]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end


def peak_mb(running: Running) -> float:
    status = Path(f"/proc/{running.process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
