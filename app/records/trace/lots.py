"""The lots that some inspections belong to."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, Text, func, literal_column, select

from app.core.paging import Page
from app.core.schema import Model
from app.records.inspections.search import InspectionQuery, indexed_conditions
from app.records.inspections.tables import inspections
from app.records.inspections.timeline import Span, time_cursor
from app.scoring.result import Verdict

_columns = inspections.c
# As expressions, or a planner may read a whole index just for its order.
_LOT = [
    literal_column(f"({name} || '')", Text).label(f"its_{name}")
    for name in ("batch", "master", "supplier")
]
_LAST = func.max(_columns.measured_at), func.max(_columns.id)
_COUNTS = (
    select(
        *_LOT,
        func.count(),
        func.count().filter(_columns.verdict == Verdict.FAIL),
        func.count(_columns.part.distinct()),
        func.min(_columns.measured_at),
        *_LAST,
    )
    .group_by(*_LOT)
    .order_by(*(each.desc() for each in _LAST))
)


class TracedLot(Model):
    """Its figures are of the matching inspections alone."""

    batch: str
    master: str
    supplier: str = Field("", description="Empty for the plant's own lots.")
    inspections: int
    failed: int
    bodies: int
    first_measured_at: datetime
    measured_at: datetime = Field(description="Of the latest.")


def traced_lots(connection: Connection, query: InspectionQuery) -> Page[TracedLot]:
    """Voided inspections touch no lot, unless they are asked for."""
    wanted = query.model_copy(update={"voided": bool(query.voided)})
    statement = _COUNTS.where(*indexed_conditions(connection, wanted)).limit(query.limit + 1)
    if query.after:
        statement = statement.having(*Span.of(cursor=query.after).conditions(*_LAST))
    rows: Sequence[Any] = connection.execute(statement).all()
    shown = rows[: query.limit]
    return Page(
        items=[TracedLot(**dict(zip(TracedLot.model_fields, row, strict=False))) for row in shown],
        next=time_cursor(*shown[-1][-2:]) if rows[query.limit :] else None,
    )
