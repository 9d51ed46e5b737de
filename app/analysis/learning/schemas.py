from typing import Self

from pydantic import ConfigDict, Field, model_validator

from app.analysis.studies.schemas import StudyFile
from app.core.schema import Code, Model, Number
from app.records.replay.schemas import Replay
from app.scoring import examples
from app.scoring.tolerance import Tolerance

FALSE_ACCEPT_COST = 3.0


class LearningRequest(Model):
    """Give one of `master`, `profile` and `tolerance`: the present one, to be improved on."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"master": examples.MASTER_CODE}]})

    master: Code | None = None
    profile: Code | None = None
    tolerance: Tolerance | None = Field(None, description="One that is not stored; needs `panel`.")
    panel: StudyFile | None = Field(
        None, description="Pairs with verdicts, in place of the recorded visual judgements."
    )
    false_accept_cost: Number = Field(
        FALSE_ACCEPT_COST, ge=1, le=100, description="How many false rejects one is worth."
    )
    replay_days: int = Field(90, ge=1, le=3650, description="How far back the what-if replay goes.")

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if [self.master, self.profile, self.tolerance].count(None) != 2:
            raise ValueError("give one of master, profile and tolerance")
        if self.tolerance and not self.panel:
            raise ValueError("a tolerance that is not stored has no judgements; give a panel")
        return self


class ErrorRate(Model):
    """In the rate and its 95 % interval a part counts once, however often it was read."""

    errors: int
    readings: int
    parts: int
    rate: float
    low: float
    high: float

    def summary(self) -> str:
        return f"{self.rate:.1%} ({self.low:.1%} to {self.high:.1%})".replace("%", " %")


class Errors(Model):
    false_accepts: ErrorRate = Field(description="Passes among what people rejected.")
    false_rejects: ErrorRate = Field(description="Fails among what people accepted.")

    def cost(self, false_accept_cost: float) -> float:
        accepts, rejects = self.false_accepts, self.false_rejects
        return false_accept_cost * accepts.rate * accepts.parts + rejects.rate * rejects.parts


class Proposal(Model):
    tolerance: Tolerance
    errors: Errors = Field(description="Cross-validated: no part is judged by a fit that saw it.")
    better: bool = Field(description="Its errors cost less than the present tolerance's.")
    comment: str = Field(description="Where it came from, for the new version.")


class Learned(Model):
    """To adopt it, add a version with `based_on` and the proposal's `tolerance` and `comment`."""

    master: str | None = None
    profile: str | None = None
    based_on: int | None = Field(None, description="The version that has the present tolerance.")
    simulated: bool = Field(description="Some readings or observers were simulated.")
    readings: int
    accepted_parts: int
    rejected_parts: int
    false_accept_cost: float
    present: Tolerance
    present_errors: Errors | None = Field(description="Null without both kinds of verdict.")
    proposal: Proposal | None
    replay: Replay | None = Field(None, description="The proposal over the recent inspections.")
    missing: list[str] = Field(description="Why there is no proposal.")
    warnings: list[str]
