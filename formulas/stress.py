"""STRESS: how far computed colour differences are from proportional to visual ones."""

import numpy as np
from numpy.typing import ArrayLike

from formulas.checks import ColourError, finite_floats


def stress(delta_e: ArrayLike, delta_v: ArrayLike, weights: ArrayLike | None = None) -> float:
    """Return 100 sqrt(Σw(dE - F dV)² / Σw(F dV)²), with F = Σw dE² / Σw dE dV.

    0 is perfect agreement and 100 none. A weight of n counts as n copies of its pair.
    """
    computed = finite_floats(delta_e, "delta_e")
    visual = finite_floats(delta_v, "delta_v")
    weight = np.ones_like(computed) if weights is None else finite_floats(weights, "weights")
    for name, values in (("delta_e", computed), ("delta_v", visual), ("weights", weight)):
        if values.shape != computed.shape:
            raise ColourError(f"{name} has shape {values.shape}, but delta_e has {computed.shape}")
        if (values < 0).any():
            raise ColourError(f"{name} must not be negative")
    agreement = np.sum(weight * computed * visual)
    if agreement == 0:
        raise ColourError("STRESS needs a pair whose delta_e, delta_v and weight are all above 0")
    scaled_visual = visual * (np.sum(weight * computed**2) / agreement)
    residual = np.sum(weight * (computed - scaled_visual) ** 2)
    return float(100 * np.sqrt(residual / np.sum(weight * scaled_visual**2)))
