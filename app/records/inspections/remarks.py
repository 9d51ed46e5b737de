"""Decisions and voids, as they stand beside inspections."""

from collections import defaultdict
from collections.abc import Collection

from sqlalchemy import ColumnElement, Connection, select

from app.records.inspections.tables import decisions, voids
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.remarks import Decision, Disposition, Void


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
    if not ids:
        return {}
    statement = select(*voids.c[tuple(Void.model_fields)]).where(voids.c.inspection_id.in_(ids))
    rows = connection.execute(statement).mappings()
    return {row["inspection_id"]: Void(**row) for row in rows}


def standing_in_for(connection: Connection, inspection_id: int) -> int | None:
    """Itself, or what it was relabelled to. None if that is void."""
    standing: int | None = inspection_id
    while standing and (void := voids_of(connection, [standing]).get(standing)):
        standing = void.replaced_by
    return standing


def carry_hold(connection: Connection, old: Inspection, new: Inspection) -> None:
    """Relabelling lifts no rework or rejection. An acceptance was of other labels, and lapses."""
    for last in old.decisions[-1:]:
        if last.decision is not Disposition.ACCEPT:
            row = last.model_dump(exclude={"id"}) | {"inspection_id": new.id, "part": new.body}
            # The holds that it named are those of the old labels.
            row["holds"] = None
            connection.execute(decisions.insert(), row)
