from typing import Annotated

from pydantic import ConfigDict, Field

from app.core.paging import IdPaging
from app.core.schema import Model, Name, Text
from app.inspections.remarks import Disposition, VisualJudgement

Reason = Annotated[Text, Field(min_length=1)]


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


class NewVoid(Model):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"reason": "The wrong body was scanned."}]}
    )

    reason: Reason


class DecisionQuery(IdPaging):
    part: Name | None = None
    decision: Disposition | None = None
