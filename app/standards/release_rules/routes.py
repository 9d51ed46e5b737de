from typing import Annotated

from fastapi import Query

from app.core.paging import Page, VersionPaging
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.rules.schemas.gate import NewReleaseRules, ReleaseRules
from app.standards.release_rules import store

router = api_router("Release rules")


@router.get("/release-rules")
def get_release_rules(_caller: Reader, database: TheDatabase) -> ReleaseRules:
    """Which cautions hold a body. Until rules are chosen, none does."""
    with database.read() as connection:
        return store.find_rules(connection)


@router.put("/release-rules")
def set_release_rules(
    new: NewReleaseRules, caller: Supervisor, database: TheDatabase
) -> ReleaseRules:
    """Replace the rules. They apply at once, also to bodies that were measured before."""
    with database.write() as connection:
        return store.set_rules(connection, new, caller.name)


@router.get("/release-rules/versions")
def list_release_rules(
    paging: Annotated[VersionPaging, Query()], _caller: Reader, database: TheDatabase
) -> Page[ReleaseRules]:
    """Every version of the rules, the newest first."""
    with database.read() as connection:
        return store.list_rules(connection, paging)
