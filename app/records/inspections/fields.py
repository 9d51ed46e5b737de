"""The values that readings have for the plant's own fields, and the search by them.

They lie in a table of their own, whose index serves a filter on any field in the same way.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Text, exists, func, literal, select

from app.records.inspections.tables import inspection_fields, inspections
from app.records.inspections.timeline import Condition, Span, without_index
from app.rules.schemas.fields import Purpose
from app.rules.schemas.inspections import Inspection
from app.standards.fields.tables import field_values

# Readings that are not production are few, so they are found as if that were a field.
PURPOSE_AS_FIELD = ":purpose"
FieldPair = tuple[str, str]
_own = inspection_fields.c


def fields_of(connection: Connection, ids: Collection[int]) -> dict[int, dict[str, str]]:
    """As they are now, by inspection id."""
    found: dict[int, dict[str, str]] = defaultdict(dict)
    rows = select(_own.inspection_id, _own.name, _own.value).where(_own.inspection_id.in_(ids))
    for inspection_id, name, value in connection.execute(rows) if ids else ():
        if name != PURPOSE_AS_FIELD:
            found[inspection_id][name] = value
    return found


def store_fields(
    connection: Connection, stored: Iterable[tuple[Inspection, Collection[str]]]
) -> None:
    """For new inspections, each with the names of the fields that it has from its order."""
    rows = []
    for inspection, inherited in stored:
        values = dict(inspection.fields)
        if inspection.purpose is not Purpose.PRODUCTION:
            values[PURPOSE_AS_FIELD] = inspection.purpose
        rows += field_rows(inspection.id, inspection.measured_at, values, inherited)
    if rows:
        connection.execute(inspection_fields.insert(), rows)


def field_rows(
    inspection_id: int, measured_at: object, values: Mapping[str, str], inherited: Collection[str]
) -> list[dict[str, Any]]:
    about = {"inspection_id": inspection_id, "measured_at": measured_at}
    return [
        about | {"name": name, "value": value, "inherited": name in inherited}
        for name, value in values.items()
    ]


def has_field(pair: FieldPair) -> Condition:
    """A test of one inspection, for a statement that finds its rows in another way."""
    other = inspection_fields.alias()
    of_it = other.c.inspection_id == inspections.c.id, other.c.name == pair[0]
    return (
        exists()
        .where(*of_it, without_index(other.c.value == _spelling(pair)))
        .correlate(inspections)
    )


def among_those_with(pair: FieldPair, span: Span) -> Condition:
    """For a statement that reads every match, and little else."""
    return inspections.c.id.in_(select(_own.inspection_id).where(*_matching(pair, span)))


def latest_with(
    connection: Connection, pair: FieldPair, span: Span, count: int, checks: Sequence[Condition]
) -> list[int]:
    """The ids of the latest inspections that have a value and meet the checks."""
    statement = select(_own.inspection_id).where(*_matching(pair, span))
    if checks:
        meets = select(without_index(*checks)).select_from(inspections)
        statement = statement.where(
            meets.where(inspections.c.id == _own.inspection_id).scalar_subquery()
        )
    latest_first = statement.order_by(_own.measured_at.desc(), _own.inspection_id.desc())
    return list(connection.scalars(latest_first.limit(count)))


def _matching(pair: FieldPair, span: Span) -> list[Condition]:
    period = span.conditions(_own.measured_at, _own.inspection_id)
    return [_own.name == pair[0], _own.value == _spelling(pair), *period]


def _spelling(pair: FieldPair) -> Any:
    """A filter finds a value in any case of letters."""
    name, value = pair
    known = select(field_values.c.value).filter_by(name=name, folded=value.casefold())
    return func.coalesce(known.scalar_subquery(), literal(value, Text))
