from typing import Annotated

from fastapi import Query

from app.core.paging import Page
from app.foundation.access.guard import Announcer, Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.bodies import store
from app.records.bodies.cycles import CycleUndoing, undo_cycle
from app.records.bodies.dispatch import dispatch_body
from app.records.bodies.preview import RulesPreview, preview_change
from app.rules.gate import release_of
from app.rules.schemas.bodies import Body, BodyQuery, Dispatch, ListedBody, Release
from app.rules.schemas.gate import NewReleaseRules
from app.rules.schemas.holds import Hold, HoldQuery
from app.standards.orders.routes import PartName
from app.standards.release_rules.store import set_rules

router = api_router("Bodies")
rules_router = api_router("Release rules")


@router.get("/bodies")
def list_bodies(
    query: Annotated[BodyQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[ListedBody]:
    """Bodies that have a reading, the latest measured first.

    A filter on readings makes it a trace: bodies with one reading that meets all such filters and
    `master`, judged afresh. Its pages may be short or empty, so follow `next` to the end.
    """
    return store.current_bodies(database, query)


# Before the next route, whose part would swallow "/release".
@router.get("/bodies/{part:path}/release")
def get_release(part: PartName, _caller: Reader, database: TheDatabase) -> Release:
    """May this body leave? Answered from its verdict, its holds and its cautions."""
    return store.current_release(database, part)


@router.get("/bodies/{part:path}")
def get_body(part: PartName, _caller: Reader, database: TheDatabase) -> Body:
    """Each zone's latest result and history, the harmony of each pair, and the verdict."""
    return store.current_body(database, part)


@router.post("/bodies/{part:path}/dispatch", status_code=201)
def dispatch(part: PartName, caller: Announcer, database: TheDatabase) -> Dispatch:
    """Record that a body left, and close its order. 409 unless it may leave."""
    with database.write() as connection:
        return dispatch_body(connection, part, caller.name)


@router.post("/bodies/{part:path}/undo-cycle")
def undo_paint_cycle(
    part: PartName, undoing: CycleUndoing, caller: Supervisor, database: TheDatabase
) -> Release:
    """Take back a paint cycle that has no readings yet. The one before counts again."""
    with database.write() as connection:
        return release_of(undo_cycle(connection, part, undoing.reason, caller.name))


@router.get("/holds")
def list_holds(
    query: Annotated[HoldQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Hold]:
    """Holds, open and closed, the last raised first."""
    with database.read() as connection:
        return store.list_holds(connection, query)


@rules_router.post("/release-rules/preview")
def preview_release_rules(
    proposed: NewReleaseRules, caller: Supervisor, database: TheDatabase
) -> RulesPreview:
    """Which bodies in the plant these rules would hold or release. Nothing is stored."""
    new = proposed.model_copy(update={"based_on": None})
    return preview_change(database, lambda connection: set_rules(connection, new, caller.name))
