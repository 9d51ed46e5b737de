"""One day of an invented plant, recorded through the product's own functions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from uuid import uuid4

import numpy as np
from sqlalchemy import Connection

import formulas
from app.analysis.overview.counting import catch_up_shift_counts
from app.analysis.trends.watching import catch_up_drift_alarms
from app.core.schema import settable_clock
from app.core.settings import Settings
from app.demo import plant
from app.foundation.access.roles import Caller, Role
from app.foundation.database.database import Database
from app.records.bodies.dispatch import close_and_dispatch
from app.records.decisions.changes import decide_inspection, void_inspection
from app.records.decisions.schemas import NewDecision, NewVoid
from app.records.fleet.due import record_check
from app.records.fleet.policies import set_policy
from app.records.intake.announce import announce_order
from app.records.intake.record import record_inspection
from app.rules.calibration import NewCalibrationPolicy, NewCalibrationRecord
from app.rules.schemas.gate import CautionKind, NewReleaseRules
from app.rules.schemas.inspections import Inspection, NewInspection
from app.rules.schemas.masters import NewMaster
from app.rules.schemas.orders import NewOrder
from app.scoring.reading import Reading
from app.standards.masters.changes import create_master
from app.standards.plans.changes import create_plan
from app.standards.profiles.store import create_profile
from app.standards.release_rules.store import set_rules

BODIES = 100
COLOURS = [f"COLOUR-{number}" for number in range(8)]
RETIRED_COLOUR = "RETIRED"
# Under two shifts long, so that no shift holds readings of two copies of the day.
WORKING_TIME = timedelta(hours=15)
_WAVELENGTHS = np.arange(400.0, 701, 10)
_SILVER = np.outer([2.3, 2.0, 1.1, 0.32, 0.11, 0.08], np.linspace(1.02, 0.98, len(_WAVELENGTHS)))
_ACTOR = "supervisor"
_SERIAL = "SIM-0001"
_POLICY = NewCalibrationPolicy(serial="*", tile_interval_h=30, tile_limit=0.3)
_RULES = NewReleaseRules(
    hold_on=[kind for kind in CautionKind if kind is not CautionKind.SIMULATED], max_retests=2
)

Random = np.random.Generator


def noisy_silver(random: Random, noise: float, faulty: bool = False) -> Reading:
    """With sparkle and graininess. Every value has all its 17 digits, so none compresses."""
    spectra = _SILVER * random.normal(1, noise, (6, 1)) * random.normal(1, noise / 4, _SILVER.shape)
    sparkle = random.normal(10, 10 * noise, (3, 2)).tolist()
    return Reading(
        wavelengths=_WAVELENGTHS.tolist(),
        scale="factor",
        spectra=dict(zip(map(str, formulas.ANGLES), spectra.tolist(), strict=True)),
        sparkle={
            angle: {"intensity": intensity, "area": area}
            for angle, (intensity, area) in zip(("15", "45", "75"), sparkle, strict=True)
        },
        graininess=random.normal(6, 10 * noise),
        instrument={"model": "Six-angle simulator", "serial": _SERIAL},
        simulated=True,
        faults=["Tilted"] if faulty else [],
    )


def vin(body: int) -> str:
    return f"WVWZZZ1J{body:04}"


def record_samples(database: Database, end: datetime) -> None:
    """Inspections that belong to no body."""
    random = np.random.default_rng(1)
    with _working(database, random, end) as (connection, advance):
        for number in range(BODIES * 2):
            advance(number / (BODIES * 2))
            colour = COLOURS[number % len(COLOURS)]
            _measure(connection, random, "line-1", master=colour, batch=f"LOT-{colour}")


def record_bodies(database: Database, end: datetime) -> None:
    """Each with an order and six zones; some with a failure, its decision and a retest."""
    random = np.random.default_rng(1)
    with _working(database, random, end) as (connection, advance):
        # Years ago, so that the rules and the policy cover every copy of this day.
        advance(-20_000)
        set_rules(connection, _RULES, _ACTOR)
        set_policy(connection, _POLICY, _ACTOR)
        for share in (-0.01, 1):
            advance(share)
            tile = NewCalibrationRecord(
                serial=_SERIAL, kind="tile", reading=noisy_silver(random, 0)
            )
            record_check(connection, tile, Caller("line-1", Role.STATION))
        for number in range(BODIES):
            advance(number / BODIES)
            _record_body(connection, random, number)


@contextmanager
def _working(
    database: Database, random: Random, end: datetime
) -> Iterator[tuple[Connection, Callable[[float], object]]]:
    with settable_clock() as set_clock, database.write() as connection:
        for profile in (plant.PAINTED_PART, plant.ADD_ON_PART, plant.HARMONY):
            create_profile(connection, profile, _ACTOR)
        for code in (*COLOURS, RETIRED_COLOUR):
            standard = {"reading": noisy_silver(random, 0), "profile": plant.PAINTED_PART.name}
            create_master(connection, NewMaster(code=code, name=code, **standard), _ACTOR)
        create_plan(connection, plant.PLAN, _ACTOR)
        yield connection, lambda share: set_clock(end - (1 - share) * WORKING_TIME)
    catch_up_shift_counts(database, Settings())
    catch_up_drift_alarms(database)


def _record_body(connection: Connection, random: Random, number: int) -> None:
    # Even colours go down one line and odd ones down the other.
    part, colour, station = vin(number), COLOURS[number % len(COLOURS)], f"line-{1 + number % 2}"
    order = NewOrder(part=part, model=plant.PLAN.model, master=colour, batch=f"LOT-{colour}")
    announce_order(connection, order, "mes")
    for zone in plant.ZONES:
        place = {"master": colour, "batch": order.batch, "part": part, "zone": zone}
        flawed = zone == plant.BONNET and number % 9 == 0
        faulty = zone == plant.WING and number % 31 == 0
        made = _measure(connection, random, station, 0.2 if flawed else 0.005, faulty, **place)
        if flawed:
            decision = NewDecision(decision="rework", reason="Too dark in the light booth.")
            decide_inspection(connection, made.id, decision, _ACTOR)
        if faulty:
            void_inspection(connection, made.id, NewVoid(reason="It was tilted."), _ACTOR)
        if faulty or (flawed and number % 2):
            _measure(connection, random, "repair-bay", **place)
    close_and_dispatch(connection, part, "mes")


def _measure(
    connection: Connection,
    random: Random,
    station: str,
    noise: float = 0.005,
    faulty: bool = False,
    **fields: object,
) -> Inspection:
    new = NewInspection(reading=noisy_silver(random, noise, faulty), **fields)
    caller = Caller(station, Role.STATION)
    return record_inspection(connection, new, caller, str(uuid4())).inspection
