from enum import StrEnum
from typing import Literal

from pydantic import Field

from app.core.schema import Model, Sentence
from app.scoring.tolerance import Quantity, Tolerance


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


class LimitCheck(Model):
    """One of the tolerance's `limits`, at the angle where it is worst."""

    quantity: Quantity
    angle: int | None = None
    value: float
    lower: float | None = None
    upper: float | None = None
    verdict: Verdict
    marginal: bool = False


class Shares(Model):
    """Each component's share of the squared difference at one angle. They sum to 1."""

    lightness: float
    chroma: float
    hue: float


class Advice(Model):
    """What is wrong at one angle."""

    angle: int
    delta_e: float
    share: float = Field(description="This angle's share of the average difference.")
    component: Literal["lightness", "chroma", "hue"] = Field(description="The largest share.")
    cause: str = Field(examples=["too light"])
    shares: Shares


class PinnedFormula(Model):
    """The formula as it was used, with every coefficient written out."""

    name: str
    parameters: dict[str, float | str]


class Result(Model):
    verdict: Verdict
    marginal: bool = Field(description="A pass inside the warning band.")
    reasons: list[Sentence]
    average: AverageCheck
    maximum: MaximumCheck
    angles: list[AngleResult] = Field(description="Empty when the readings cannot be compared.")
    checks: list[LimitCheck] = Field([], description="One for each of the tolerance's `limits`.")
    advice: list[Advice] = Field(
        [], description="The angles that make it fail or marginal, the worst first."
    )
    simulated: bool = Field(description="The master or the batch came from a simulator.")
    formula: PinnedFormula
    tolerance: Tolerance
    software_version: str
