"""DIN 6175-2:2001, for effect paint, as one public implementation has it."""

import numpy as np

from formulas.checks import ColourError, Floats
from formulas.comparison import Comparison, Terms
from formulas.components import TermWeights, lch_differences, split

_S_AB = 0.7


def din6175_2(pair: Comparison) -> Terms:
    angle = np.abs(np.array(pair.angles, dtype=np.float64))
    if not angle.all():
        raise ColourError("DIN 6175-2 is not defined at the aspecular angle 0°")
    master, batch = split(pair.master_lab), split(pair.batch_lab)
    lightness = np.sqrt(master.lightness) * np.sqrt(batch.lightness)
    chroma = np.sqrt(master.chroma * batch.chroma)
    root_l, root_c = np.sqrt(lightness), np.sqrt(chroma)
    s_l = pair.number("g_l") * (0.15 * root_l + 31.5 / angle)
    s_c = pair.number("g_c") * np.maximum(0.7, 0.48 * root_c - 0.35 * root_l + 42 / angle)
    s_h = pair.number("g_h") * np.maximum(0.7, 0.14 * root_c - 0.20 * root_l + 21 / angle + 0.7)

    delta_l, delta_c, delta_h = lch_differences(master, batch)
    delta_a, delta_b = batch.a - master.a, batch.b - master.b
    tint = np.hypot(delta_a / pair.number("g_a"), delta_b / pair.number("g_b")) / _S_AB
    near_neutral = np.hypot(delta_l / s_l, tint)
    chromatic = np.sqrt((delta_l / s_l) ** 2 + (delta_c / s_c) ** 2 + (delta_h / s_h) ** 2)
    share = 1 / (1 + np.exp(chroma - 10 - 8 / (1 + np.exp(27 - lightness))))
    delta_e = share * near_neutral + (1 - share) * chromatic

    # The standard blends two totals. For k and for advice, the same blend shares out the total.
    s_ab = _ratio(np.hypot(delta_a, delta_b), tint, _S_AB)
    s_c, s_h = (1 / (share / s_ab + (1 - share) / weight) for weight in (s_c, s_h))
    blended = np.hypot(delta_c / s_c, delta_h / s_h)
    colour_part = np.sqrt(np.maximum(delta_e**2 - (delta_l / s_l) ** 2, 0))
    correction = _ratio(colour_part, blended, 1)
    return Terms(
        delta_l / s_l,
        correction * delta_c / s_c,
        correction * delta_h / s_h,
        weights=TermWeights(s_l, s_c, s_h),
    )


def _ratio(above: Floats, below: Floats, otherwise: float) -> Floats:
    return np.where(below > 0, above / below, otherwise)
