"""What every gauge study asks of its readings."""

import numpy as np

from formulas.checks import ColourError, Floats

# Beside the readings' own size, a smaller difference is the arithmetic's and not the gauge's.
_ROUNDING = 1e-11


class GaugeError(ColourError):
    """Readings from which no gauge can be judged; the message names the cause."""


def require_scatter(values: Floats) -> None:
    """Repeats lie along the last axis. Without scatter, any gauge would look perfect."""
    if np.ptp(values, axis=-1).max() <= _ROUNDING * np.abs(values).max():
        raise GaugeError(
            "The repeated readings are all equal, so the gauge cannot be judged: its resolution "
            "is too coarse to show its scatter, or the readings are copies"
        )


def smallest_step(values: Floats) -> float:
    """The least difference between two readings, which the gauge's resolution cannot exceed."""
    gaps = np.diff(np.sort(values, axis=None))
    return float(gaps[gaps > _ROUNDING * np.abs(values).max()].min(initial=np.inf))


def positive(value: float, name: str) -> float:
    if not 0 < value < np.inf:
        raise GaugeError(f"{name} must be a number above 0, not {value}")
    return float(value)


def probability(value: float, name: str) -> float:
    if not 0 < value < 1:
        raise GaugeError(f"{name} must lie between 0 and 1, not {value}")
    return float(value)
