from enum import StrEnum

from pydantic import Field

from app.core.schema import Model
from app.scoring.tolerance import Tolerance


class Verdict(StrEnum):
    """`invalid` means: measure again, this says nothing about the paint."""

    PASS = "pass"
    FAIL = "fail"
    INVALID = "invalid"


class AngleResult(Model):
    """Differences are batch minus master."""

    angle: int
    delta_e: float
    delta_l: float
    delta_a: float
    delta_b: float
    delta_c: float
    delta_h: float
    s_l: float
    s_c: float
    s_h: float
    master_lab: tuple[float, float, float]
    batch_lab: tuple[float, float, float]


class AverageCheck(Model):
    value: float | None
    limit: float
    verdict: Verdict


class MaximumCheck(AverageCheck):
    angle: int | None


class PinnedFormula(Model):
    """The formula as it was used, with every coefficient written out."""

    name: str
    parameters: dict[str, float | str]


class Result(Model):
    verdict: Verdict
    marginal: bool = Field(description="A pass inside the warning band.")
    reasons: list[str]
    average: AverageCheck
    maximum: MaximumCheck
    angles: list[AngleResult] = Field(description="Empty when the readings cannot be compared.")
    simulated: bool = Field(description="The master or the batch came from a simulator.")
    formula: PinnedFormula
    tolerance: Tolerance
    software_version: str
