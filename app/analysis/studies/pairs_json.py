"""Visual data as JSON: a white, a list of XYZ, pairs of positions in that list, and their dV."""

from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, ValidationError, model_validator

import formulas
from app.analysis.studies.dataset import (
    DECIMALS,
    DEFAULT_ANGLE,
    Dataset,
    implausible_colours,
    is_white,
)
from app.analysis.studies.schemas import MAX_VIEWS
from app.core.errors import BadInput
from app.core.schema import Model, Number
from app.core.strict_json import parse_json
from formulas.studies.observers import Answers

Amount = Annotated[Number, Field(ge=0, le=1e6)]
Position = Annotated[int, Field(ge=0)]


class _VisualData(Model):
    model_config = ConfigDict(extra="ignore")

    reference_white: tuple[Amount, Amount, Amount]
    xyz: list[tuple[Amount, Amount, Amount]] = Field(max_length=2 * MAX_VIEWS)
    pairs: list[tuple[Position, Position]] = Field(min_length=1, max_length=MAX_VIEWS)
    dv: list[Amount] = Field(max_length=MAX_VIEWS)
    simulated: bool = False

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if len(self.dv) != len(self.pairs):
            raise ValueError(f"there are {len(self.pairs)} pairs but {len(self.dv)} dv")
        if max(map(max, self.pairs)) >= len(self.xyz):
            raise ValueError(f"pairs must be positions, from 0, in the {len(self.xyz)} xyz")
        if not is_white(self.reference_white):
            raise ValueError("reference_white is not the XYZ of a white")
        return self


def read_pairs_json(text: str) -> Dataset:
    try:
        data = _VisualData.model_validate(parse_json(text))
    except ValidationError as error:
        raise BadInput.from_validation(error.errors()) from None
    white = np.array(data.reference_white)
    lab = formulas.xyz_to_lab(data.xyz, white).round(DECIMALS)
    if len(wrong := implausible_colours(lab)):
        raise BadInput(f"xyz.{wrong[0]} is no paint's colour; is it on the white's scale?")
    first, second = lab[np.array(data.pairs).T]
    count = len(data.pairs)
    views = np.arange(count)
    notes = []
    if lab[:, 0].max() < 10:
        notes.append("Every colour is under L* 10: are xyz and reference_white on the same scale?")
    return Dataset(
        first=first,
        second=second,
        white=np.tile(100 * white / white[1], (count, 1)),
        angle=np.full(count, DEFAULT_ANGLE),
        pair=views,
        weight=np.ones(count),
        deviation=np.full(count, np.nan),
        centre=[""] * count,
        parts=list(map(str, views)),
        answers={"difference": Answers(views, np.zeros_like(views), np.round(data.dv, DECIMALS))},
        observers=[""],
        simulated=data.simulated,
        notes=notes,
    )
