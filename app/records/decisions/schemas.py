from typing import Annotated, Self

from pydantic import ConfigDict, Field, StrictBool, model_validator

from app.core.paging import IdPaging
from app.core.schema import Id, Model, Name, Text, Version
from app.rules.schemas.plans import MAX_ZONES
from app.rules.schemas.remarks import Disposition, VisualJudgement

Reason = Annotated[Text, Field(min_length=1)]
NamedHolds = Annotated[
    list[Id] | None,
    Field(
        max_length=5000,
        description="The open holds that it is about. An acceptance covers these and no others. "
        "Default: all.",
    ),
]


class NewDecision(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "decision": "accept",
                    "reason": "No step is visible in the light booth.",
                    "visual": {"acceptable": True},
                }
            ]
        }
    )

    decision: Disposition
    reason: Reason
    visual: VisualJudgement | None = None


class NewInspectionDecision(NewDecision):
    based_on: Annotated[int, Field(ge=0, lt=2**31)] | None = Field(
        None,
        description="How many decisions you saw on it and on its body as a whole. "
        "If given, 409 unless that is all of them.",
    )


class NewBodyDecision(NewDecision):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"based_on": 1, "decision": "rework", "reason": "Mottled in sunlight."}]
        }
    )

    based_on: Version = Field(description="The body's `revision` that you saw. 409 if it moved on.")
    zones: list[Name] = Field(
        [], max_length=MAX_ZONES, description="For rework: what to measure again. Default: all."
    )
    holds: NamedHolds = None
    accept_incomplete: StrictBool = Field(
        False, description="For accept: also waive evidence that is missing or invalid."
    )

    @model_validator(mode="after")
    def _fits_the_decision(self) -> Self:
        if self.zones and self.decision is not Disposition.REWORK:
            raise ValueError("zones belong with rework; to decide on one zone, use its inspection")
        if self.accept_incomplete and self.decision is not Disposition.ACCEPT:
            raise ValueError("accept_incomplete belongs with accept")
        return self


class NewVoid(Model):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"reason": "The wrong body was scanned."}]}
    )

    reason: Reason


class DecisionQuery(IdPaging):
    part: Name | None = None
    decision: Disposition | None = None
