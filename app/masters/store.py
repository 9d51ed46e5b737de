"""Reading masters."""

from sqlalchemy import Connection, bindparam, func, select

from app.core.errors import NotFound
from app.core.paging import Page, page_of
from app.masters.schemas import Master, MasterQuery, VersionPaging
from app.masters.tables import master_versions

_columns = master_versions.c
_NEWEST_FIRST = (
    select(master_versions)
    .where(_columns.code == bindparam("code"))
    .order_by(_columns.version.desc())
)
_LATEST = _NEWEST_FIRST.limit(1)


def find_master(connection: Connection, code: str) -> Master | None:
    row = connection.execute(_LATEST, {"code": code}).mappings().first()
    return Master(**row) if row else None


def get_master(connection: Connection, code: str, version: int | None = None) -> Master:
    """The latest version, unless one is named."""
    statement = _LATEST if version is None else _LATEST.where(_columns.version == version)
    row = connection.execute(statement, {"code": code}).mappings().first()
    if row is None:
        which = "" if version is None else f" in version {version}"
        raise NotFound(f"There is no master with the code '{code}'{which}.")
    return Master(**row)


def list_masters(connection: Connection, query: MasterQuery) -> Page[Master]:
    others = master_versions.alias()
    latest = select(func.max(others.c.version)).where(others.c.code == _columns.code)
    statement = select(master_versions).where(_columns.version == latest.scalar_subquery())
    if query.after:
        statement = statement.where(_columns.code > query.after)
    rows = connection.execute(statement.order_by(_columns.code).limit(query.limit + 1)).mappings()
    return page_of([Master(**row) for row in rows], query.limit, lambda master: master.code)


def list_versions(connection: Connection, code: str, paging: VersionPaging) -> Page[Master]:
    get_master(connection, code)
    statement = _NEWEST_FIRST.limit(paging.limit + 1)
    if paging.after:
        statement = statement.where(_columns.version < paging.after)
    rows = connection.execute(statement, {"code": code}).mappings()
    return page_of([Master(**row) for row in rows], paging.limit, lambda master: master.version)
