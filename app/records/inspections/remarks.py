"""Reading decisions and voids."""

from collections import defaultdict
from collections.abc import Collection

from sqlalchemy import ColumnElement, Connection, select

from app.records.inspections.tables import decisions, voids
from app.rules.schemas.remarks import Decision, Void


def decisions_where(connection: Connection, condition: ColumnElement[bool]) -> list[Decision]:
    """Oldest first."""
    rows = connection.execute(select(decisions).where(condition).order_by(decisions.c.id))
    return [Decision(**row) for row in rows.mappings()]


def decisions_on(connection: Connection, ids: Collection[int]) -> dict[int | None, list[Decision]]:
    found = defaultdict(list)
    for decision in decisions_where(connection, decisions.c.inspection_id.in_(ids)):
        found[decision.inspection_id].append(decision)
    return found


def voids_of(connection: Connection, ids: Collection[int]) -> dict[int, Void]:
    statement = select(*voids.c[tuple(Void.model_fields)]).where(voids.c.inspection_id.in_(ids))
    rows = connection.execute(statement).mappings()
    return {row["inspection_id"]: Void(**row) for row in rows}
