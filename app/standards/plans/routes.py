from typing import Annotated

from fastapi import Path, Query

from app.core.paging import Page, VersionPaging
from app.core.schema import Code, Version
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.rules.schemas.plans import NewPlan, Plan, PlanChange
from app.rules.schemas.retiring import StandardQuery
from app.scoring.examples import MODEL
from app.standards.plans import changes, store

router = api_router("Plans")

ModelName = Annotated[Code, Path(examples=[MODEL])]


@router.post("/plans", status_code=201)
def create_plan(new: NewPlan, caller: Supervisor, database: TheDatabase) -> Plan:
    """Store a model's zones and the pairs of them that must match, as version 1."""
    with database.write() as connection:
        return changes.create_plan(connection, new, caller.name)


@router.get("/plans")
def list_plans(
    paging: Annotated[StandardQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Plan]:
    """The latest version of each plan, by model."""
    with database.read() as connection:
        return store.list_plans(connection, paging)


@router.get("/plans/{model}")
def get_plan(model: ModelName, _caller: Reader, database: TheDatabase) -> Plan:
    """The latest version of one plan."""
    with database.read() as connection:
        return store.get_plan(connection, model)


@router.post("/plans/{model}/versions", status_code=201)
def change_plan(
    model: ModelName, change: PlanChange, caller: Supervisor, database: TheDatabase
) -> Plan:
    """Change a plan. A body comes under the new version with its next reading."""
    with database.write() as connection:
        return changes.change_plan(connection, model, change, caller.name)


@router.get("/plans/{model}/versions")
def list_plan_versions(
    model: ModelName,
    paging: Annotated[VersionPaging, Query()],
    _caller: Reader,
    database: TheDatabase,
) -> Page[Plan]:
    """A plan's history, newest first."""
    with database.read() as connection:
        return store.PLANS.history(connection, model, paging)


@router.get("/plans/{model}/versions/{version}")
def get_plan_version(
    model: ModelName,
    version: Annotated[Version, Path(examples=[1])],
    _caller: Reader,
    database: TheDatabase,
) -> Plan:
    """One version of a plan."""
    with database.read() as connection:
        return store.get_plan(connection, model, version)
