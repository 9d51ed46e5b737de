from typing import Annotated

from fastapi import Query

from app.core.paging import Page
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.bodies import store
from app.records.bodies.preview import RulesPreview, preview_rules
from app.rules.schemas.bodies import Body, BodyQuery, ListedBody, Release
from app.rules.schemas.gate import NewReleaseRules
from app.standards.orders.routes import PartName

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
    """May this body leave? Answered from its verdict, its cautions and the decisions about it."""
    return store.current_release(database, part)


@router.get("/bodies/{part:path}")
def get_body(part: PartName, _caller: Reader, database: TheDatabase) -> Body:
    """Each zone's latest result and history, the harmony of each pair, and the verdict."""
    return store.current_body(database, part)


@rules_router.post("/release-rules/preview")
def preview_release_rules(
    proposed: NewReleaseRules, _caller: Supervisor, database: TheDatabase
) -> RulesPreview:
    """Which bodies in the plant would be held under these rules. Nothing is stored."""
    with database.read() as connection:
        return preview_rules(connection, proposed)
