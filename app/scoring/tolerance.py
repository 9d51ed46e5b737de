from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

import formulas
from app.core.schema import Model, Name, Number
from app.scoring.reading import Illuminant, Observer
from formulas.flop import FLOP_ANGLES

DifferenceLimit = Annotated[Number, Field(gt=0, le=1e6)]
KFactor = Annotated[Number, Field(ge=0.01, le=100)]
Bound = Annotated[Number, Field(ge=-1e6, le=1e6)]
Angle = Literal[-15, 15, 25, 45, 75, 110]


class Quantity(StrEnum):
    """What an optional limit can bound. All but dE and metamerism are signed: batch - master."""

    DELTA_E = "delta_e"
    DELTA_L = "delta_l"
    DELTA_A = "delta_a"
    DELTA_B = "delta_b"
    DELTA_C = "delta_c"
    DELTA_H = "delta_h"
    METAMERISM_A = "metamerism_a"
    METAMERISM_F11 = "metamerism_f11"
    FLOP_INDEX = "flop_index"
    SPARKLE_INTENSITY = "sparkle_intensity"
    SPARKLE_AREA = "sparkle_area"
    SPARKLE_GRADE = "sparkle_grade"
    GRAININESS = "graininess"


_UNSIGNED = (Quantity.DELTA_E, Quantity.METAMERISM_A, Quantity.METAMERISM_F11)
_WITHOUT_ANGLE = (Quantity.FLOP_INDEX, Quantity.GRAININESS)


class QuantityLimit(Model):
    """Bounds on one quantity. A side that is left out is open."""

    quantity: Quantity
    angles: list[Angle] | None = Field(
        None, min_length=1, max_length=6, description="Default: all at which the master has it."
    )
    lower: Bound | None = None
    upper: Bound | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give lower, upper or both")
        if self.quantity in _UNSIGNED and (self.lower is not None or not self.upper):
            raise ValueError(f"{self.quantity} is never negative: give only an upper, above 0")
        if (self.lower or 0) > 0 or (self.upper or 0) < 0 or self.lower == self.upper:
            raise ValueError(
                "the bounds are on batch minus master, so a perfect match must lie within them: "
                "give lower <= 0 <= upper, and lower < upper"
            )
        if self.angles and self.quantity in _WITHOUT_ANGLE:
            raise ValueError(f"{self.quantity} belongs to no angle")
        if self.angles and len(set(self.angles)) < len(self.angles):
            raise ValueError("an angle is repeated")
        return self


class KFactors(Model):
    """Each divides its term, so a larger one is more lenient."""

    l: KFactor = 1.0  # noqa: E741
    c: KFactor = 1.0
    h: KFactor = 1.0

    def as_tuple(self) -> tuple[float, float, float]:
        return self.l, self.c, self.h


class Method(Model):
    """How differences are computed."""

    formula: Name = Field("audi2000", description="On a single geometry audi2000 is audi2000nf.")
    parameters: dict[Name, Number | Name] = Field(
        {}, description="The formula's own, such as AUDI2000's `coefficients` or `power`."
    )
    k: KFactors = KFactors()
    illuminant: Illuminant = "D65"
    observer: Observer = 10
    angles: list[Angle] | None = Field(
        None,
        min_length=1,
        max_length=6,
        description="Judge only these; master and batch must have them. Default: the master's.",
        # A 1.0.0 station refuses a field that it does not know.
        exclude_if=lambda angles: angles is None,
    )

    def judged_among(self, measured: Sequence[int]) -> tuple[int, ...]:
        return tuple(angle for angle in measured if angle in (self.angles or measured))

    @field_validator("angles")
    @classmethod
    def _in_order(cls, angles: list[Angle] | None) -> list[Angle] | None:
        if angles and len(set(angles)) < len(angles):
            raise ValueError("an angle is repeated")
        return angles and sorted(angles)

    @model_validator(mode="after")
    def _names_a_formula(self) -> Self:
        formulas.resolve_parameters(self.formula, self.parameters)
        return self


class Tolerance(Method):
    """A method, and limits on the differences that it gives. A value on the limit passes."""

    average: DifferenceLimit = Field(description="For the mean difference over the angles.")
    maximum: DifferenceLimit = Field(description="For the largest difference at any angle.")
    warning: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        None, description="A pass above this fraction of any limit is marginal."
    )
    limits: list[QuantityLimit] = Field(
        [], max_length=64, description="Further limits. A pass needs every one."
    )

    @model_validator(mode="after")
    def _limits_lie_at_its_angles(self) -> Self:
        for limit in self.limits if self.angles else ():
            needed = FLOP_ANGLES if limit.quantity is Quantity.FLOP_INDEX else limit.angles or ()
            outside = [f"{angle}°" for angle in needed if angle not in (self.angles or ())]
            # Sparkle has angles of its own.
            if outside and not limit.quantity.startswith("sparkle"):
                raise ValueError(
                    f"the limit on {limit.quantity} needs {', '.join(outside)}, which the "
                    "tolerance's angles leave out"
                )
        return self
