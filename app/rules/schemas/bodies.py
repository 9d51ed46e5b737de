from datetime import datetime
from enum import StrEnum

from pydantic import Field

from app.core.paging import TimePaging
from app.core.schema import Model, Name
from app.rules.schemas.inspections import Inspection, ToleranceSource
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Position
from app.rules.schemas.remarks import Decision
from app.scoring.result import Result, Verdict


class BodyVerdict(StrEnum):
    """`incomplete`: nothing fails, but evidence is missing or invalid."""

    PASS = "pass"
    FAIL = "fail"
    INCOMPLETE = "incomplete"


class Outcome(StrEnum):
    """Of a zone or a pair. A pair is `skipped` when its zones are ordered in different colours."""

    PASS = "pass"
    FAIL = "fail"
    INVALID = "invalid"
    MISSING = "missing"
    SKIPPED = "skipped"


class Attempt(Model):
    """An inspection of a body, in brief."""

    id: int
    zone: str | None
    master: str
    batch: str
    model: str | None
    plan_version: int | None
    tolerance_from: ToleranceSource
    station: str | None
    instrument_class: str
    verdict: Verdict
    marginal: bool
    average: float | None
    maximum: float | None
    simulated: bool
    voided: bool
    measured_at: datetime
    recorded_at: datetime


class BodyZone(Model):
    name: str | None = Field(description="Null for readings that named no zone.")
    planned: bool = Field(description="A zone outside the plan is not required, but counts.")
    position: Position | None
    verdict: Outcome
    marginal: bool
    reasons: list[str]
    first_verdict: Verdict | None = Field(description="Of the first valid attempt.")
    inspection_id: int | None = Field(description="The latest attempt that is not voided.")
    latest: Inspection | None = None
    attempts: list[Attempt] = Field(description="Oldest first, voided ones too.")


class Harmony(Model):
    """Two neighbouring zones against each other: the second minus the first."""

    zones: tuple[str, str]
    inspection_ids: tuple[int | None, int | None]
    verdict: Outcome
    marginal: bool = False
    reasons: list[str] = Field([])
    result: Result | None = None


class Finding(Model):
    """One thing that keeps a body from passing."""

    key: str = Field(description="Names the evidence, so a new reading gives a new key.")
    verdict: BodyVerdict
    reason: str


class BodySummary(Model):
    part: str
    revision: int = Field(description="Rises with each reading, void, order and decision.")
    model: str | None
    plan_version: int | None
    master: str | None = Field(description="The ordered colour, or else that of the last reading.")
    verdict: BodyVerdict
    marginal: bool
    may_leave: bool
    retested: bool = Field(description="A zone has more than one valid attempt.")
    simulated: bool
    measured_at: datetime | None = Field(description="Of its latest reading.")


class Body(BodySummary):
    reasons: list[str] = Field(description="Why it does not pass.")
    release_reasons: list[str] = Field(
        description="Why it may not leave, or by whose leave it may."
    )
    findings: list[Finding]
    zones: list[BodyZone]
    neighbours: list[Harmony]
    order: Order | None
    decisions: list[Decision] = Field(description="On the body and its inspections, oldest first.")


class Release(Model):
    part: str
    may_leave: bool
    verdict: BodyVerdict
    reasons: list[str] = Field(description="Why it may not leave, or by whose leave it may.")
    revision: int
    simulated: bool


class BodyQuery(TimePaging):
    part: Name | None = None
    model: Name | None = None
    master: Name | None = None
    verdict: BodyVerdict | None = None
    may_leave: bool | None = None
    simulated: bool | None = None
