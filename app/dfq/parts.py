"""Inspections in groups that were judged alike. A DFQ part has only one set of limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, case, func, literal, select, tuple_

from app.database.database import Database
from app.inspections.schemas import Inspection
from app.inspections.search import NOT_VOIDED, InspectionFilter
from app.inspections.store import inspections_by_id
from app.inspections.tables import inspections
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
    *("average", "maximum", "figures"),
)


@dataclass(frozen=True)
class Part:
    first: Inspection
    count: int
    conditions: Sequence[ColumnElement[bool]]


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
            conditions=[
                *judged,
                *(term == group[name] for name, term in _TERMS.items()),
                _columns.id <= group["last_id"],
                _columns.measured_at.between(group["earliest"], group["latest"]),
            ],
        )
        for group in groups
    ]


def pages_of(database: Database, part: Part) -> Iterator[Sequence[Row[Any]]]:
    """Oldest first. A slow download holds no connection between pages."""
    order = _columns.measured_at, _columns.id
    first_page = select(*(_columns[name] for name in _EXPORTED)).order_by(*order).limit(_PAGE)
    statement = first_page.where(*part.conditions)
    while True:
        with database.read() as connection:
            page = connection.execute(statement).all()
        yield page
        if len(page) < _PAGE:
            return
        measured_at = literal(page[-1].measured_at, _columns.measured_at.type)
        onward = tuple_(*order) > tuple_(measured_at, literal(page[-1].id))
        # First, as SQLite seeks by the first lower bound that it is given.
        statement = first_page.where(_columns.measured_at >= measured_at, onward, *part.conditions)
