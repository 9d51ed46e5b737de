from datetime import datetime
from enum import StrEnum
from typing import Any

from pydantic import Field

from app.core.paging import TimePaging
from app.core.schema import Model, Name, Sentence, Time, Version
from app.rules.schemas.fields import ByFields
from app.rules.schemas.gate import Caution, CautionKind
from app.rules.schemas.holds import Hold
from app.rules.schemas.inspections import Inspection, Timing, ToleranceSource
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
    timing: Timing = Timing.STATED
    master_version: int | None = None
    profile: str | None = None
    profile_version: int | None = None
    instrument_serial: str | None = None
    arrival: int | None = Field(None, description="If relabelled, the id that it first had.")
    repeat_of: int | None = Field(None, description="An earlier inspection with the same numbers.")
    may_recur: bool = Field(False, description="Lab of one geometry, which can recur by chance.")
    seen_before: bool = Field(False, description="An earlier one, voided or not, has its numbers.")
    cycle: int | None = Field(None, description="Its paint cycle. Null until the server has it.")


class BodyZone(Model):
    name: str | None = Field(description="Null for readings that named no zone.")
    planned: bool = Field(description="A zone outside the plan is not required, but counts.")
    position: Position | None
    verdict: Outcome
    marginal: bool
    reasons: list[Sentence]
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
    reasons: list[Sentence] = Field(default_factory=list)
    result: Result | None = None


class Finding(Model):
    """One thing that keeps a body from passing."""

    key: str = Field(description="Names the evidence, so a new reading gives a new key.")
    verdict: BodyVerdict
    reason: Sentence


class BodySummary(Model):
    part: str
    revision: int = Field(
        description="Rises with each reading, void, order, decision and change in what holds it."
    )
    model: str | None
    plan_version: int | None
    master: str | None = Field(description="The ordered colour, or else that of the last reading.")
    verdict: BodyVerdict
    marginal: bool
    may_leave: bool
    retested: bool = Field(description="A zone has more than one valid attempt.")
    simulated: bool
    measured_at: datetime | None = Field(description="Of its latest reading.")
    cycle: int = Field(1, description="Its paint cycle. All else is of that cycle alone.")
    first_time_through: bool | None = Field(
        None, description="It passed with no fail, rework or rejection. Null while undecided."
    )
    cautions: list[Caution] = Field(default_factory=list)
    release_reasons: list[Sentence] = Field(
        default_factory=list, description="Why it may not leave, or by whose leave it may."
    )
    holds: list[Hold] = Field(default_factory=list, description="The open ones, oldest first.")
    dispatched_at: datetime | None = Field(None, description="When it left, in this cycle.")


class Dispatch(Model):
    """The record that a body left, with the answer and the evidence of that moment."""

    id: int
    part: str
    cycle: int
    dispatched_at: datetime
    dispatched_by: str
    release: dict[str, Any] | None = Field(description="Null if it left under an earlier release.")
    inspection_ids: list[int] = Field(description="The readings that counted.")
    last_inspection: int = Field(description="Readings up to this one no longer age.")


class PaintCycle(Model):
    """An earlier trip through the shop, as it stood when the next began."""

    number: int
    ended_at: datetime
    model: str | None
    master: str | None
    batch: str | None = Field(description="The ordered lot.")
    verdict: BodyVerdict
    may_leave: bool
    first_time_through: bool | None
    simulated: bool
    measured_at: datetime | None
    attempts: list[Attempt] = Field(description="Oldest first.")
    decisions: list[Decision]
    dispatch: Dispatch | None = None


class Body(BodySummary):
    reasons: list[Sentence] = Field(description="Why it does not pass.")
    release_reasons: list[Sentence] = Field(
        description="Why it may not leave, or by whose leave it may."
    )
    findings: list[Finding]
    zones: list[BodyZone]
    neighbours: list[Harmony]
    order: Order | None
    decisions: list[Decision] = Field(description="On the body and its inspections, oldest first.")
    to_measure: list[str] = Field(
        default_factory=list, description="Zones that are missing, invalid, or back from rework."
    )
    earlier_cycles: list[PaintCycle] = Field(default_factory=list, description="Oldest first.")
    fields: dict[str, list[str]] = Field(
        default_factory=dict, description="The values on its order and its latest readings."
    )
    closed_holds: list[Hold] = Field(default_factory=list, description="Of every cycle.")
    dispatch: Dispatch | None = None


class Release(Model):
    part: str
    may_leave: bool
    verdict: BodyVerdict
    reasons: list[Sentence] = Field(description="Why it may not leave, or by whose leave it may.")
    revision: int
    simulated: bool
    cautions: list[Caution] = Field(default_factory=list, description="Whether they hold or not.")
    cycle: int = 1
    holds: list[Hold] = Field(default_factory=list, description="The open ones, oldest first.")
    dispatched_at: datetime | None = Field(None, description="When it left, in this cycle.")


class ListedBody(BodySummary):
    in_plant: bool = Field(description="Its order is open; or it has not left, and changed lately.")


class BodyFilter(ByFields):
    part: Name | None = None
    model: Name | None = None
    master: Name | None = None
    verdict: BodyVerdict | None = None
    may_leave: bool | None = None
    simulated: bool | None = None
    retested: bool | None = None
    caution: CautionKind | None = Field(None, description="Whether it holds or not.")
    in_plant: bool | None = None
    in_doubt: bool | None = Field(None, description="It has left, and would not be let go today.")
    master_version: Version | None = Field(None, description="Of a reading.")
    instrument_serial: Name | None = Field(None, description="Of a reading.")
    station: Name | None = Field(None, description="Of a reading.")
    batch: Name | None = Field(None, description="Of a reading.")
    since: Time | None = Field(None, description="A reading at or after this time.")
    until: Time | None = Field(None, description="A reading before this time.")


class BodyQuery(TimePaging, BodyFilter):
    pass
