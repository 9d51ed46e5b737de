"""Filtered lists of bodies.

A plain list is of the stored rows, the latest measured first. A trace starts from the readings
that match, and judges their bodies afresh, since the rows of those that have left are not kept
up to date.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, RowMapping, Text, and_, cast, func, select, union

from app.core.paging import Page
from app.core.schema import utc_now
from app.records.bodies.gathering import in_steps
from app.records.bodies.judging import bodies_as_they_stand, has_moved
from app.records.bodies.tables import (
    CAUTION_BITS,
    LEFT_IN_DOUBT,
    SERIES_KEY,
    STAY_WITHOUT_ORDER,
    bodies,
    in_plant,
    left_in_doubt,
)
from app.records.inspections.search import InspectionFilter, matching_ids
from app.records.inspections.tables import inspections
from app.records.inspections.timeline import (
    AnySelect,
    Condition,
    Span,
    Timeline,
    time_cursor,
    without_index,
)
from app.rules.schemas.bodies import Body, BodyFilter, BodyQuery, BodySummary, ListedBody
from app.rules.schemas.fields import Purpose
from app.rules.schemas.gate import CautionKind
from app.standards.orders.tables import orders

_TIMELINE = Timeline(bodies, SERIES_KEY, narrow=("part",))
_SUMMARY = tuple(BodySummary.model_fields)
# These change only with a body's own evidence, so its row always has them right.
_LASTING = {"part", "model", "verdict", "simulated", "retested"}
_OF_READINGS = {
    "master_version",
    "instrument_serial",
    "station",
    "batch",
    "since",
    "until",
    "field",
}
_OPEN_ORDERS = select(orders.c.part).filter_by(open=True)
_FEW_OPEN_ORDERS = 5000
_READINGS_PER_STEP = 500
_LEAST_STEPS = 4
_HAS_HOLDS = cast(bodies.c.holds, Text) != "[]"
# No reading counts and nothing holds it, as when a misread number's readings were voided or moved.
_IS_EMPTY = bodies.c.first_measured_at.is_(None) & bodies.c.caution_kinds.is_not(None) & ~_HAS_HOLDS
# In a cursor, the time of a body that has no reading: later than any that a reading may bear.
_UNMEASURED = datetime(2280, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Found:
    page: Page[ListedBody]
    # Parts whose rows have yet to be caught up.
    moved: Sequence[str] = ()


def traced_readings(wanted: BodyFilter) -> InspectionFilter | None:
    """None unless the filter asks about a body's readings."""
    if not (own := wanted.model_dump(include=_OF_READINGS, exclude_defaults=True)):
        return None
    of_bodies = {"purpose": Purpose.PRODUCTION, "voided": False}
    return InspectionFilter(**own | of_bodies, master=wanted.master, part=wanted.part)


def find_bodies(connection: Connection, query: BodyQuery) -> Found:
    if readings := traced_readings(query):
        return _traced(connection, query, readings)
    exact = {*_LASTING, "master", "may_leave"}
    values = query.model_dump(mode="json", include=exact, exclude_none=True)
    if query.caution:
        values["caution_kinds"] = CAUTION_BITS[query.caution]
    span, count = Span.of(cursor=query.after), query.limit + 1
    where = _where_it_is(query)
    if query.may_leave is False and not query.in_doubt:
        where.append(~_IS_EMPTY)
    if query.in_doubt:
        doubted = bodies.c.part.in_(select(bodies.c.part).where(LEFT_IN_DOUBT).correlate(None))
        statement = _TIMELINE.latest_among(doubted, values, span, where, _listed())
        rows = list(connection.execute(statement.limit(count)))
    elif query.in_plant:
        rows = latest_in_plant(connection, values, and_(*where), span, count)
    else:
        rows = _TIMELINE.latest(connection, values, span, count, where, _listed())
    if query.may_leave is False:
        rows = [*_held_unmeasured(connection, values, where, span, count), *rows]
    shown = rows[: query.limit]
    last = shown[-1] if rows[query.limit :] else None
    cursor = last and time_cursor(last.measured_at or _UNMEASURED, last.id)
    return Found(Page(items=list(map(listed_body, shown)), next=cursor))


def empty_among(connection: Connection, parts: Collection[str]) -> set[str]:
    """Those that may not leave only because nothing is known of them. No list calls them held."""
    return set(connection.scalars(select(bodies.c.part).where(bodies.c.part.in_(parts), _IS_EMPTY)))


def _held_unmeasured(
    connection: Connection, values: dict[str, Any], where: list[Condition], span: Span, count: int
) -> list[Any]:
    """Bodies with a hold but no reading, such as one rejected on sight. They head the list."""
    if span.before and span.before[0] != _UNMEASURED:
        return []
    statement = select(bodies.c.id, *_listed()).where(
        bodies.c.measured_at.is_(None), without_index(_HAS_HOLDS, *_TIMELINE.checks(values), *where)
    )
    if span.before:
        statement = statement.where(bodies.c.id < span.before[1])
    return list(connection.execute(statement.order_by(bodies.c.id.desc()).limit(count)))


def latest_in_plant(
    connection: Connection, values: dict[str, Any], also: Condition, span: Span, count: int
) -> list[Any]:
    """`also` may only be true of bodies with an open order or a recent change."""
    if connection.scalar(_OPEN_ORDERS.offset(_FEW_OPEN_ORDERS).limit(1)):
        # This MES closes no orders, so most bodies meet it.
        return _TIMELINE.latest(connection, values, span, count, [also], _listed())
    lately = select(bodies.c.part).where(bodies.c.changed_at > utc_now() - STAY_WITHOUT_ORDER)
    among = bodies.c.part.in_(union(_OPEN_ORDERS, lately))
    statement = _TIMELINE.latest_among(among, values, span, [also], _listed())
    return list(connection.execute(statement.limit(count)))


def parts_flagged(
    connection: Connection, caution: CautionKind | None, retested: bool | None
) -> AnySelect:
    """All that have this caution and, if asked, were retested."""
    values = {"caution_kinds": CAUTION_BITS[caution]} if caution else {}
    values |= {"retested": True} if retested else {}
    return select(bodies.c.part).where(*_TIMELINE.all_of(connection, values, Span()))


def listed_body(row: Any) -> ListedBody:
    return ListedBody.model_validate(row, from_attributes=True)


def _listed() -> list[Any]:
    return [*bodies.c[_SUMMARY], _is_in_plant().label("in_plant")]


def _is_in_plant() -> Condition:
    return func.coalesce(in_plant(utc_now()), False)


def _where_it_is(query: BodyQuery) -> list[Condition]:
    where = [] if query.in_plant is None else [_is_in_plant() == query.in_plant]
    return where if query.in_doubt is None else [*where, left_in_doubt() == query.in_doubt]


def _traced(connection: Connection, query: BodyQuery, readings: InspectionFilter) -> Found:
    """It looks a bounded way back, so a page may be short and still have a next."""
    items: list[ListedBody] = []
    moved: list[str] = []
    cursor, shown_to = query.after, None
    for _ in range(max(_LEAST_STEPS, 20 * query.limit // _READINGS_PER_STEP)):
        places, cursor = _next_parts(connection, readings, cursor)
        for row, body in _judged(connection, query, list(places)):
            if len(items) == query.limit:
                return Found(Page(items=items, next=shown_to), moved)
            summary = {name: getattr(body, name) for name in _SUMMARY}
            items.append(ListedBody(**summary, in_plant=row["in_plant"]))
            moved += [body.part] if has_moved(row, body) else []
            shown_to = places[body.part]
        if cursor is None:
            break
    return Found(Page(items=items, next=cursor), moved)


def _next_parts(
    connection: Connection, readings: InspectionFilter, after: str | None
) -> tuple[dict[str, str], str | None]:
    """Each part at the cursor of its latest matching reading, and the cursor to go on from."""
    ids = matching_ids(connection, readings, _READINGS_PER_STEP, after)
    places = select(*inspections.c["measured_at", "id", "part"])
    step = sorted(connection.execute(places.where(inspections.c.id.in_(ids))), reverse=True)
    of_parts = inspections.c.part.in_({row.part for row in step if row.part})
    matches = connection.execute(places.where(of_parts, without_index(*readings.conditions())))
    latest = {row.part: row.id for row in sorted(matches)}
    found = {row.part: time_cursor(*row[:2]) for row in step if latest.get(row.part) == row.id}
    return found, time_cursor(*step[-1][:2]) if len(step) == _READINGS_PER_STEP else None


def _judged(
    connection: Connection, query: BodyQuery, parts: list[str]
) -> Iterator[tuple[RowMapping, Body]]:
    lasting = query.model_dump(mode="json", include=_LASTING, exclude_none=True)
    statement = select(bodies, _is_in_plant().label("in_plant")).where(bodies.c.part.in_(parts))
    if checks := [*_TIMELINE.checks(lasting), *_where_it_is(query)]:
        statement = statement.where(without_index(*checks))
    rows = {row["part"]: row for row in connection.execute(statement).mappings()}
    for step in in_steps(part for part in parts if part in rows):
        for part, body in bodies_as_they_stand(connection, step).items():
            kinds = (None, *(caution.kind for caution in body.cautions))
            if query.may_leave in (None, body.may_leave) and query.caution in kinds:
                yield rows[part], body
