"""Reading bodies."""

from contextlib import suppress

from sqlalchemy import Connection

from app.core.errors import NotFound, Unavailable
from app.core.paging import Page
from app.foundation.database.database import OUTAGES, Database
from app.records.bodies.catch_up import settle
from app.records.bodies.cycles import earlier_cycles
from app.records.bodies.gathering import Gathered, gather
from app.records.bodies.judging import body_row, has_moved, judged
from app.records.bodies.search import find_bodies
from app.records.inspections.store import inspections_by_id, with_remarks
from app.rules.gate import release_of
from app.rules.schemas.bodies import Body, BodyQuery, ListedBody, Release


def gather_known(connection: Connection, part: str) -> Gathered:
    gathered = gather(connection, [part])[part]
    if gathered.row is None:
        raise NotFound(_unknown(part))
    return gathered


def get_body(connection: Connection, part: str) -> Body:
    gathered = gather_known(connection, part)
    body = judged(connection, gathered, every_pair=True)
    found = inspections_by_id(connection, [z.inspection_id for z in body.zones if z.inspection_id])
    latest = {each.id: each for each in with_remarks(connection, list(found.values()))}
    zones = [z.model_copy(update={"latest": latest.get(z.inspection_id or 0)}) for z in body.zones]
    cycles = earlier_cycles(connection, gathered.evidence)
    return body.model_copy(update={"zones": zones, "earlier_cycles": cycles})


def get_release(connection: Connection, part: str) -> Release:
    """A body that nobody has heard of may not leave."""
    return _release(connection, part)[0]


def current_body(database: Database, part: str) -> Body:
    """As `get_body`, at a revision that a decision can be based on."""
    with database.read() as connection:
        body = get_body(connection, part)
        if not has_moved(body_row(connection, part), body):
            return body
    _store_change(database, part)
    with database.read() as connection:
        return get_body(connection, part)


def current_release(database: Database, part: str) -> Release:
    """As `get_release`, at a revision that a decision can be based on."""
    with database.read() as connection:
        release, moved = _release(connection, part)
    if not moved:
        return release
    _store_change(database, part)
    with database.read() as connection:
        return get_release(connection, part)


def _release(connection: Connection, part: str) -> tuple[Release, bool]:
    gathered = gather(connection, [part])[part]
    body = judged(connection, gathered)
    if gathered.row is None:
        body = body.model_copy(update={"may_leave": False, "release_reasons": [_unknown(part)]})
    return release_of(body), has_moved(gathered.row, body)


def _store_change(database: Database, *parts: str) -> None:
    """Ahead of the catch-up. If the database takes no writes, the answer is right without."""
    with suppress(Unavailable, *OUTAGES):
        settle(database, parts)


def list_bodies(connection: Connection, query: BodyQuery) -> Page[ListedBody]:
    """Those that have a reading, the latest measured first."""
    return find_bodies(connection, query).page


def current_bodies(database: Database, query: BodyQuery) -> Page[ListedBody]:
    """As `list_bodies`, at revisions that decisions can be based on."""
    with database.read() as connection:
        found = find_bodies(connection, query)
    if not found.moved:
        return found.page
    _store_change(database, *found.moved)
    with database.read() as connection:
        return list_bodies(connection, query)


def _unknown(part: str) -> str:
    return f"There is no reading and no order for the part '{part}'."
