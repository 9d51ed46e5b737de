"""Reading bodies."""

from sqlalchemy import Connection

from app.core.errors import NotFound
from app.core.paging import Page, page_of
from app.records.bodies.judging import body_as_it_stands, body_row
from app.records.bodies.tables import SERIES_KEY, bodies
from app.records.inspections.store import inspections_by_id, with_remarks
from app.records.inspections.timeline import Span, Timeline, time_cursor
from app.rules.schemas.bodies import Body, BodyQuery, BodySummary, BodyVerdict, Release

_TIMELINE = Timeline(bodies, SERIES_KEY, narrow=("part",))


def get_body(connection: Connection, part: str) -> Body:
    if (row := body_row(connection, part)) is None:
        raise NotFound(_unknown(part))
    body = body_as_it_stands(connection, row)
    found = inspections_by_id(connection, [z.inspection_id for z in body.zones if z.inspection_id])
    latest = {each.zone: each for each in with_remarks(connection, list(found.values()))}
    zones = [zone.model_copy(update={"latest": latest.get(zone.name)}) for zone in body.zones]
    return body.model_copy(update={"zones": zones})


def get_release(connection: Connection, part: str) -> Release:
    """A body that nobody has heard of may not leave."""
    row = body_row(connection, part)
    body = body_as_it_stands(connection, row) if row else None
    return Release(
        part=part,
        may_leave=body.may_leave if body else False,
        verdict=body.verdict if body else BodyVerdict.INCOMPLETE,
        reasons=body.release_reasons if body else [_unknown(part)],
        revision=body.revision if body else 0,
        simulated=body.simulated if body else False,
    )


def list_bodies(connection: Connection, query: BodyQuery) -> Page[BodySummary]:
    """Those that have a reading, the latest measured first."""
    wanted = query.model_dump(mode="json", exclude={"limit", "after"}, exclude_none=True)
    span, columns = Span.of(cursor=query.after), bodies.c[tuple(BodySummary.model_fields)]
    rows = _TIMELINE.latest(connection, wanted, span, query.limit + 1, columns=columns)
    cursors = {row.part: time_cursor(row.measured_at, row.id) for row in rows}
    found = [BodySummary.model_validate(row, from_attributes=True) for row in rows]
    return page_of(found, query.limit, lambda body: cursors[body.part])


def _unknown(part: str) -> str:
    return f"There is no reading and no order for the part '{part}'."
