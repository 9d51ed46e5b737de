"""Chromatic adaptation by CAT02, and booth measurements against the booth's own white."""

import numpy as np
from numpy.typing import ArrayLike

from formulas.checks import ColourError, Floats, finite_triples
from formulas.cielab import xyz_to_lab
from formulas.colour_science import colour_science


def adapt(xyz: ArrayLike, white: ArrayLike, new_white: ArrayLike) -> Floats:
    """Return what looks under `new_white` as `xyz` does under `white`, with full adaptation."""
    whites = (finite_triples(each, "white") for each in (white, new_white))
    return cat02(finite_triples(xyz, "xyz"), *whites)


def cat02(colours: Floats, white: Floats, new_white: Floats) -> Floats:
    """`adapt`, for arrays that are already checked."""
    with colour_science() as colour:
        to_cones = colour.adaptation.CAT_CAT02.T
    old, new = white @ to_cones, new_white @ to_cones
    if (old <= 0).any() or (new <= 0).any():
        raise ColourError("A white is too coloured to adapt to; check its X, Y and Z")
    adapted: Floats = (colours @ to_cones * (new / old)) @ np.linalg.inv(to_cones)
    return adapted


def booth_pair(
    first_xyz: ArrayLike, first_white: ArrayLike, second_xyz: ArrayLike, second_white: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Return both samples' CIELAB under the mean of their whites, and that white with Y = 100.

    Each white is measured where its sample stood, as a booth is never lit evenly.
    """
    white = 0.5 * (finite_triples(first_white, "white") + finite_triples(second_white, "white"))
    first = xyz_to_lab(adapt(first_xyz, first_white, white), white)
    second = xyz_to_lab(adapt(second_xyz, second_white, white), white)
    return first, second, 100 * white / white[..., 1:2]
