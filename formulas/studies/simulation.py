"""Simulated observers whose eyes follow a known AUDI2000, for trying and testing the methods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from formulas.audi import audi2000
from formulas.checks import Floats
from formulas.coefficients import ORIGINAL, Coefficients

# How much of a paint's flop in L* remains at each angle.
_FLOP_SHAPE = np.array([1.0, 0.92, 0.62, 0.22, 0.04, 0.0])


@dataclass(frozen=True)
class Eyes:
    """An answer is the true difference times a log-normal error; over `threshold` it is a fail."""

    coefficients: Coefficients = ORIGINAL
    k: tuple[float, float, float] = (1, 1, 1)
    threshold: float = 1.7
    noise: float = 0.12
    weights: str = "mean"


@dataclass(frozen=True, eq=False)
class SimulatedPanel:
    """Lab is (pairs, 6, 3); answers are (pairs, 6, observers, repeats)."""

    first: Floats
    second: Floats
    delta_v: Floats
    accepted: NDArray[np.bool_]


def simulate_panel(
    eyes: Eyes,
    pairs: int = 80,
    observers: int = 8,
    repeats: int = 2,
    seed: int = 0,
    master: Floats | None = None,
) -> SimulatedPanel:
    """Invent pairs around the threshold, of many paints or of one `master`, and judge them."""
    random = np.random.default_rng(seed)
    first = _paints(random, pairs) if master is None else np.tile(master, (pairs, 1, 1))

    def seen(second: Floats) -> Floats:
        return audi2000(
            first, second, k=eyes.k, coefficients=eyes.coefficients, weights=eyes.weights
        ).delta_e

    # A batch is off in much the same way at every angle, and most where the paint is brightest.
    direction = random.normal(size=(pairs, 1, 3)) + 0.4 * random.normal(size=(pairs, 6, 3))
    flop = audi2000(first, first)
    step = direction * np.stack([flop.s_l, flop.s_c, flop.s_c], axis=-1)
    wanted = eyes.threshold * random.uniform(0.4, 1.6, pairs)
    stretch = (wanted / seen(first + step).max(axis=-1)) ** (1 / eyes.coefficients.power)
    second = first + step * stretch[:, None, None]
    second[..., 0] = np.maximum(second[..., 0], 0.5 * first[..., 0])

    habit = random.normal(0, eyes.noise / 3, (observers, 1))
    error = random.normal(0, eyes.noise, (pairs, 6, observers, repeats)) + habit - habit.mean()
    delta_v = seen(second)[..., None, None] * np.exp(error)
    return SimulatedPanel(first, second, delta_v, delta_v <= eyes.threshold)


def _paints(random: np.random.Generator, count: int) -> Floats:
    """From solids to bright metallics, and from neutral to saturated."""
    flop = np.maximum(random.uniform(-0.25, 1, (count, 1)), 0) * _FLOP_SHAPE
    darkest = random.uniform(22, 50, (count, 1))
    chroma = darkest * random.uniform(0, 1, (count, 1)) ** 2 * (1 + 0.6 * flop)
    hue = random.uniform(0, 2 * np.pi, (count, 1))
    return np.stack([darkest + 100 * flop, chroma * np.cos(hue), chroma * np.sin(hue)], axis=-1)
