"""BFD(l:c) (Luo and Rigg 1987), with the coefficients that Little CMS uses, and a signed dH."""

import numpy as np

from formulas.checks import Floats
from formulas.comparison import Comparison, Terms
from formulas.components import TermWeights, lch_differences, split

# (amplitude, phase in degrees) of cos(h + phase), cos(2h + phase), and so on.
_HUE_WEIGHT = ((0.055, -254), (-0.040, -136), (0.070, -31), (0.049, 114), (-0.015, -103))
_ROTATION = ((-0.260, -308), (-0.379, -160), (-0.636, 254), (0.226, 140), (-0.194, 280))


def bfd(pair: Comparison) -> Terms:
    master, batch = split(pair.master_lab), split(pair.batch_lab)
    _, delta_c, delta_h = lch_differences(master, batch)
    chroma = 0.5 * (master.chroma + batch.chroma)
    # The mean hue as a point on the unit circle, which needs no care at 0°.
    bisector = sum((c.a + 1j * c.b) / np.maximum(c.chroma, 1e-300) for c in (master, batch))
    hue = bisector / np.maximum(np.abs(bisector), 1e-300)

    squared = chroma * chroma
    d_c = 0.035 * chroma / (1 + 0.00365 * chroma) + 0.521
    g = squared / np.sqrt(squared * squared + 14000)
    d_h = d_c * (g * (0.627 + _harmonics(hue, _HUE_WEIGHT)) + 1 - g)
    cubed = squared * chroma
    rotation = _harmonics(hue, _ROTATION) * cubed / np.sqrt(cubed * cubed + 7e7)

    y = pair.both_xyz()[..., 1]
    lightness = 54.6 * np.log10(y + 1.5) - 9.6
    s_l = pair.number("l") / _lightness_slope(y.mean(axis=0))
    c = pair.number("c")
    return Terms(
        (lightness[1] - lightness[0]) / pair.number("l"),
        delta_c / (c * d_c),
        delta_h / d_h,
        rotation=rotation,
        weights=TermWeights(s_l, c * d_c, d_h),
    )


def _harmonics(hue: Floats, series: tuple[tuple[float, float], ...]) -> Floats:
    factors = [amplitude * np.exp(1j * np.radians(phase)) for amplitude, phase in series]
    total: Floats = np.polyval([*reversed(factors), 0], hue).real
    return total


def _lightness_slope(y: Floats) -> Floats:
    """The change in BFD's lightness per unit of L*."""
    y_per_l = 300 / 116 * np.maximum(np.cbrt(y / 100), 6 / 29) ** 2
    slope: Floats = 54.6 / np.log(10) / (y + 1.5) * y_per_l
    return slope
