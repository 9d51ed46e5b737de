"""A gauge study's plan and readings. A station follows these, and never sees a result."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.core.schema import Code, Id, Model, Name, Text, Time
from app.rules.calibration import EXAMPLE_SERIAL
from app.scoring import examples
from app.scoring.reading import Reading

# The least evidence that earns a good mark. Degrees are parts × appraisers × (trials - 1).
FEWEST_PARTS, FEWEST_DEGREES, FEWEST_READINGS = 5, 20, 25
MOST_STEPS = 1000
DEFAULT_ALPHA = 0.05

Alpha = Annotated[float, Field(ge=1e-6, lt=1, description="For the tests and intervals.")]
RrMethod = Literal["anova", "range"]
StepNumber = Annotated[int, Field(ge=1, le=MOST_STEPS)]


class StudyKind(StrEnum):
    RR = "rr"
    TYPE1 = "type1"
    COMPARISON = "comparison"


class StudyState(StrEnum):
    MEASURING = "measuring"
    COMPLETE = "complete"
    CANCELLED = "cancelled"


class StudyPlan(Model):
    kind: StudyKind = Field(
        StudyKind.RR,
        description="`type1` reads the master's own panel; `comparison` has two instruments.",
    )
    master: Code
    serial: Name
    other_serial: Name | None = None
    panels: list[Name] = Field([], max_length=50, description="As they are labelled.")
    appraisers: list[Name] = Field([], max_length=10, description="None for a robot.")
    trials: int = Field(ge=1, le=200)
    method: RrMethod = "anova"
    alpha: Alpha = DEFAULT_ALPHA
    comment: Text = ""


class NewGaugeStudy(StudyPlan):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "master": examples.MASTER_CODE,
                    "serial": EXAMPLE_SERIAL,
                    "panels": [f"P{number}" for number in range(1, 11)],
                    "appraisers": ["A", "B", "C"],
                    "trials": 3,
                }
            ]
        }
    )

    @model_validator(mode="after")
    def _can_earn_a_good_mark(self) -> Self:
        for name, given in (("panel", self.panels), ("appraiser", self.appraisers)):
            if len({each.casefold() for each in given}) < len(given):
                raise ValueError(f"each {name} needs a name of its own")
        if (self.kind is StudyKind.COMPARISON) != bool(self.other_serial):
            raise ValueError("a comparison, and no other study, needs a second instrument")
        if self.other_serial == self.serial:
            raise ValueError("a comparison needs two different instruments")
        if self.kind is not StudyKind.RR and len(self.appraisers) > 1:
            raise ValueError("only an R&R study has several appraisers")
        if self.kind is StudyKind.TYPE1:
            if self.panels or self.trials < FEWEST_READINGS:
                raise ValueError(
                    f"a type 1 study reads the master's panel and no other, in {FEWEST_READINGS} "
                    "trials or more"
                )
            return self
        if len(self.panels) < FEWEST_PARTS:
            raise ValueError(f"the study is too small: it needs at least {FEWEST_PARTS} panels")
        cells = len(self.panels) * (2 if self.other_serial else len(self.appraisers) or 1)
        if self.kind is StudyKind.RR and cells * (self.trials - 1) < FEWEST_DEGREES:
            raise ValueError(
                "the study is too small: panels × appraisers × (trials − 1) must reach "
                f"{FEWEST_DEGREES}, and is {cells * (self.trials - 1)}"
            )
        if cells * self.trials > MOST_STEPS:
            raise ValueError(f"a study may have {MOST_STEPS} readings, not {cells * self.trials}")
        return self


class GaugeStep(Model):
    number: int
    serial: str
    appraiser: str | None
    panel: str
    trial: int


class GaugeStudy(StudyPlan):
    id: int
    master_version: int
    state: StudyState
    steps: list[GaugeStep] = Field(description="In the order of measuring, drawn at random.")
    done: list[int] = Field(description="The steps that have a usable reading.")
    created_at: datetime
    created_by: str
    ended_at: datetime | None


class NewGaugeReading(Model):
    """Until the study is complete, a step's later reading replaces its earlier one."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"study": 1, "step": 1, "reading": examples.MASTER_READING}]
        }
    )

    study: Id
    step: StepNumber
    reading: Reading
    measured_at: Time | None = None


class GaugeReceipt(Model):
    id: int
    study: int
    step: int
    unusable: list[str] = Field(description="Why it is kept but does not count; empty if it does.")
