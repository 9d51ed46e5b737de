"""All that is known about a body, as one document that a station can be sent."""

from collections.abc import Callable

from pydantic import Field

from app.core.schema import Model
from app.rules.catalogue import Catalogue
from app.rules.lapses import Lapse
from app.rules.schemas.bodies import Attempt, Release
from app.rules.schemas.gate import NO_RULES, ReleaseRules
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Plan
from app.rules.schemas.remarks import Decision
from app.rules.schemas.stations import UnsentReading
from app.scoring.reading import Reading

ReadingOf = Callable[[int], Reading]


class Unsent(UnsentReading):
    station: str


class Evidence(Model):
    part: str
    revision: int = 0
    attempts: list[Attempt] = Field(description="Of every cycle, in any order.")
    plan: Plan | None = Field(description="The version that the body is judged under.")
    order: Order | None
    rules: ReleaseRules = NO_RULES
    decisions: list[Decision] = Field(default_factory=list, description="Oldest first.")
    readings: dict[int, Reading] = Field(
        default_factory=dict, description="Of the attempts that are neither void nor invalid."
    )
    today: Catalogue = Field(
        default_factory=Catalogue, description="The latest masters, profiles and plan."
    )
    lapses: dict[int, list[Lapse]] = Field(
        default_factory=dict, description="Of calibration, by attempt."
    )
    look_alikes: dict[str, list[Attempt]] = Field(
        default_factory=dict, description="Of parts with a like name and no order."
    )
    unsent: list[Unsent] = Field(default_factory=list, description="As stations report them.")


class JudgedEvidence(Model):
    evidence: Evidence
    release: Release = Field(description="What the server makes of it.")
