from typing import Annotated

from fastapi import Path, Query

from app.core.paging import Page, VersionPaging
from app.core.schema import Code, Version
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.rules.schemas.profiles import NewProfile, Profile
from app.rules.schemas.retiring import StandardQuery
from app.scoring.examples import PROFILE
from app.standards.profiles import store

router = api_router("Profiles")

ProfileName = Annotated[Code, Path(examples=[PROFILE])]


@router.post("/profiles", status_code=201)
def create_profile(new: NewProfile, caller: Supervisor, database: TheDatabase) -> Profile:
    """Store a tolerance that masters and plans can share, as version 1."""
    with database.write() as connection:
        return store.create_profile(connection, new, caller.name)


@router.get("/profiles")
def list_profiles(
    paging: Annotated[StandardQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Profile]:
    """The latest version of each profile, by name."""
    with database.read() as connection:
        return store.list_profiles(connection, paging)


@router.get("/profiles/{name}")
def get_profile(name: ProfileName, _caller: Reader, database: TheDatabase) -> Profile:
    """The latest version of one profile."""
    with database.read() as connection:
        return store.get_profile(connection, name)


@router.get("/profiles/{name}/versions")
def list_profile_versions(
    name: ProfileName,
    paging: Annotated[VersionPaging, Query()],
    _caller: Reader,
    database: TheDatabase,
) -> Page[Profile]:
    """A profile's history, newest first."""
    with database.read() as connection:
        return store.PROFILES.history(connection, name, paging)


@router.get("/profiles/{name}/versions/{version}")
def get_profile_version(
    name: ProfileName,
    version: Annotated[Version, Path(examples=[1])],
    _caller: Reader,
    database: TheDatabase,
) -> Profile:
    """One version of a profile."""
    with database.read() as connection:
        return store.get_profile(connection, name, version)
