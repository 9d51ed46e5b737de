from datetime import datetime

from pydantic import Field

from app.core.paging import TimePaging
from app.core.schema import Model, Name
from app.records.inspections.effects import Effect
from app.rules.schemas.bodies import BodyVerdict
from app.rules.schemas.fields import ByFields, Purpose
from app.rules.schemas.gate import Caution
from app.rules.schemas.holds import Hold
from app.scoring.tolerance import Quantity

# The most that any list of a lot holds.
LISTED = 100
# Sparkle is stored in each reading's document, which is too slow to open for all of a large lot.
EFFECTS_OF_LATEST = 200


class LotSummary(Model):
    """A lot's inspections against one master: retests too, but none that is voided."""

    batch: str
    master: str
    supplier: str = Field("", description="Empty for the plant's own lots.")
    measured_at: datetime = Field(description="Of its latest reading.")
    passed: int
    failed: int
    invalid: int
    simulated: bool


class Spread(Model):
    mean: float
    sd: float | None = Field(description="The sample standard deviation; null for one reading.")
    minimum: float
    maximum: float


class AngleSpread(Model):
    angle: int
    count: int
    delta_e: Spread
    delta_l: Spread
    delta_a: Spread
    delta_b: Spread
    delta_c: Spread
    delta_h: Spread


class EffectSpread(Model):
    """One value of sparkle or graininess."""

    quantity: Quantity
    angle: int | None
    count: int
    value: Spread = Field(description="As the instrument gave it.")
    difference: Spread | None = Field(description="Minus the master's, if that has one.")

    @property
    def title(self) -> str:
        return Effect(self.quantity, self.angle).title


class LotGroup(Model):
    """Readings that are comparable: of one master, by one class of instrument."""

    master: str
    instrument_class: str
    master_versions: list[int]
    count: int
    angles: list[AngleSpread]
    effects: list[EffectSpread] = Field(
        [], description=f"Of its latest {EFFECTS_OF_LATEST} readings."
    )

    @property
    def effects_note(self) -> str:
        some = f" Of the latest {EFFECTS_OF_LATEST} readings." * (self.count > EFFECTS_OF_LATEST)
        return f"The instrument's own values, as mean ± standard deviation.{some}"


class Lot(Model):
    """Counts and statistics are of the readings that stand: neither voided nor superseded."""

    batch: str
    supplier: str = Field("", description="Empty for the plant's own lots.")
    verdict: BodyVerdict
    reasons: list[str]
    passed: int
    marginal: int = Field(description="Of those that passed.")
    failed: int
    invalid: int
    superseded: int = Field(description="Readings of a place that was measured again.")
    failed_ids: list[int] = Field(description="The latest 100 failing inspections.")
    simulated: bool
    first_measured_at: datetime | None
    measured_at: datetime | None
    groups: list[LotGroup]
    superseded_fails: int = Field(0, description="Of those that were superseded.")
    superseded_fail_ids: list[int] = Field([], description="The latest 100 of those.")
    cautions: list[Caution] = Field([], description="By kind, each with its latest 100 readings.")
    holds: list[Hold] = Field(
        [],
        description="Of the bodies painted with it, the latest 100: those that are open, and "
        "those that only a repaint with another lot closed.",
    )
    hold_counts: dict[str, int] = Field({}, description="All of those, by kind.")
    refused_samples: list[int] = Field(
        [], description="Standing readings without a part that were rejected or sent to rework."
    )
    incomplete: int = Field(0, description="Its parts that lack a valid reading or a plan.")
    incomplete_parts: list[str] = Field([], description="The first 100 of those, by name.")


class LotQuery(TimePaging, ByFields):
    purpose: Purpose | None = Field(None, description="It has a reading of this purpose.")
    supplier: Name | None = None
    batch: Name | None = None
    master: Name | None = None


class LotChoice(ByFields):
    """Which of several like-named lots is meant."""

    supplier: Name | None = Field(
        None, description="Default: the plant's own lot, or else the only one of that name."
    )
