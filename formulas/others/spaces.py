"""Distances in other colour spaces: CIELUV, DIN99b, DIN99d, CAM02-UCS and CAM02-SCD."""

import numpy as np

from formulas.checks import Floats
from formulas.cielab import xyz_to_lab
from formulas.colour_science import colour_science
from formulas.comparison import Comparison, Terms
from formulas.components import lch_differences, split

# Real paint reaches L* 180. Far beyond it, scales made for colours up to white hide differences.
LIGHTEST_APPEARANCE = 200.0


def cieluv(pair: Comparison) -> Terms:
    xyz, white = real_xyz(pair), pair.white
    chromaticity = white[..., :2] / (white @ np.ones((3, 1)))
    with colour_science() as colour:
        return distance(colour.XYZ_to_Luv(xyz / 100, chromaticity))


def din99b(pair: Comparison) -> Terms:
    with colour_science() as colour:
        return distance(colour.Lab_to_DIN99(pair.both_lab(), method="DIN99b"))


def din99d(pair: Comparison) -> Terms:
    # Cui et al. (2002) redefine X before CIELAB, which the library leaves out.
    redefine_x = np.array([[1.12, 0, 0], [0, 1, 0], [-0.12, 0, 1]])
    lab = xyz_to_lab(pair.both_xyz() @ redefine_x, pair.white @ redefine_x)
    with colour_science() as colour:
        return distance(colour.Lab_to_DIN99(lab, method="DIN99d"))


def cam02_ucs(pair: Comparison) -> Terms:
    return _cam02(pair, "CAM02-UCS")


def cam02_scd(pair: Comparison) -> Terms:
    return _cam02(pair, "CAM02-SCD")


def _cam02(pair: Comparison, space: str) -> Terms:
    xyz = real_xyz(pair, LIGHTEST_APPEARANCE)
    with colour_science() as colour:
        seen = colour.XYZ_to_CIECAM02(
            xyz,
            pair.white,
            pair.number("adapting_luminance"),
            pair.number("background"),
            colour.VIEWING_CONDITIONS_CIECAM02[pair.parameters["surround"]],
            compute_H=False,
        )
        # The library carries on with signed powers where the model has no answer.
        lightness = np.where((seen.J > 0) & (seen.M >= 0), seen.J, np.nan)
        coefficients = colour.models.cam02_ucs.COEFFICIENTS_UCS_LUO2006[space]
        uniform = colour.models.cam02_ucs.JMh_CIECAM02_to_UCS_Luo2006(
            np.stack([lightness, seen.M, seen.h], axis=-1), coefficients
        )
    terms = distance(uniform)
    return terms._replace(lightness=terms.lightness / coefficients.K_L)


def real_xyz(pair: Comparison, lightest: float = np.inf) -> Floats:
    """Both samples' XYZ: NaN for Lab that no light can give, or that is over `lightest`."""
    xyz = pair.both_xyz()
    x, y, z = np.moveaxis(xyz, -1, 0)
    unreal = (x < 0) | (y <= 0) | (z < 0) | (y > 100 * ((lightest + 16) / 116) ** 3)
    return np.where(unreal[..., None], np.nan, xyz) if unreal.any() else xyz


def distance(both: Floats) -> Terms:
    return Terms(*lch_differences(split(both[0]), split(both[1])))
