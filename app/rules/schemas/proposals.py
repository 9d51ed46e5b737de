"""A master that a station has measured, and that waits for a supervisor."""

from datetime import datetime
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.core.paging import IdPaging
from app.core.schema import Code, Model, Name, Text, Version
from app.scoring import examples
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance

LEAST_REPEATS, MOST_REPEATS = 2, 25

ProposalState = Literal["waiting", "adopted", "discarded"]


class NewProposal(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "code": "EXAMPLE-MEASURED",
                    "readings": [examples.MASTER_READING, examples.BATCH_READING],
                }
            ]
        }
    )

    code: Code = Field(description="Of a new master, or of one that is to get this reading.")
    readings: list[Reading] = Field(
        min_length=LEAST_REPEATS,
        max_length=MOST_REPEATS,
        description="The repeats, all by one instrument.",
    )
    station: Name | None = Field(None, description="A station's token always gives its own name.")


class ProposalSummary(Model):
    id: int
    code: str
    state: ProposalState
    station: str | None
    simulated: bool
    proposed_at: datetime
    proposed_by: str
    decided_at: datetime | None
    decided_by: str | None
    comment: str
    master_version: int | None = Field(description="The version that its adoption made.")


class Proposal(ProposalSummary):
    readings: list[Reading]
    mean: Reading = Field(description="Its `repeats` has the spread.")


class ProposalQuery(IdPaging):
    state: ProposalState | None = None


class ProposalDecision(Model):
    """To adopt a new master, give a tolerance or a profile; for an existing one, `based_on`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"decision": "adopt", "tolerance": examples.TOLERANCE}]}
    )

    decision: Literal["adopt", "discard"]
    comment: Text = ""
    based_on: Version | None = Field(None, description="The master's version that you saw.")
    name: Name | None = None
    tolerance: Tolerance | None = None
    profile: Code | None = None

    @model_validator(mode="after")
    def _has_one_tolerance_at_most(self) -> Self:
        if self.tolerance and self.profile:
            raise ValueError("give a tolerance or a profile, not both")
        return self
