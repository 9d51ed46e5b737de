"""One part, read many times: bias (AIAG MSA, 4th edition), Cg, Cgk and Q_MS (VDA volume 5)."""

import math
from dataclasses import dataclass

import scipy
from numpy.typing import ArrayLike

from formulas.checks import finite_floats
from formulas.gauges.readings import GaugeError, positive, probability, require_scatter

SHARE, SPREAD = 0.2, 6.0


@dataclass(frozen=True, slots=True)
class Bias:
    """The mean minus the reference, with Student's test of it and its 1 - alpha interval."""

    count: int
    mean: float
    sd: float
    bias: float
    t: float
    p: float
    low: float
    high: float


def bias(values: ArrayLike, reference: float = 0.0, *, alpha: float = 0.05) -> Bias:
    readings = finite_floats(values, "The readings")
    if readings.ndim != 1 or len(readings) < 2:
        raise GaugeError("A study of one part needs a list of at least 2 readings")
    require_scatter(readings)
    count, mean, sd = len(readings), float(readings.mean()), float(readings.std(ddof=1))
    offset = mean - float(finite_floats(reference, "The reference"))
    error = sd / math.sqrt(count)
    reach = error * float(scipy.special.stdtrit(count - 1, 1 - probability(alpha, "alpha") / 2))
    p = 2 * float(scipy.special.stdtr(count - 1, -abs(offset) / error))
    return Bias(count, mean, sd, offset, offset / error, p, offset - reach, offset + reach)


def cg(found: Bias, tolerance: float, *, share: float = SHARE, spread: float = SPREAD) -> float:
    """A share of the tolerance's whole width, over `spread` standard deviations."""
    allowed = probability(share, "share") * positive(tolerance, "tolerance")
    return allowed / (positive(spread, "spread") * found.sd)


def cgk(found: Bias, tolerance: float, *, share: float = SHARE, spread: float = SPREAD) -> float:
    """Cg, less what the bias uses up."""
    unbiased = cg(found, tolerance, share=share, spread=spread)
    return unbiased - abs(found.bias) / (spread / 2 * found.sd)


@dataclass(frozen=True, slots=True)
class SystemUncertainty:
    """Standard uncertainties, and Q_MS = 4 u_ms / tolerance as a percentage."""

    u_bias: float
    u_ms: float
    q_ms: float


def system_uncertainty(
    found: Bias, tolerance: float, *, u_cal: float, resolution: float = 0.0
) -> SystemUncertainty:
    """`u_cal` is the reference's standard uncertainty. Resolution counts if it exceeds scatter."""
    u_bias = abs(found.bias) / math.sqrt(3)
    u_ms = math.hypot(positive(u_cal, "u_cal"), max(found.sd, resolution / math.sqrt(12)), u_bias)
    return SystemUncertainty(u_bias, u_ms, 400 * u_ms / positive(tolerance, "tolerance"))
