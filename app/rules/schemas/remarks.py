"""Decisions and voids: what people put beside a result, which itself never changes."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated

from pydantic import Field, StrictBool

from app.core.schema import Model, Number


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
    holds: list[int] | None = Field(
        None, description="The holds that it is about. Null if it is older than they are."
    )
    decided_at: datetime
    decided_by: str


class Void(Model):
    inspection_id: int
    reason: str
    voided_at: datetime
    voided_by: str
    replaced_by: int | None = Field(
        None,
        exclude_if=lambda later: later is None,
        description="The inspection that has its reading now. Absent unless it was relabelled.",
    )
