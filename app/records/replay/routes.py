from app.foundation.access.guard import Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.replay import what_if
from app.records.replay.schemas import Replay, WhatIf
from app.standards.masters.routes import MasterCode
from app.standards.profiles.routes import ProfileName

router = api_router("What if")


@router.post("/masters/{code}/what-if")
def replay_master(
    code: MasterCode, proposal: WhatIf, _caller: Supervisor, database: TheDatabase
) -> Replay:
    """Which verdicts a proposed tolerance or master reading would change. Nothing is stored."""
    with database.read() as connection:
        return what_if.replay_master(connection, code, proposal)


@router.post("/profiles/{name}/what-if")
def replay_profile(
    name: ProfileName, proposal: WhatIf, _caller: Supervisor, database: TheDatabase
) -> Replay:
    """Which of a profile's verdicts a proposed tolerance would change. Nothing is stored."""
    with database.read() as connection:
        return what_if.replay_profile(connection, name, proposal)
