import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Header, Query, Response
from sqlalchemy import Connection

from app.core.errors import Unavailable
from app.core.schema import Name
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import api_router
from app.foundation.database.database import Database
from app.rules.catalogue import Catalogue
from app.rules.older_stations import rules_before_holds
from app.rules.schemas.catalogue import MAX_CACHED_ORDERS, CatalogueChanges, OrderLookup, PlantFacts
from app.rules.schemas.profiles import Profile, ProfileChange
from app.scoring.examples import PART
from app.standards.catalogue import profile_changes
from app.standards.catalogue.changes import catalogue_changes, plant_facts
from app.standards.catalogue.loading import catalogue_etag, load_catalogue
from app.standards.orders.store import find_order
from app.standards.profiles.routes import ProfileName

router = api_router("Stations")
profile_router = api_router("Profiles")

# Stations that start together load in turn, so that the line's requests compete with only one.
_loading = threading.Lock()
_WAIT_FOR_TURN_S = 5

KnowsHolds = Annotated[
    bool, Query(description="Without it, what a station of 1.1.0 could not read is left out.")
]


@router.get(
    "/catalogue",
    response_model=Catalogue,
    responses={304: {"description": "Nothing has changed since that ETag."}},
)
def get_catalogue(
    _caller: Reader,
    database: TheDatabase,
    if_none_match: Annotated[str, Header(description="The ETag of the copy that you have.")] = "",
) -> Response:
    """The whole catalogue, as 1.0.0 stations cache it: without masters that they would misjudge."""
    with database.read() as connection:
        # Taken first: a change made while loading then shows at the next poll.
        etag = catalogue_etag(connection)
    if etag in if_none_match:
        return Response(status_code=304, headers={"ETag": etag})
    with _reading_in_turn(database) as connection:
        document = load_catalogue(connection).model_dump_json()
    return Response(document, headers={"ETag": etag}, media_type="application/json")


@router.get("/catalogue/changes", response_model=CatalogueChanges)
def get_catalogue_changes(
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
    since: Annotated[str, Query(max_length=2000, description="The last answer's `cursor`.")] = "",
    holds: KnowsHolds = False,
    limit: Annotated[
        int, Query(ge=1, le=MAX_CACHED_ORDERS, description="The most orders in one answer.")
    ] = MAX_CACHED_ORDERS,
) -> Response:
    """What a station caches, to judge readings while the server is out of reach."""
    with _reading_in_turn(database) as connection:
        changes = catalogue_changes(connection, since, str(settings.time_zone), limit)
        if not holds:
            changes = changes.model_copy(update={"plant": _for_1_1_0(changes.plant)})
        return Response(changes.model_dump_json(), media_type="application/json")


@router.get("/catalogue/plant")
def get_plant_facts(
    _caller: Reader, database: TheDatabase, settings: TheSettings, holds: KnowsHolds = False
) -> PlantFacts:
    """The plant's time zone and ways, without the rest of the catalogue."""
    with database.read() as connection:
        facts = plant_facts(connection, str(settings.time_zone))
    return facts if holds else _for_1_1_0(facts)


@router.get("/catalogue/order")
def look_up_order(
    part: Annotated[Name, Query(examples=[PART])], _caller: Reader, database: TheDatabase
) -> OrderLookup:
    """A part's order, for a station that is about to measure it."""
    with database.read() as connection:
        return OrderLookup(order=find_order(connection, part))


@profile_router.post("/profiles/{name}/versions", status_code=201)
def change_profile(
    name: ProfileName, change: ProfileChange, caller: Supervisor, database: TheDatabase
) -> Profile:
    """Change a profile. Each master and plan that uses it gets a new version too."""
    with database.write() as connection:
        return profile_changes.change_profile(connection, name, change, caller.name)


@contextmanager
def _reading_in_turn(database: Database) -> Iterator[Connection]:
    if not _loading.acquire(timeout=_WAIT_FOR_TURN_S):
        raise Unavailable("Other stations are fetching the catalogue; try again.")
    try:
        with database.read() as connection:
            yield connection
    finally:
        _loading.release()


def _for_1_1_0(facts: PlantFacts) -> PlantFacts:
    return facts.model_copy(update={"rules": rules_before_holds(facts.rules)})
