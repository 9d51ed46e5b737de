"""Inspections that a body's caution names, or that belong to a retest."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, select

from app.core.paging import Page, TimePaging
from app.records.bodies.search import parts_flagged
from app.records.bodies.tables import bodies, has_caution
from app.records.inspections.places import PLACED_COLUMNS, Places
from app.records.inspections.search import (
    NOT_VOIDED,
    InspectionFilter,
    inspections_page,
    matching_among,
    matching_ids,
)
from app.records.inspections.tables import MAKES_BODY, inspections
from app.records.inspections.timeline import time_cursor, without_index
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.inspections import Inspection
from app.scoring.result import Verdict

_STEP = 1000
# A page that these do not fill is of something rare, which is quicker found from its bodies.
_STEPS_AMONG_THE_LATEST = 20
_columns = inspections.c
_ITS_BODY = (bodies.c.part == _columns.part) & without_index(MAKES_BODY)
_VALID_IN_ITS_CYCLE = (
    select(*PLACED_COLUMNS)
    .join(bodies, _ITS_BODY)
    .where(without_index(bodies.c.cycle == _columns.cycle, NOT_VOIDED, MAKES_BODY))
    .where(without_index(_columns.verdict != Verdict.INVALID))
)


class TraceFilter(InspectionFilter):
    caution: CautionKind | None = Field(None, description="Its body has this caution about it.")
    retested: bool | None = Field(
        None, description="It is one of several valid readings of a retested body's zone."
    )


class TraceQuery(TimePaging, TraceFilter):
    pass


def trace_inspections(connection: Connection, query: TraceQuery) -> Page[Inspection]:
    ids = traced_ids(connection, query, query.limit + 1, query.after)
    return inspections_page(connection, ids, query.limit)


def traced_ids(
    connection: Connection, wanted: InspectionFilter, count: int, after: str | None = None
) -> list[int]:
    """The latest first, from a cursor on."""
    if not isinstance(wanted, TraceFilter) or (wanted.caution, wanted.retested) == (None, None):
        return matching_ids(connection, wanted, count, after)
    steps = _candidates(connection, wanted, after)
    return list(islice((n for step in steps for n in _meeting(connection, wanted, step)), count))


def _candidates(
    connection: Connection, wanted: TraceFilter, after: str | None
) -> Iterator[Sequence[int]]:
    steps = 0
    while steps < _STEPS_AMONG_THE_LATEST or not (wanted.caution or wanted.retested):
        yield (ids := matching_ids(connection, wanted, _STEP, after))
        if len(ids) < _STEP:
            return
        last = connection.scalars(select(_columns.measured_at).filter_by(id=ids[-1])).one()
        after, steps = time_cursor(last, ids[-1]), steps + 1
    flagged = _columns.part.in_(parts_flagged(connection, wanted.caution, wanted.retested))
    ids = list(connection.scalars(matching_among(flagged, wanted, after)))
    yield from (ids[start : start + _STEP] for start in range(0, len(ids), _STEP))


def _meeting(connection: Connection, wanted: TraceFilter, ids: Sequence[int]) -> list[int]:
    if wanted.retested is not None:
        in_a_retest = _in_a_retest(connection, ids)
        ids = [each for each in ids if (each in in_a_retest) == wanted.retested]
    if wanted.caution:
        its_cautions = select(bodies.c.cautions).where(_ITS_BODY, has_caution(wanted.caution))
        statement = select(_columns.id, its_cautions.scalar_subquery()).where(_columns.id.in_(ids))
        named = {row[0] for row in connection.execute(statement) if _is_named(wanted.caution, *row)}
        ids = [each for each in ids if each in named]
    return list(ids)


def _in_a_retest(connection: Connection, ids: Sequence[int]) -> set[int]:
    """Of their bodies' present cycles, the valid readings of each zone that has several."""
    retested = select(_columns.part).join(bodies, _ITS_BODY).where(without_index(bodies.c.retested))
    parts = set(connection.scalars(retested.where(_columns.id.in_(ids))))
    rows = connection.execute(_VALID_IN_ITS_CYCLE.where(_columns.part.in_(parts))) if parts else ()
    places = Places(connection).group(rows).values()
    return {row.id for own in places if len(own) > 1 for row in own}


def _is_named(kind: CautionKind, inspection_id: int, cautions: Any) -> bool:
    """A caution that names no reading is about them all."""
    return any(
        each["kind"] == kind and inspection_id in (each["inspection_ids"] or [inspection_id])
        for each in cautions or ()
    )
