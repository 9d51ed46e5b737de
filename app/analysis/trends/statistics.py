"""Control limits and capability, as in chapter 6 of the NIST/SEMATECH e-Handbook of Statistics."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The tabulated constants for ranges of two, so that limits match a plant's other SPC tools.
_D2 = 1.128
_D4 = 3.267
_SIGMAS = 3
_MAD_TO_SIGMA = 1.4826
# A smaller spread is rounding error, and an index divided by it would mean nothing.
_NO_SPREAD = 1e-9


@dataclass(frozen=True)
class ControlLimits:
    centre: float
    lower: float
    upper: float


def moving_ranges(values: Floats) -> Floats:
    return np.abs(np.diff(values))


def sigma_within(values: Floats) -> float:
    """Short-term standard deviation, from the mean moving range (6.3.2.2)."""
    return float(moving_ranges(values).mean()) / _D2


def sigma_overall(values: Floats) -> float:
    return float(values.std(ddof=1))


def individuals_limits(values: Floats) -> ControlLimits:
    centre, reach = float(values.mean()), _SIGMAS * sigma_within(values)
    return ControlLimits(centre, centre - reach, centre + reach)


def long_term_limits(values: Floats) -> ControlLimits:
    """Levey-Jennings limits, which count the steps between lots as common variation."""
    centre, reach = float(values.mean()), _SIGMAS * sigma_overall(values)
    return ControlLimits(centre, centre - reach, centre + reach)


def moving_range_limits(values: Floats) -> ControlLimits:
    centre = float(moving_ranges(values).mean())
    return ControlLimits(centre, 0.0, _D4 * centre)


def ewma(values: Floats, weight: float, start: float) -> Floats:
    """Exponentially weighted moving average (6.3.2.4); `weight` is the newest value's."""
    smoothed = []
    for value in values.tolist():
        start += weight * (value - start)
        smoothed.append(start)
    return np.array(smoothed, dtype=np.float64)


def ewma_limits(centre: float, sigma: float, weight: float) -> ControlLimits:
    """The steady-state limits."""
    reach = _SIGMAS * sigma * (weight / (2 - weight)) ** 0.5
    return ControlLimits(centre, centre - reach, centre + reach)


def capability_indices(
    mean: float, sigma: float, lower: float, upper: float
) -> tuple[float, float] | tuple[None, None]:
    """Cp and Cpk from the sigma within, or Pp and Ppk from the overall sigma (6.1.6)."""
    if sigma < _NO_SPREAD:
        return None, None
    return (upper - lower) / (6 * sigma), min(upper - mean, mean - lower) / (3 * sigma)


def robust_sigma(deviations: Floats) -> Floats:
    """Along the first axis, from the median size of deviations that centre on zero."""
    sigma: Floats = _MAD_TO_SIGMA * np.median(np.abs(deviations), axis=0)
    return sigma
