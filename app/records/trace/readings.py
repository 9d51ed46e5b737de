"""Inspections that a body's caution names, or that belong to a retest."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, exists, select

from app.core.paging import Page, TimePaging
from app.records.bodies.search import parts_flagged
from app.records.bodies.tables import bodies, has_caution
from app.records.inspections.search import (
    NOT_VOIDED,
    InspectionFilter,
    inspections_page,
    matching_among,
    matching_ids,
)
from app.records.inspections.tables import inspections, voids
from app.records.inspections.timeline import Condition, time_cursor, without_index
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.inspections import Inspection
from app.scoring.result import Verdict

_STEP = 1000
# A page that these do not fill is of something rare, which is quicker found from its bodies.
_STEPS_AMONG_THE_LATEST = 20
_columns, _other = inspections.c, inspections.alias("other")
_ITS_BODY = bodies.c.part == _columns.part
_IN_A_RETEST = (
    exists().where(_ITS_BODY, without_index(bodies.c.retested)).correlate(inspections)
    & (_columns.verdict != Verdict.INVALID)
    & NOT_VOIDED
    & exists()
    .where(
        _other.c.part == _columns.part,
        without_index(
            _other.c.id != _columns.id,
            _other.c.zone.is_not_distinct_from(_columns.zone),
            _other.c.verdict != Verdict.INVALID,
            ~exists().where(voids.c.inspection_id == _other.c.id).correlate(_other),
        ),
    )
    .correlate(inspections)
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
    checks: list[Condition] = []
    statement: Any = select(_columns.id).where(_columns.id.in_(ids))
    if wanted.retested is not None:
        checks.append(_IN_A_RETEST if wanted.retested else ~_IN_A_RETEST)
    if wanted.caution:
        its_cautions = select(bodies.c.cautions).where(_ITS_BODY, has_caution(wanted.caution))
        statement = statement.add_columns(its_cautions.scalar_subquery())
    rows = connection.execute(statement.where(without_index(*checks)) if checks else statement)
    meeting = {row[0] for row in rows if not wanted.caution or _is_named(wanted.caution, *row)}
    return [each for each in ids if each in meeting]


def _is_named(kind: CautionKind, inspection_id: int, cautions: Any) -> bool:
    """A caution that names no reading is about them all."""
    return any(
        each["kind"] == kind and inspection_id in (each["inspection_ids"] or [inspection_id])
        for each in cautions or ()
    )
