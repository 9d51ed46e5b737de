"""Reading bodies and their holds. Each answer is worked out afresh, and nothing is written."""

from sqlalchemy import Connection

from app.core.errors import NotFound
from app.core.paging import Page, page_of
from app.foundation.database.database import Database
from app.records.bodies.cycles import earlier_cycles
from app.records.bodies.gathering import Gathered, gather
from app.records.bodies.holds import list_stored_holds
from app.records.bodies.judging import bodies_as_they_stand, judged, unknown_part
from app.records.bodies.search import find_bodies
from app.records.inspections.store import inspections_by_id, with_remarks
from app.rules.gate import release_of
from app.rules.schemas.bodies import Body, BodyQuery, ListedBody, Release
from app.rules.schemas.holds import Hold, HoldQuery


def gather_known(connection: Connection, part: str) -> Gathered:
    gathered = gather(connection, [part])[part]
    if gathered.row is None:
        raise NotFound(unknown_part(part))
    return gathered


def get_body(connection: Connection, part: str) -> Body:
    gathered = gather_known(connection, part)
    body = judged(connection, gathered, every_pair=True)
    found = inspections_by_id(connection, [z.inspection_id for z in body.zones if z.inspection_id])
    latest = {each.id: each for each in with_remarks(connection, list(found.values()))}
    zones = [z.model_copy(update={"latest": latest.get(z.inspection_id or 0)}) for z in body.zones]
    cycles = earlier_cycles(connection, gathered.evidence)
    fields: dict[str, list[str]] = {}
    for values in (body.order.fields if body.order else {}, *(e.fields for e in latest.values())):
        for name, value in values.items():
            fields[name] = list(dict.fromkeys([*fields.get(name, ()), value]))
    return body.model_copy(update={"zones": zones, "earlier_cycles": cycles, "fields": fields})


def get_release(connection: Connection, part: str) -> Release:
    """A body that nobody has heard of may not leave."""
    gathered = gather(connection, [part])[part]
    release = release_of(judged(connection, gathered))
    if gathered.row is None:
        unknown = {"may_leave": False, "reasons": [unknown_part(part)], "holds": []}
        return release.model_copy(update=unknown)
    return release


def list_bodies(connection: Connection, query: BodyQuery) -> Page[ListedBody]:
    """Those that have a reading, the latest measured first. The held need no reading."""
    return find_bodies(connection, query).page


def list_holds(connection: Connection, query: HoldQuery) -> Page[Hold]:
    """The last raised first. Those of one part are as its release has them, caught up or not."""
    if query.part is None:
        return list_stored_holds(connection, query)
    body = bodies_as_they_stand(connection, [query.part]).get(query.part)
    found = [
        hold
        for hold in ([*body.holds, *body.closed_holds] if body else [])
        if query.open in (None, hold.is_open) and query.kind in (None, hold.kind)
        if query.after is None or hold.id < query.after
    ]
    found.sort(key=lambda hold: hold.id, reverse=True)
    return page_of(found, query.limit, lambda hold: hold.id)


def current_body(database: Database, part: str) -> Body:
    with database.read() as connection:
        return get_body(connection, part)


def current_release(database: Database, part: str) -> Release:
    with database.read() as connection:
        return get_release(connection, part)


def current_bodies(database: Database, query: BodyQuery) -> Page[ListedBody]:
    with database.read() as connection:
        return list_bodies(connection, query)
