"""A table of simulated observers' answers, in the form that a study reads."""

import csv
import io
from typing import Self

import numpy as np
from pydantic import Field, model_validator

import formulas
from app.analysis.studies.formula_choice import assignments
from app.analysis.studies.schemas import MAX_ROWS
from app.core.errors import BadInput
from app.core.schema import Model
from formulas.checks import Floats, number_between
from formulas.studies.simulation import Eyes, simulate_panel

_COLUMNS = "pair angle L1 a1 b1 L2 a2 b2 observer dV verdict simulated"
# Wide enough for any published set, and narrow enough that the invented batches stay paint.
_EYES_RANGES = {
    **dict.fromkeys(("a1", "a5", "a6"), (0.0, 3.0)),
    "a2": (0.1, 1.0),
    "a3": (0.0, 0.05),
    "a4": (0.01, 2.0),
    "power": (0.5, 1.5),
    **dict.fromkeys(("kl", "kc", "kh"), (0.3, 3.0)),
    "threshold": (0.2, 3.0),
    "noise": (0.0, 0.5),
}


class PanelRecipe(Model):
    pairs: int = Field(80, ge=1, le=3000)
    observers: int = Field(5, ge=1, le=50)
    repeats: int = Field(2, ge=1, le=10)
    seed: int = Field(0, ge=0, le=2**32)
    eyes: str = Field(
        "",
        max_length=300,
        description="What the observers follow, as `power=0.7,kl=1.4`: any of "
        f"{', '.join(_EYES_RANGES)}. Default: the original AUDI2000, threshold 1.7, noise 0.12.",
    )

    @model_validator(mode="after")
    def _can_be_studied(self) -> Self:
        if self.pairs * len(formulas.ANGLES) * self.observers * self.repeats > MAX_ROWS:
            raise ValueError(f"pairs × 6 angles × observers × repeats must be at most {MAX_ROWS:,}")
        return self


def simulated_table(recipe: PanelRecipe, master: Floats | None = None) -> str:
    """Of many invented paints, or of batches around one six-angle `master`."""
    eyes = _eyes(recipe.eyes, "mean" if master is None else "master")
    panel = simulate_panel(
        eyes, recipe.pairs, recipe.observers, recipe.repeats, recipe.seed, master
    )
    colours = np.concatenate([panel.first, panel.second], axis=-1).round(4)
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_COLUMNS.split())
    for (pair, angle, observer, _), delta_v in np.ndenumerate(panel.delta_v):
        table.writerow(
            [
                f"P{pair + 1}",
                formulas.ANGLES[angle],
                *colours[pair, angle].tolist(),
                f"simulated {observer + 1}",
                f"{delta_v:.4f}",
                "pass" if delta_v <= eyes.threshold else "fail",
                "yes",
            ]
        )
    return text.getvalue()


def _eyes(text: str, weights: str) -> Eyes:
    values = {}
    for name, value in assignments(text).items():
        if name not in _EYES_RANGES:
            raise BadInput.at("eyes", f"{name!r} is not one of {', '.join(_EYES_RANGES)}")
        try:
            values[name] = number_between(value, name, *_EYES_RANGES[name])
        except formulas.ColourError as error:
            raise BadInput.at("eyes", str(error)) from None
    k = values.pop("kl", 1), values.pop("kc", 1), values.pop("kh", 1)
    threshold, noise = values.pop("threshold", Eyes.threshold), values.pop("noise", Eyes.noise)
    return Eyes(formulas.Coefficients(**values), k, threshold, noise, weights)
