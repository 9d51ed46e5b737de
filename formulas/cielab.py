"""CIELAB (ISO/CIE 11664-4). L* above 100 is normal for effect paint, so nothing is clipped."""

import numpy as np
from numpy.typing import ArrayLike

from formulas.checks import LARGEST_VALUE, ColourError, Floats, check_broadcast, finite_triples

# Below the knee a straight line replaces the cube root.
_KNEE = 6 / 29
_SLOPE = 841 / 108
_OFFSET = 4 / 29
# (fx, fy, fz) @ _OPPONENTS = (116 fy, 500 (fx - fy), 200 (fy - fz))
_OPPONENTS = np.array([[0.0, 500.0, 0.0], [116.0, -500.0, 200.0], [0.0, 0.0, -200.0]])
_FROM_OPPONENTS = np.array([[1 / 116] * 3, [1 / 500, 0, 0], [0, 0, -1 / 200]])


def xyz_to_lab(xyz: ArrayLike, white: ArrayLike) -> Floats:
    """Turn XYZ (..., 3) into CIELAB against a white on the same scale."""
    colours = finite_triples(xyz, "xyz")
    return relative_xyz_to_lab(colours / _checked_white(white, colours))


def lab_to_xyz(lab: ArrayLike, white: ArrayLike) -> Floats:
    """Turn CIELAB (..., 3) into XYZ on the scale of the white."""
    colours = finite_triples(lab, "lab")
    f = colours.reshape(-1, 3).dot(_FROM_OPPONENTS).reshape(colours.shape) + 16 / 116
    relative = f * f * f
    dark = f < _KNEE
    relative[dark] = (f[dark] - _OFFSET) / _SLOPE
    xyz: Floats = relative * _checked_white(white, colours)
    return xyz


def relative_xyz_to_lab(relative: Floats) -> Floats:
    """Turn checked (X/Xn, Y/Yn, Z/Zn) into CIELAB."""
    flat = relative.ravel()
    f = np.cbrt(flat)
    if len(dark := (f < _KNEE).nonzero()[0]):
        f[dark] = flat[dark] * _SLOPE + _OFFSET
    lab: Floats = f.reshape(-1, 3).dot(_OPPONENTS)
    lab[:, 0] -= 16
    return lab.reshape(relative.shape)


def _checked_white(white: ArrayLike, colours: Floats) -> Floats:
    xyz = finite_triples(white, "white")
    if (xyz < 1 / LARGEST_VALUE).any():
        raise ColourError("white must have positive X, Y and Z")
    check_broadcast(colours, xyz, "The colours and the white")
    return xyz
