from datetime import datetime

from pydantic import ConfigDict, Field

from app.core.paging import DEFAULT_LIMIT, Limit
from app.core.schema import Model, Time
from app.scoring import examples
from app.scoring.result import Verdict
from app.scoring.tolerance import Tolerance


class WhatIf(Model):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"tolerance": {**examples.TOLERANCE, "maximum": 1.5}}]}
    )

    tolerance: Tolerance = Field(description="The proposed tolerance.")
    since: Time | None = Field(None, description="Measured at or after this time.")
    until: Time | None = Field(None, description="Measured before this time.")
    limit: Limit = DEFAULT_LIMIT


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
    """`average` and `maximum` are under the proposed tolerance."""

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
