from datetime import datetime
from typing import Self

from pydantic import ConfigDict, Field, model_validator

from app.core.paging import DEFAULT_LIMIT, Limit
from app.core.schema import Code, Model, Time, Version
from app.records.bodies.preview import Effect
from app.rules.schemas.plans import PlanContent
from app.scoring import examples
from app.scoring.reading import Reading
from app.scoring.result import Verdict
from app.scoring.tolerance import Tolerance


class WhatIf(Model):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"tolerance": {**examples.TOLERANCE, "maximum": 1.5}}]}
    )

    tolerance: Tolerance | None = Field(None, description="The proposed tolerance.")
    profile: Code | None = Field(None, description="For a master: a profile that it would follow.")
    reading: Reading | None = Field(None, description="For a master: its proposed reading.")
    readings: list[Reading] = Field(
        [], max_length=100, description="Or several, averaged as in a new version of the master."
    )
    master_version: Version | None = Field(None, description="Only what this version judged.")
    since: Time | None = Field(None, description="Measured at or after this time.")
    until: Time | None = Field(None, description="Measured before this time.")
    limit: Limit = DEFAULT_LIMIT

    @model_validator(mode="after")
    def _proposes_something(self) -> Self:
        if not (self.tolerance or self.profile or self.given_readings()):
            raise ValueError("propose a tolerance or, for a master, a reading or a profile")
        if self.tolerance and self.profile:
            raise ValueError("give a tolerance or a profile, not both")
        return self

    def given_readings(self) -> list[Reading]:
        return [self.reading, *self.readings] if self.reading else self.readings


class PlanWhatIf(PlanContent):
    """The whole plan, as it would be."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"zones": [{"name": name} for name in examples.ZONES]}]}
    )

    based_on: Version | None = Field(None, description="As in saving. Default: the latest.")


class VerdictCounts(Model):
    passed: int
    marginal: int = Field(description="Of those that passed.")
    failed: int
    invalid: int


class Transition(Model):
    before: Verdict
    after: Verdict
    count: int


class ChangedVerdict(Model):
    """`average` and `maximum` are under the proposal."""

    id: int
    master: str
    batch: str
    part: str | None
    zone: str | None
    measured_at: datetime
    simulated: bool
    before: Verdict
    after: Verdict
    average: float | None
    maximum: float | None


class Replay(Model):
    inspections: int = Field(description="How many were replayed. Voided ones are left out.")
    before: VerdictCounts
    after: VerdictCounts
    changed: int = Field(description="How many verdicts would change.")
    transitions: list[Transition]
    changes: list[ChangedVerdict] = Field(description="Up to `limit`, the latest measured first.")


class SavingEffect(Effect):
    refusal: str | None = Field(description="Why it could not be saved. No body changes then.")


class WhatIfAnswer(Replay, SavingEffect):
    """The verdicts of the past, and the bodies in the plant. The period bounds only the first."""
