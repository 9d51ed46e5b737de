"""STRESS: how far computed colour differences are from proportional to visual ones."""

import numpy as np
from numpy.typing import ArrayLike

from formulas.checks import ColourError, finite_floats


def stress(
    delta_e: ArrayLike,
    delta_v: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    scale_weights: ArrayLike | None = None,
) -> float:
    """Return 100 sqrt(Σw(dE - F dV)² / Σw(F dV)²), with F = Σw dE² / Σw dE dV.

    0 is perfect agreement and 100 none. A weight of n counts as n copies of its pair.
    `scale_weights` replace the weights in F; the papers' WSTRESS has them all 1.
    """
    computed = finite_floats(delta_e, "delta_e")
    visual = finite_floats(delta_v, "delta_v")
    weight = np.ones_like(computed) if weights is None else finite_floats(weights, "weights")
    in_scale = weight if scale_weights is None else finite_floats(scale_weights, "scale_weights")
    named = {"delta_e": computed, "delta_v": visual, "weights": weight, "scale_weights": in_scale}
    for name, values in named.items():
        if values.shape != computed.shape:
            raise ColourError(f"{name} has shape {values.shape}, but delta_e has {computed.shape}")
        if (values < 0).any():
            raise ColourError(f"{name} must not be negative")
    agreement = np.vdot(in_scale * computed, visual)
    if agreement == 0 or np.vdot(weight, visual) == 0:
        raise ColourError("STRESS needs a pair whose delta_e, delta_v and weight are all above 0")
    scaled_visual = visual * (np.vdot(in_scale * computed, computed) / agreement)
    residual = np.vdot(weight, (computed - scaled_visual) ** 2)
    return float(100 * np.sqrt(residual / np.vdot(weight, scaled_visual**2)))
