"""The simulated plant's profiles, masters, plan and calibration policy."""

from sqlalchemy import Connection

from app.demo import plant
from app.demo.gauges import Gauge
from app.records.fleet.policies import set_policy
from app.rules.calibration import EVERY_INSTRUMENT, NewCalibrationPolicy
from app.rules.schemas.gate import CautionKind, NewReleaseRules
from app.rules.schemas.masters import NewMaster
from app.rules.schemas.profiles import ProfileChange
from app.standards.catalogue.profile_changes import change_profile
from app.standards.masters.changes import create_master
from app.standards.plans.changes import create_plan
from app.standards.profiles.store import create_profile
from app.standards.release_rules.store import set_rules

_MASTER_REPEATS = 3
_POLICY = NewCalibrationPolicy(
    serial=EVERY_INSTRUMENT,
    white_interval_h=30,
    tile_interval_h=30,
    tile_limit=0.3,
    comment="An example policy.",
)
_RULES = NewReleaseRules(
    hold_on="all",
    excepted=[CautionKind.SIMULATED],
    max_retests=2,
    min_rework_minutes=20,
    max_age_days=30,
    comment="Example rules. A real plant holds on simulated readings too.",
)


def set_up_standards(connection: Connection, gauge: Gauge) -> None:
    for profile in (plant.PAINTED_PART, plant.ADD_ON_PART, plant.HARMONY):
        create_profile(connection, profile, plant.SUPERVISOR)
    for code, paint in plant.COLOURS.items():
        master = NewMaster(
            code=code,
            name=paint.title,
            readings=[gauge.read(paint.panel()) for _ in range(_MASTER_REPEATS)],
            profile=plant.PAINTED_PART.name,
            allowed_profiles=[plant.ADD_ON_PART.name],
            comment=plant.EXAMPLE,
        )
        create_master(connection, master, plant.SUPERVISOR)
    create_plan(connection, plant.PLAN, plant.SUPERVISOR)
    set_policy(connection, _POLICY, plant.SUPERVISOR)
    set_rules(connection, _RULES, plant.SUPERVISOR)


def tighten_add_on_limits(connection: Connection) -> None:
    comment = f"Tightened after a mismatched bumper. {plant.EXAMPLE}"
    change = ProfileChange(based_on=1, tolerance=plant.TIGHTER_ADD_ON, comment=comment)
    change_profile(connection, plant.ADD_ON_PART.name, change, plant.SUPERVISOR)
