from typing import Annotated, Self

from pydantic import Field, model_validator

import formulas
from app.core.schema import Model, Name, Number
from app.scoring.reading import Illuminant, Observer

DifferenceLimit = Annotated[Number, Field(gt=0, le=1e6)]
KFactor = Annotated[Number, Field(ge=0.01, le=100)]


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

    @model_validator(mode="after")
    def _names_a_formula(self) -> Self:
        formulas.resolve_parameters(self.formula, self.parameters)
        return self


class Tolerance(Method):
    """A method, and limits on the differences that it gives. A value on the limit passes."""

    average: DifferenceLimit = Field(description="For the mean difference over the angles.")
    maximum: DifferenceLimit = Field(description="For the largest difference at any angle.")
    warning: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        None, description="A pass above this fraction of either limit is marginal."
    )
