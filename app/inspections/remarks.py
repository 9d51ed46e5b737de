"""Decisions and voids: what people put beside a result, which itself never changes."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from enum import StrEnum
from typing import Annotated

from pydantic import Field, StrictBool
from sqlalchemy import ColumnElement, Connection, select

from app.core.schema import Model, Number
from app.inspections.tables import decisions, voids


class Disposition(StrEnum):
    ACCEPT = "accept"
    REJECT = "reject"
    REWORK = "rework"


class VisualJudgement(Model):
    """How the match looked to a person, whatever was then done with the part."""

    acceptable: StrictBool
    grade: Annotated[Number, Field(ge=0, le=100)] | None = Field(
        None, description="On the plant's own scale, such as a grey scale's."
    )


class Decision(Model):
    id: int
    inspection_id: int | None = Field(description="Null for a decision about a whole body.")
    part: str | None
    decision: Disposition
    reason: str
    visual: VisualJudgement | None
    zones: list[str] = Field(description="The zones of a body that are to be reworked.")
    covers: list[str] = Field(description="The keys of the body's findings that were accepted.")
    decided_at: datetime
    decided_by: str


class Void(Model):
    inspection_id: int
    reason: str
    voided_at: datetime
    voided_by: str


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
