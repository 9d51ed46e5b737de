"""What saving an API request's proposal would do to the bodies in the plant."""

from sqlalchemy import Connection

from app.core.errors import BadInput, Conflict
from app.foundation.database.database import Database
from app.records.bodies.preview import Effect, Save, preview_change
from app.records.replay.schemas import PlanWhatIf, SavingEffect, WhatIf
from app.rules.schemas.masters import MasterChange
from app.rules.schemas.plans import NewPlan, PlanChange
from app.rules.schemas.profiles import ProfileChange
from app.standards.catalogue.profile_changes import change_profile
from app.standards.masters.changes import change_master
from app.standards.masters.store import get_master
from app.standards.plans.changes import change_plan, create_plan
from app.standards.plans.store import find_plan
from app.standards.profiles.store import get_profile

# The saving is undone, so no record ever names its author.
_NOBODY = "what-if"


def master_saving(code: str, what_if: WhatIf) -> Save:
    def save(connection: Connection) -> None:
        change = MasterChange(
            based_on=get_master(connection, code).version,
            readings=what_if.given_readings(),
            tolerance=what_if.tolerance,
            profile=what_if.profile,
        )
        change_master(connection, code, change, _NOBODY)

    return save


def profile_saving(name: str, what_if: WhatIf) -> Save:
    def save(connection: Connection) -> None:
        based_on = get_profile(connection, name).version
        change = ProfileChange(based_on=based_on, tolerance=what_if.tolerance)
        change_profile(connection, name, change, _NOBODY)

    return save


def plan_saving(model: str, what_if: PlanWhatIf) -> Save:
    content = {"zones": what_if.zones, "neighbours": what_if.neighbours}

    def save(connection: Connection) -> None:
        if current := find_plan(connection, model):
            change = PlanChange(based_on=what_if.based_on or current.version, **content)
            change_plan(connection, model, change, _NOBODY)
        else:
            create_plan(connection, NewPlan(model=model, **content), _NOBODY)

    return save


def effect_of(database: Database, save: Save) -> SavingEffect:
    """A proposal that could not be saved changes no body, and the answer says why."""
    refusal = None
    try:
        preview = preview_change(database, save)
    except (BadInput, Conflict) as error:
        refusal, preview = str(error), preview_change(database, lambda _connection: None)
    return SavingEffect(**preview.model_dump(include=set(Effect.model_fields)), refusal=refusal)
