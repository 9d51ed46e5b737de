from app.foundation.access.guard import Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.rules.schemas.masters import Master
from app.rules.schemas.plans import Plan
from app.rules.schemas.profiles import Profile
from app.rules.schemas.retiring import Retirement
from app.standards.masters.routes import MasterCode
from app.standards.plans.routes import ModelName
from app.standards.profiles.routes import ProfileName
from app.standards.retiring.changes import UseChange, set_master_use, set_plan_use, set_profile_use

master_router = api_router("Masters")
plan_router = api_router("Plans")
profile_router = api_router("Profiles")


@master_router.post("/masters/{code}/retire")
def retire_master(
    code: MasterCode, why: Retirement, caller: Supervisor, database: TheDatabase
) -> Master:
    """Take a master off the lists. A reading that is measured against it from now on is invalid."""
    with database.write() as connection:
        return set_master_use(connection, code, UseChange(True, why.reason, caller.name))


@master_router.post("/masters/{code}/restore")
def restore_master(
    code: MasterCode, why: Retirement, caller: Supervisor, database: TheDatabase
) -> Master:
    """Bring a retired master back into use."""
    with database.write() as connection:
        return set_master_use(connection, code, UseChange(False, why.reason, caller.name))


@plan_router.post("/plans/{model}/retire")
def retire_plan(
    model: ModelName, why: Retirement, caller: Supervisor, database: TheDatabase
) -> Plan:
    """Take a plan off the lists. The server still holds bodies of its model to it."""
    with database.write() as connection:
        return set_plan_use(connection, model, UseChange(True, why.reason, caller.name))


@plan_router.post("/plans/{model}/restore")
def restore_plan(
    model: ModelName, why: Retirement, caller: Supervisor, database: TheDatabase
) -> Plan:
    """Bring a retired plan back into use."""
    with database.write() as connection:
        return set_plan_use(connection, model, UseChange(False, why.reason, caller.name))


@profile_router.post("/profiles/{name}/retire")
def retire_profile(
    name: ProfileName, why: Retirement, caller: Supervisor, database: TheDatabase
) -> Profile:
    """Take a profile off the lists. 409 while a master or plan in use names it."""
    with database.write() as connection:
        return set_profile_use(connection, name, UseChange(True, why.reason, caller.name))


@profile_router.post("/profiles/{name}/restore")
def restore_profile(
    name: ProfileName, why: Retirement, caller: Supervisor, database: TheDatabase
) -> Profile:
    """Bring a retired profile back into use."""
    with database.write() as connection:
        return set_profile_use(connection, name, UseChange(False, why.reason, caller.name))
