"""All that is known about a body, as one document that a station can be sent."""

from collections.abc import Callable
from datetime import datetime

from pydantic import Field, SkipValidation
from pydantic.json_schema import SkipJsonSchema

from app.core.schema import Model
from app.rules.catalogue import Catalogue
from app.rules.changes import JudgedBy
from app.rules.lapses import Lapse
from app.rules.schemas.bodies import Attempt, Dispatch, Release
from app.rules.schemas.gate import NO_RULES, ReleaseRules
from app.rules.schemas.holds import HoldRecord, Restore
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Plan, Zone
from app.rules.schemas.remarks import Decision
from app.rules.schemas.stations import UnsentReading
from app.scoring.reading import Reading

ReadingOf = Callable[[int], Reading]


class Unsent(UnsentReading):
    station: str
    client: str = Field("", description="The token that it will come with.")
    reported_at: datetime | None = Field(None, description="When the server first heard of it.")
    last_inspection: int = Field(0, description="The last that the server had then.")


class Evidence(Model):
    part: str
    revision: int = 0
    attempts: list[Attempt] = Field(description="Of every cycle, in any order.")
    plan: Plan | None = Field(description="The version that the body is judged under.")
    order: Order | None
    rules: ReleaseRules = NO_RULES
    decisions: list[Decision] = Field(default_factory=list, description="Oldest first.")
    readings: dict[int, Reading] = Field(
        default_factory=dict, description="Of the attempts that are not voided."
    )
    today: Catalogue = Field(
        default_factory=Catalogue, description="The latest masters, profiles and plan."
    )
    # By attempt, for those that older versions judged. It only spares scoring, so it is not sent.
    judged_by: SkipJsonSchema[SkipValidation[dict[int, JudgedBy]]] = Field(
        default_factory=dict, exclude=True
    )
    lapses: dict[int, list[Lapse]] = Field(
        default_factory=dict, description="Of calibration, by attempt."
    )
    look_alikes: dict[str, list[Attempt]] = Field(
        default_factory=dict, description="Of parts with a like name and no order."
    )
    look_alike_holds: dict[str, list[HoldRecord]] = Field(
        default_factory=dict, description="Their open mismatches, reworks and rejections."
    )
    unsent: list[Unsent] = Field(default_factory=list, description="As stations report them.")
    holds: list[HoldRecord] = Field(default_factory=list, description="As stored, oldest first.")
    holds_from: int = Field(0, description="Its holds are numbered on from this.")
    last_decision: int | None = Field(
        0, description="The last that its holds have followed. Null if it has only met 1.1.0."
    )
    arrived: list[int] = Field(default_factory=list, description="Being stored at this moment.")
    failed_at: dict[int, list[str]] = Field(
        default_factory=dict,
        description="For each fail: the angles and instruments' values needed.",
    )
    failed_quantities: dict[int, list[str]] = Field(
        default_factory=dict, description="For each fail: those whose own limits it broke."
    )
    delivered: list[int] = Field(
        default_factory=list, description="The holds whose unsent reading has since arrived."
    )
    dispatches: list[Dispatch] = Field(default_factory=list, description="Oldest first.")
    restore: Restore | None = Field(None, description="The last, if the database has had one.")
    plans_between: list[Plan] = Field(
        default_factory=list, description="The versions after its own and before today's."
    )
    named_as: int | None = Field(None, description="The plan version whose zone names it has.")
    dropped_zones: list[Zone] = Field(
        default_factory=list, description="They left the plan, and the body is held for them."
    )


class JudgedEvidence(Model):
    evidence: Evidence
    release: Release = Field(description="What the server makes of it.")
