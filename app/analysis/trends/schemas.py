from datetime import datetime

from pydantic import Field

from app.analysis.trends.alarms import DriftAlarm
from app.analysis.trends.components import Component
from app.analysis.trends.origins import Origin
from app.analysis.trends.statistics import ControlLimits
from app.core.schema import Model, Name, Time
from app.rules.schemas.fields import ByFields, Purpose
from app.scoring.result import Verdict


class TrendQuery(ByFields):
    purpose: Purpose = Purpose.PRODUCTION
    instrument_class: Name | None = Field(None, description="Default: the latest reading's.")
    simulated: bool | None = Field(None, description="Default: as the latest reading.")
    batch: Name | None = None
    model: Name | None = None
    zone: Name | None = None
    station: Name | None = None
    since: Time | None = Field(None, description="Measured at or after this time.")
    until: Time | None = Field(None, description="Measured before this time.")
    readings: int = Field(500, ge=2, le=5000, description="How many of the latest to use.")


class ChartQuery(TrendQuery):
    angle: int | None = Field(None, description="Default: where the component is least capable.")
    component: Component | None = Field(
        None, description="Default: an open alarm's, or else the least capable."
    )
    ewma_weight: float = Field(0.2, ge=0.01, le=1, description="λ, the newest reading's weight.")
    reference: int = Field(
        100, ge=2, le=5000, description="How many of the first readings set the control limits."
    )


class ProcessCapability(Model):
    """An index is null when the readings have no spread."""

    angle: int
    component: Component
    watched: bool = Field(description="One of the three that suit the master's chroma here.")
    mean: float
    sigma_within: float = Field(description="From the mean moving range.")
    sigma_overall: float
    lower_limit: float
    upper_limit: float
    cp: float | None
    cpk: float | None
    pp: float | None
    ppk: float | None


class Percentiles(Model):
    p50: float
    p90: float
    p95: float
    p99: float
    largest: float
    limit: float


class AnglePercentiles(Percentiles):
    angle: int


class DeltaESpread(Model):
    average: Percentiles
    maximum: Percentiles
    angles: list[AnglePercentiles]


class CauseCount(Model):
    cause: str = Field(examples=["too light at 110°"])
    count: int
    share: float
    cumulative_share: float


class ToleranceChange(Model):
    master_version: int
    at: datetime
    by: str
    average: float
    maximum: float
    first_inspection_id: int | None = Field(description="The first here that it judged.")


class Scope(Model):
    """The readings behind the figures: valid, not voided, of one class and one baseline."""

    master: str
    name: str
    instrument_class: str | None
    simulated: bool
    count: int
    panels: int = Field(0, description="Without repeats. Capability and limits come from these.")
    first_measured_at: datetime | None
    last_measured_at: datetime | None
    cut_at_baseline: bool = Field(description="Earlier readings had another master reading.")
    tolerance_changes: list[ToleranceChange]
    alarms: list[DriftAlarm] = Field(description="Those that overlap these readings in time.")


class Trend(Scope):
    failed: int
    capability: list[ProcessCapability] = Field(description="Empty under two panels.")
    delta_e: DeltaESpread | None
    causes: list[CauseCount] = Field(description="Each fail's main cause, the commonest first.")
    origin: Origin | None = Field(None, description="What moved in these readings, and when.")


class Point(Model):
    inspection_id: int
    measured_at: datetime
    batch: str
    verdict: Verdict
    value: float
    moving_range: float | None
    ewma: float
    lower_limit: float | None = Field(description="Under the master version that judged it.")
    upper_limit: float


class ChartLimits(Model):
    reference_count: int
    individuals: ControlLimits = Field(description="From the mean moving range.")
    long_term: ControlLimits = Field(description="From the overall sigma, so lots may differ.")
    moving_range: ControlLimits
    ewma: ControlLimits


class Chart(Scope):
    angle: int | None
    component: Component
    limits: ChartLimits | None = Field(description="Null for dE, and under two readings.")
    points: list[Point] = Field(description="The earliest measurement first.")
