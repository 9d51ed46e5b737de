"""Where a limit lies around a master, found by asking the formula itself.

For AUDI2000 this is the familiar ellipse. Searching, not drawing from SC and SH, keeps the
picture true for every formula, power and k factor, and for neutral colours.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import formulas
from app.scoring.result import Result

Floats = NDArray[np.float64]

_TURN = np.linspace(0, 2 * np.pi, 121)
_AROUND = np.stack([np.zeros_like(_TURN), np.cos(_TURN), np.sin(_TURN)], axis=-1)
_DIRECTIONS = np.concatenate([_AROUND, [[-1, 0, 0], [1, 0, 0]]])[:, None, :]
_NEAREST, _FARTHEST = 1e-4, 200.0
_HALVINGS = 18


@dataclass(frozen=True, eq=False)
class Contours:
    """Each holds with no difference in the other components."""

    da_db: Floats  # (angles, points, 2)
    darkest: Floats
    lightest: Floats


def tolerance_contours(result: Result, limits: Sequence[float]) -> Contours:
    """The offsets from the master at which each angle's difference reaches its limit."""
    master = np.array([angle.master_lab for angle in result.angles])
    inside = np.full((len(_DIRECTIONS), len(master)), _NEAREST)
    outside = np.full_like(inside, _FARTHEST)
    for _ in range(_HALVINGS):
        middle = np.sqrt(inside * outside)
        with np.errstate(all="ignore"):
            found = formulas.difference(
                result.formula.name,
                master,
                master + middle[..., None] * _DIRECTIONS,
                angles=[angle.angle for angle in result.angles],
                k=result.tolerance.k.as_tuple(),
                parameters=result.formula.parameters,
                illuminant=result.tolerance.illuminant,
                observer=result.tolerance.observer,
            )
        within = formulas.within(found.delta_e, limits)
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    offsets = inside[..., None] * _DIRECTIONS
    return Contours(offsets[:-2, :, 1:].swapaxes(0, 1), offsets[-2, :, 0], offsets[-1, :, 0])
