from typing import Annotated

from fastapi import Header, Query, Response

from app.core.schema import Name
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import api_router
from app.rules.catalogue import Catalogue
from app.rules.older_stations import rules_before_holds
from app.rules.schemas.catalogue import CatalogueChanges, OrderLookup, PlantFacts
from app.rules.schemas.profiles import Profile, ProfileChange
from app.scoring.examples import PART
from app.standards.catalogue import profile_changes
from app.standards.catalogue.changes import catalogue_changes, plant_facts
from app.standards.catalogue.loading import catalogue_etag, load_catalogue
from app.standards.orders.store import find_order
from app.standards.profiles.routes import ProfileName

router = api_router("Stations")
profile_router = api_router("Profiles")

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
        catalogue = load_catalogue(connection)
    return Response(
        catalogue.model_dump_json(), headers={"ETag": etag}, media_type="application/json"
    )


@router.get("/catalogue/changes")
def get_catalogue_changes(
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
    since: Annotated[str, Query(max_length=2000, description="The last answer's `cursor`.")] = "",
    holds: KnowsHolds = False,
) -> CatalogueChanges:
    """What a station caches, to judge readings while the server is out of reach."""
    with database.read() as connection:
        changes = catalogue_changes(connection, since, str(settings.time_zone))
    return changes if holds else changes.model_copy(update={"plant": _for_1_1_0(changes.plant)})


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


def _for_1_1_0(facts: PlantFacts) -> PlantFacts:
    return facts.model_copy(update={"rules": rules_before_holds(facts.rules)})
