"""colour-science as an independent oracle for every illuminant, observer and step."""

import warnings
from functools import cache

import numpy as np
import pytest

from formulas import (
    ILLUMINANTS,
    OBSERVERS,
    illuminant_spectrum,
    lab_to_xyz,
    spectra_to_xyz,
    spectral_weights,
    white_point,
    xyz_to_lab,
)

with warnings.catch_warnings(action="ignore"), np.printoptions():
    import colour

pytestmark = pytest.mark.filterwarnings("ignore::colour.utilities.ColourRuntimeWarning")

OBSERVER_NAMES = {
    2: "CIE 1931 2 Degree Standard Observer",
    10: "CIE 1964 10 Degree Standard Observer",
}


@cache
def their_tables(illuminant, observer, step=1):
    nm = np.arange(360, 781, step)
    functions = colour.MSDS_CMFS[OBSERVER_NAMES[observer]]
    power = colour.SDS_ILLUMINANTS[illuminant.replace("F", "FL")]
    return (
        colour.MultiSpectralDistributions(functions.values[:421:step], nm),
        power.copy().align(colour.SpectralShape(360, 780, step)),
    )


@pytest.mark.parametrize("illuminant", ILLUMINANTS)
@pytest.mark.parametrize("observer", OBSERVERS)
@pytest.mark.parametrize("step", [1, 5, 10, 20])
def test_xyz_of_a_jagged_spectrum(illuminant, observer, step):
    nm = np.arange(400, 701, step)
    reflectance = np.random.default_rng(step).uniform(0, 3, len(nm))
    expected = colour.sd_to_XYZ(
        colour.SpectralDistribution(reflectance, nm),
        *their_tables(illuminant, observer, 5 if step == 5 else 1),
        method="ASTM E308",
        mi_20nm_interpolation_method=False,
    )
    xyz = spectra_to_xyz(reflectance, nm, illuminant=illuminant, observer=observer)
    assert xyz == pytest.approx(expected, rel=1e-8)
    weights = spectral_weights(nm, illuminant=illuminant, observer=observer)
    assert reflectance @ weights == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("illuminant", ILLUMINANTS)
@pytest.mark.parametrize("observer", OBSERVERS)
def test_illuminants_and_their_whites(illuminant, observer):
    functions, power = their_tables(illuminant, observer)
    assert illuminant_spectrum(illuminant, power.wavelengths) == pytest.approx(power.values)
    white = power.values @ functions.values
    assert white_point(illuminant, observer) == pytest.approx(100 * white / white[1])


def test_cielab_both_ways_from_below_black_to_beyond_white():
    white = white_point()
    xyz = np.geomspace(0.01, 300, 40)[:, None] * np.random.default_rng(1).uniform(-0.1, 1, (40, 3))
    lab = colour.XYZ_to_Lab(xyz / 100, colour.XYZ_to_xy(white))
    for layout in (np.ascontiguousarray, np.asfortranarray):
        np.testing.assert_allclose(xyz_to_lab(layout(xyz), white), lab, atol=1e-9)
        np.testing.assert_allclose(lab_to_xyz(layout(lab), white), xyz, atol=1e-9)
