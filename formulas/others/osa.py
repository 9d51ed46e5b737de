"""OSA-GP (Huertas, Melgosa and Oleari 2006) and its Euclidean form (Oleari et al. 2009)."""

import numpy as np

from formulas.adaptation import cat02
from formulas.checks import Floats
from formulas.comparison import Comparison, Terms
from formulas.components import Colour, lch_differences, split
from formulas.others.spaces import LIGHTEST_APPEARANCE, distance, real_xyz
from formulas.spectra import white_point

_TO_ABC = np.array(
    [[0.6597, 0.4492, -0.1089], [-0.3053, 1.2126, 0.0927], [-0.0374, 0.4795, 0.5579]]
)


def osa_gp(pair: Comparison) -> Terms:
    master, batch = map(split, _osa_ucs(pair))
    delta_l, delta_c, delta_h = lch_differences(master, batch)
    lightness = 0.5 * (master.lightness + batch.lightness)
    chroma = 0.5 * (master.chroma + batch.chroma)
    return Terms(
        10 * delta_l / (2.499 + 0.07 * lightness),
        10 * delta_c / (1.235 + 0.58 * chroma),
        10 * delta_h / (1.392 + 0.17 * chroma),
    )


def osa_gpe(pair: Comparison) -> Terms:
    return distance(_compressed(split(_osa_ucs(pair))))


def _compressed(colour: Colour) -> Floats:
    lightness = np.log1p(10 * colour.lightness * 0.015 / 2.890) / 0.015
    chroma = np.log1p(10 * colour.chroma * 0.050 / 1.256) / 0.050
    shrink = chroma / np.maximum(colour.chroma, 1e-300)
    return np.stack([lightness, shrink * colour.a, shrink * colour.b], axis=-1)


def _osa_ucs(pair: Comparison) -> Floats:
    """Both samples' (L, G, J). The space is defined under D65 and the 10° observer."""
    real = ~np.isnan(real_xyz(pair, LIGHTEST_APPEARANCE)[..., 0])
    xyz = cat02(pair.both_xyz(), pair.white, white_point("D65", 10))
    total = xyz @ np.ones(3)
    x, y = xyz[..., 0] / total, xyz[..., 1] / total
    y_0 = xyz[..., 1] * (
        4.4934 * x * x + 4.3034 * y * y - 4.276 * x * y - 1.3744 * x - 2.5643 * y + 1.8103
    )
    lightness = (5.9 * (np.cbrt(y_0) - 2 / 3 + 0.042 * np.cbrt(y_0 - 30)) - 14.4) / np.sqrt(2)
    a, b, c = np.moveaxis(xyz @ _TO_ABC.T, -1, 0)
    # Next to black the scale of G reaches zero, and then turns the hue circle over.
    g_scale = 0.7640 * lightness + 9.2521
    lightness = np.where(real & (g_scale > 0) & (b > 0), lightness, np.nan)
    u, v = np.log(a / b / 0.9366), np.log(b / c / 0.9807)
    g = -2 * g_scale * (0.9482 * u - 0.3175 * v)
    j = 2 * (0.5735 * lightness + 7.0892) * (0.1792 * u + 0.9837 * v)
    return np.stack([lightness, g, j], axis=-1)
