from typing import Annotated

from fastapi import Path, Query

from app.core.paging import Page
from app.core.schema import Id
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.decisions import bulk, changes, relabelling, store
from app.records.decisions.schemas import (
    DecisionQuery,
    NewBodyDecision,
    NewInspectionDecision,
    NewVoid,
)
from app.records.inspections.routes import InspectionId
from app.rules.schemas.inspections import InspectionWithReading
from app.rules.schemas.remarks import Decision, Void
from app.standards.orders.routes import PartName

router = api_router("Decisions")


@router.post("/inspections/{id}/decisions", status_code=201)
def decide_inspection(
    id: InspectionId, new: NewInspectionDecision, caller: Supervisor, database: TheDatabase
) -> Decision:
    """Accept, reject or send to rework. The computed verdict stays as it is."""
    with database.write() as connection:
        return changes.decide_inspection(connection, id, new, caller.name)


@router.post("/bodies/{part:path}/decisions", status_code=201)
def decide_body(
    part: PartName, new: NewBodyDecision, caller: Supervisor, database: TheDatabase
) -> Decision:
    """Decide on a whole body as you saw it. An acceptance never covers a later reading."""
    with database.write() as connection:
        return changes.decide_body(connection, part, new, caller.name)


@router.post("/decisions")
def decide_bodies(
    new: bulk.NewDecisions, caller: Supervisor, database: TheDatabase
) -> bulk.Decided:
    """Decide on many bodies, with one reason. Look at `refused`: those are not decided."""
    return bulk.decide_bodies(database, new, caller.name)


@router.post("/inspections/{id}/void", status_code=201)
def void_inspection(
    id: InspectionId, new: NewVoid, caller: Supervisor, database: TheDatabase
) -> Void:
    """Mark an inspection as a mistake, for good. It stays on record and counts for nothing."""
    with database.write() as connection:
        return changes.void_inspection(connection, id, new, caller.name)


@router.post("/inspections/{id}/relabel", status_code=201)
def relabel_inspection(
    id: Annotated[Id, Path(examples=[2])],
    change: relabelling.Relabelling,
    caller: Supervisor,
    database: TheDatabase,
) -> InspectionWithReading:
    """Void an inspection, and store its reading again under the right labels, at the same time."""
    with database.write() as connection:
        return relabelling.relabel_inspection(connection, id, change, caller)


@router.get("/decisions")
def list_decisions(
    query: Annotated[DecisionQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Decision]:
    """Decisions on inspections and bodies, newest first."""
    with database.read() as connection:
        return store.list_decisions(connection, query)
