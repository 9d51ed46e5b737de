"""Inspections in brief, each with the earlier one whose numbers it repeats."""

from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select

from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import MAKES_BODY, inspections, voids
from app.rules.schemas.bodies import Attempt

_own, _twins = inspections.c, inspections.alias("twins")
_ARRIVAL = func.coalesce(_own.arrival, _own.id)


def _void_of(inspection_id: ColumnElement[int]) -> ColumnElement[int]:
    # Looked up row by row. For EXISTS, PostgreSQL may read all the voids first.
    found = select(voids.c.inspection_id).where(voids.c.inspection_id == inspection_id)
    return found.correlate_except(voids).scalar_subquery()


_EARLIER_TWIN = (
    select(_twins.c.id)
    .where(_twins.c.digest == _own.digest, func.coalesce(_twins.c.arrival, _twins.c.id) < _ARRIVAL)
    .where(_void_of(_twins.c.id).is_(None))
    .order_by(_twins.c.digest, _twins.c.id)
    .limit(1)
    .correlate(inspections)
)
_SEEN_BEFORE = (
    select(_twins.c.id)
    .where(_twins.c.digest == _own.digest, _twins.c.id < _ARRIVAL)
    .limit(1)
    .correlate(inspections)
)
_WORKED_OUT = {
    "seen_before": _SEEN_BEFORE.scalar_subquery().is_not(None),
    "voided": _void_of(_own.id).is_not(None),
    "repeat_of": _EARLIER_TWIN.scalar_subquery(),
    "may_recur": _own.digest.is_(None),
}
_FIELDS = tuple(Attempt.model_fields)
ATTEMPT_COLUMNS = [
    _WORKED_OUT[name].label(name) if name in _WORKED_OUT else _own[name] for name in _FIELDS
]


def attempt_from(values: Iterable[Any]) -> Attempt:
    """From those of ATTEMPT_COLUMNS."""
    return Attempt.model_validate(dict(zip(_FIELDS, values, strict=True)))


def first_arrival(connection: Connection, inspection_id: int) -> int:
    return int(connection.execute(select(_ARRIVAL).filter_by(id=inspection_id)).scalar_one())


def parts_repeating(connection: Connection, inspection_ids: Collection[int]) -> set[str]:
    """Bodies whose reading may begin or cease to be a repeat, when these are voided or relabelled.

    Only the first of equal readings is no repeat, so nothing changes beyond the second.
    """
    parts: set[str] = set()
    for inspection_id in inspection_ids:
        digest = select(_twins.c.digest).filter_by(id=inspection_id).scalar_subquery()
        equal = select(_own.part).where(_own.digest == digest, NOT_VOIDED, MAKES_BODY)
        parts.update(filter(None, connection.scalars(equal.order_by(_ARRIVAL).limit(2))))
    return parts
