from app.foundation.access.guard import Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.replay import saving, what_if
from app.records.replay.schemas import PlanWhatIf, SavingEffect, WhatIf, WhatIfAnswer
from app.standards.masters.routes import MasterCode
from app.standards.plans.routes import ModelName
from app.standards.profiles.routes import ProfileName

router = api_router("What if")


@router.post("/masters/{code}/what-if")
def replay_master(
    code: MasterCode, proposal: WhatIf, _caller: Supervisor, database: TheDatabase
) -> WhatIfAnswer:
    """Which verdicts and bodies a master's new limits or reading would change. Stores nothing."""
    with database.read() as connection:
        replay = what_if.replay_master(connection, code, proposal)
    effect = saving.effect_of(database, saving.master_saving(code, proposal))
    return WhatIfAnswer(**dict(replay), **dict(effect))


@router.post("/profiles/{name}/what-if")
def replay_profile(
    name: ProfileName, proposal: WhatIf, _caller: Supervisor, database: TheDatabase
) -> WhatIfAnswer:
    """Which verdicts and bodies a profile's new tolerance would change. Stores nothing."""
    with database.read() as connection:
        replay = what_if.replay_profile(connection, name, proposal)
    effect = saving.effect_of(database, saving.profile_saving(name, proposal))
    return WhatIfAnswer(**dict(replay), **dict(effect))


@router.post("/plans/{model}/what-if")
def preview_plan(
    model: ModelName, proposal: PlanWhatIf, _caller: Supervisor, database: TheDatabase
) -> SavingEffect:
    """Which bodies a plan would hold or release, also a model's first. Stores nothing."""
    return saving.effect_of(database, saving.plan_saving(model, proposal))
