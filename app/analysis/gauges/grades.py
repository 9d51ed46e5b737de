"""A study of one quantity, as it is reported. Tables and colour studies share these."""

from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field

from app.core.schema import Model
from app.rules.schemas.gauges import DEFAULT_ALPHA, Alpha, RrMethod

Positive = Annotated[float, Field(gt=0, le=1e12)]


class GaugeVerdict(StrEnum):
    """From the best to the worst."""

    GOOD = "good"
    CONDITIONAL = "conditional"
    NOT_JUDGED = "cannot-be-judged"
    UNACCEPTABLE = "unacceptable"

    @property
    def words(self) -> str:
        return self.replace("-", " ").capitalize()


class Options(Model):
    alpha: Alpha = DEFAULT_ALPHA
    spread: Positive = Field(6, description="How many standard deviations the gauge takes up.")
    tolerance: Positive | None = Field(None, description="Its whole width: upper minus lower.")


class RrOptions(Options):
    method: RrMethod = "anova"


class Type1Options(Options):
    reference: float | None = None
    share: float = Field(0.2, gt=0, lt=1, description="Of the tolerance, allowed to the gauge.")
    u_cal: Positive | None = Field(None, description="The reference's standard uncertainty.")
    resolution: Positive | None = None


class Graded(Model):
    verdict: GaugeVerdict | None = Field(description="Null without a reference and a tolerance.")
    summary: str
    statement: str = Field(description="The method, alpha and base, in words.")
    notes: list[str]
    base: Literal["tolerance", "total variation"] | None


class Variance(Model):
    repeatability: float
    interaction: float
    appraiser: float
    part: float


class VarianceRow(Model):
    variance: float
    sd: float
    percent_contribution: float = Field(description="Of the total variance.")
    percent_total: float = Field(description="Of the total standard deviation.")
    percent_tolerance: float | None


class AnovaRow(Model):
    degrees: int
    sum_of_squares: float
    mean_square: float
    f: float | None
    p: float | None


class RrReport(Graded, RrOptions):
    parts: int
    appraisers: int
    trials: int
    percent_grr: float = Field(description="Of the total variation.")
    percent_tolerance: float | None
    ndc: int
    variance: Variance
    components: dict[str, VarianceRow]
    anova: dict[str, AnovaRow] = Field(description="Before pooling. Empty for the range method.")
    pooled: bool


class Type1Report(Graded, Type1Options):
    count: int
    mean: float
    sd: float
    bias: float | None = None
    bias_low: float | None = None
    bias_high: float | None = None
    t: float | None = None
    p: float | None = None
    cg: float | None = None
    cgk: float | None = None
    u_bias: float | None = None
    u_ms: float | None = None
    q_ms: float | None = None


class BiasReport(Graded):
    """The second instrument minus the first."""

    alpha: float
    bias: float
    bias_low: float
    bias_high: float
    allowed: float
    percent_tolerance: float
