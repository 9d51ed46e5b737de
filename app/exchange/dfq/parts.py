"""Inspections in groups that were judged alike. A DFQ part has only one set of limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, case, func, literal, select, tuple_

from app.foundation.database.database import Database
from app.records.inspections.search import NOT_VOIDED, InspectionFilter
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import inspections
from app.rules.schemas.inspections import Inspection
from app.scoring.result import Verdict

_PAGE = 200
_columns = inspections.c
_BY_ZONE = _columns.tolerance_from == "zone"
# Together these fix the standard, the angles and the tolerance.
_TERMS: dict[str, ColumnElement[Any]] = {
    **{
        name: _columns[name]
        for name in ("master_version", "instrument_class", "simulated", "tolerance_from")
    },
    **{name: _columns[name] for name in ("profile", "profile_version")},
    **{name: case((_BY_ZONE, _columns[name])) for name in ("model", "plan_version", "zone")},
}
_EXPORTED = (
    *("id", "measured_at", "batch", "part", "zone", "station", "verdict", "simulated"),
    *("average", "maximum"),
)


@dataclass(frozen=True)
class Part:
    first: Inspection
    count: int
    earliest: datetime
    latest: datetime
    holds: ColumnElement[bool]


def find_parts(connection: Connection, wanted: InspectionFilter) -> list[Part]:
    judged = [*wanted.conditions(), _columns.verdict != Verdict.INVALID, NOT_VOIDED]
    labelled = (term.label(name) for name, term in _TERMS.items())
    rows = select(*labelled, _columns.id, _columns.measured_at).where(*judged).subquery()
    terms = [rows.c[name] for name in _TERMS]
    statement = select(
        *terms,
        func.count().label("count"),
        func.min(rows.c.id).label("first_id"),
        func.max(rows.c.id).label("last_id"),
        func.min(rows.c.measured_at).label("earliest"),
        func.max(rows.c.measured_at).label("latest"),
    )
    groups = connection.execute(statement.group_by(*terms).order_by("first_id")).mappings().all()
    firsts = inspections_by_id(connection, [group["first_id"] for group in groups])
    return [
        Part(
            first=firsts[group["first_id"]],
            count=group["count"],
            earliest=group["earliest"],
            latest=group["latest"],
            holds=and_(
                *judged,
                *(term == group[name] for name, term in _TERMS.items()),
                _columns.id <= group["last_id"],
            ),
        )
        for group in groups
    ]


def pages_of(database: Database, part: Part) -> Iterator[Sequence[Row[*tuple[Any, ...]]]]:
    """Oldest first. A slow download holds no connection between pages."""
    order = _columns.measured_at, _columns.id
    # Other parts' rows come too, without figures. Were they filtered out here, PostgreSQL would
    # expect few rows, and sort the whole period again for each page.
    figures = case((part.holds, _columns.figures)).label("figures")
    of_the_colour = (
        select(*(_columns[name] for name in _EXPORTED), figures)
        .where(_columns.master == part.first.master, _columns.measured_at <= part.latest)
        .order_by(*order)
        .limit(_PAGE)
    )
    measured_at, last_id = part.earliest, 0
    while True:
        cursor = tuple_(literal(measured_at, _columns.measured_at.type), literal(last_id))
        with database.read() as connection:
            page = connection.execute(of_the_colour.where(tuple_(*order) > cursor)).all()
        yield [row for row in page if row.figures is not None]
        if len(page) < _PAGE:
            return
        measured_at, last_id = page[-1].measured_at, page[-1].id
