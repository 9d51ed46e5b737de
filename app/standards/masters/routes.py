from typing import Annotated

from fastapi import Path, Query

from app.core.paging import Page, VersionPaging
from app.core.schema import Code, Version
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.rules.schemas.masters import Master, MasterChange, MasterQuery, NewMaster
from app.scoring.examples import MASTER_CODE
from app.standards.masters import changes, store

router = api_router("Masters")

MasterCode = Annotated[Code, Path(examples=[MASTER_CODE])]


@router.post("/masters", status_code=201)
def create_master(new: NewMaster, caller: Supervisor, database: TheDatabase) -> Master:
    """Store a colour standard and its tolerance, as version 1."""
    with database.write() as connection:
        return changes.create_master(connection, new, caller.name)


@router.get("/masters")
def list_masters(
    query: Annotated[MasterQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Master]:
    """The latest version of each master, by code."""
    with database.read() as connection:
        return store.list_masters(connection, query)


@router.get("/masters/{code}")
def get_master(code: MasterCode, _caller: Reader, database: TheDatabase) -> Master:
    """The latest version of one master."""
    with database.read() as connection:
        return store.get_master(connection, code)


@router.post("/masters/{code}/versions", status_code=201)
def change_master(
    code: MasterCode, change: MasterChange, caller: Supervisor, database: TheDatabase
) -> Master:
    """Change a master or its tolerance. Earlier versions, and results under them, stay."""
    with database.write() as connection:
        return changes.change_master(connection, code, change, caller.name)


@router.get("/masters/{code}/versions")
def list_master_versions(
    code: MasterCode,
    paging: Annotated[VersionPaging, Query()],
    _caller: Reader,
    database: TheDatabase,
) -> Page[Master]:
    """A master's history, newest first."""
    with database.read() as connection:
        return store.list_versions(connection, code, paging)


@router.get("/masters/{code}/versions/{version}")
def get_master_version(
    code: MasterCode,
    version: Annotated[Version, Path(examples=[1])],
    _caller: Reader,
    database: TheDatabase,
) -> Master:
    """One version of a master."""
    with database.read() as connection:
        return store.get_master(connection, code, version)
