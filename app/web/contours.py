"""Where a limit lies around a master, found by asking the formula itself.

For AUDI2000 this is the familiar ellipse. Searching, not drawing from SC and SH, keeps the
picture true for every formula, power and k factor, and for neutral colours.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import formulas
from app.scoring.compare import beside_master, difference_by, judged_rows
from app.scoring.reading import Reading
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


def tolerance_contours(
    result: Result, limits: Sequence[float], master: Reading | None = None
) -> Contours:
    """The offsets from the master at which each angle's difference reaches its limit.

    AUDI2000 needs `master` where the tolerance leaves out angles that lend their flop.
    """
    tolerance = result.tolerance
    angles: Sequence[int] = [angle.angle for angle in result.angles]
    lab = whole_lab = np.array([angle.master_lab for angle in result.angles])
    if master and tolerance.angles:
        angles, whole_lab = master.angles, master.to_lab(tolerance.illuminant, tolerance.observer)
    rows = judged_rows(tolerance, angles)
    inside = np.full((len(_DIRECTIONS), len(lab)), _NEAREST)
    outside = np.full_like(inside, _FARTHEST)
    for _ in range(_HALVINGS):
        middle = np.sqrt(inside * outside)
        strayed = beside_master(whole_lab, rows, lab + middle[..., None] * _DIRECTIONS)
        with np.errstate(all="ignore"):
            found = difference_by(tolerance, result.formula, whole_lab, strayed, angles)
        within = formulas.within(found.delta_e, limits)
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    offsets = inside[..., None] * _DIRECTIONS
    return Contours(offsets[:-2, :, 1:].swapaxes(0, 1), offsets[-2, :, 0], offsets[-1, :, 0])
