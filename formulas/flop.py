"""The flop index: how strongly a paint darkens away from the specular angle."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from formulas.angles import ANGLES
from formulas.checks import ColourError, Floats, check_one_row_per_angle, finite_triples

FLOP_ANGLES = (15, 45, 110)


def flop_index(lab: ArrayLike, angles: Sequence[int] = ANGLES) -> Floats:
    """Return 2.69 (L15 - L110)^1.11 / L45^0.86 for CIELAB shaped (..., len(angles), 3).

    It is 0 unless L15 > L110, and otherwise undefined (NaN) unless L45 is positive.
    """
    colours = finite_triples(lab, "lab")
    check_one_row_per_angle(colours, angles, "lab")
    if missing := [f"{angle}°" for angle in FLOP_ANGLES if angle not in angles]:
        raise ColourError(f"The flop index needs 15°, 45° and 110°; missing: {', '.join(missing)}")
    near, face, far = (colours[..., list(angles).index(angle), 0] for angle in FLOP_ANGLES)
    index = 2.69 * np.maximum(near - far, 0) ** 1.11 / np.where(face > 0, face, np.nan) ** 0.86
    return np.where(near > far, index, 0.0)[()]
