import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from formulas import (
    ColourError,
    check_wavelengths,
    lab_to_xyz,
    radiance_to_xyz,
    spectra_to_lab,
    spectra_to_xyz,
    spectral_weights,
    white_point,
    xyz_to_lab,
)
from tests.support.prerequisites import PROJECT_ROOT, shared_file

TEN_NM = np.arange(400, 701, 10)
GRIDS = {
    "400-700/10": TEN_NM,
    "380-680/10": np.arange(380, 681, 10),
    "360-740/10": np.arange(360, 741, 10),
    "380-730/3.33": np.linspace(380, 730, 106).round(2),
    "380-780/1": np.arange(380, 781),
    "380-780/5": np.arange(380, 781, 5),
    "400-700/20": np.arange(400, 701, 20),
    "390-710/20": np.arange(390, 711, 20),
    "385-725/10": np.arange(385, 726, 10),
    "300-1100/10": np.arange(300, 1101, 10),
    "350-800/0.5": np.arange(350, 800.1, 0.5),
    "one band missing": np.delete(TEN_NM, 15),
    "two bands almost together": np.sort([*np.arange(380, 781, 2), 500.0001]),
}


def smooth_curve(wavelengths):
    return 0.1 + 0.5 * np.exp(-(((wavelengths - 540) / 55) ** 2))


def test_real_spectra_give_the_vendors_lab():
    with shared_file("data/multi-angle/ma-t12-spectra-and-lab.csv").open() as file:
        header, *rows = csv.reader(file)
    values = np.array([row[3:] for row in rows], dtype=float)
    lab = spectra_to_lab(values[:, 3:], [float(nm) for nm in header[6:]])
    assert lab.shape == (660, 3)
    assert np.linalg.norm(lab - values[:, :3], axis=1).max() < 1e-4


@pytest.mark.parametrize(("observer", "suffix"), [(2, ""), (10, "10")])
def test_radiance_gives_a_real_cs2000s_own_xyz(observer, suffix):
    reading = json.loads(shared_file("data/cs2000/reading-with-instrument-xyz.json").read_text())
    blocks = [
        part["Spectral data"]["value"] for part in reading.values() if "Spectral data" in part
    ]
    radiance = np.array(",".join(blocks).split(","), dtype=float)
    reported = reading["ColorimetricJsonBuilder"]["Colorimetric Data"]
    expected = [float(reported[axis + suffix]["value"]) for axis in "XYZ"]
    xyz = radiance_to_xyz(radiance, np.arange(380, 781), observer=observer)
    assert xyz == pytest.approx(expected, rel=1e-4)


def test_radiance_does_not_depend_on_the_step():
    fine, coarse = (np.arange(380, 781, step) for step in (1, 5))
    expected = radiance_to_xyz(smooth_curve(fine), fine)
    assert radiance_to_xyz(smooth_curve(coarse), coarse) == pytest.approx(expected, rel=1e-4)


def test_default_white_is_d65_for_the_10_degree_observer():
    assert white_point() == pytest.approx([94.8109, 100, 107.3048], abs=5e-5)
    assert spectra_to_xyz(np.ones(31), TEN_NM) == pytest.approx(white_point())


@pytest.mark.parametrize("grid", GRIDS)
def test_flat_greys_are_neutral_and_never_clipped(grid):
    greys = np.outer([0, 0.005, 0.5, 2, 3], np.ones(len(GRIDS[grid])))
    expected = [[lightness, 0, 0] for lightness in (0, 4.5165, 76.0693, 130.1508, 151.3010)]
    np.testing.assert_allclose(spectra_to_lab(greys, GRIDS[grid]), expected, atol=5e-5)


@pytest.mark.parametrize("grid", GRIDS)
def test_one_smooth_curve_has_one_colour_on_every_grid(grid):
    every_nm, bands = np.arange(360, 781), GRIDS[grid]
    expected = spectra_to_lab(smooth_curve(every_nm), every_nm)
    error = np.linalg.norm(spectra_to_lab(smooth_curve(bands), bands) - expected)
    assert error < (0.25 if grid.endswith("/20") else 0.05)


def test_many_spectra_keep_their_shape_and_order():
    levels = np.linspace(0.1, 3, 6000).reshape(1000, 6)
    lab = spectra_to_lab(levels[..., None] * np.ones(31), TEN_NM)
    np.testing.assert_allclose(lab[..., 0], 116 * np.cbrt(levels) - 16)
    assert spectra_to_lab(np.empty((0, 6, 31)), TEN_NM).shape == (0, 6, 3)


def test_a_caller_cannot_spoil_the_cached_weights():
    with pytest.raises(ValueError, match="read-only"):
        spectral_weights(TEN_NM)[0] = 0
    white_point()[:] = 0
    assert white_point()[1] == 100


@pytest.mark.parametrize(
    ("wavelengths", "cause"),
    [
        (None, "one list of numbers"),
        ([], "2 to 5000 bands"),
        (np.linspace(400, 700, 5001), "2 to 5000 bands"),
        ([TEN_NM], "one list of numbers"),
        (["blue", "red"], "must be numbers"),
        ([*TEN_NM[:-1], np.nan], "finite"),
        (TEN_NM[::-1], "690 nm follows 700 nm"),
        ([400, *TEN_NM], "400 nm follows 400 nm"),
        (np.arange(0, 701, 10), "positive"),
        (np.arange(450, 701, 10), "cover 450-700 nm"),
        (np.arange(400, 651, 10), "cover 400-650 nm"),
        (TEN_NM / 1000, "too little of the visible range"),
        (np.delete(TEN_NM, [11, 12]), "gap from 500 to 530 nm"),
    ],
)
def test_unusable_wavelengths_are_refused(wavelengths, cause):
    with pytest.raises(ColourError, match=cause):
        check_wavelengths(wavelengths)
    with pytest.raises(ColourError, match=cause):
        spectra_to_lab(np.ones(31), wavelengths)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("convert", [spectra_to_lab, spectra_to_xyz, radiance_to_xyz])
@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "finite"), (-np.inf, "finite"), (1e300, "too large")]
)
def test_one_bad_value_is_refused_even_in_a_band_without_weight(convert, value, cause):
    spectra = np.ones((3000, 81))
    spectra[-1, -1] = value
    with pytest.raises(ColourError, match=cause):
        convert(spectra, GRIDS["300-1100/10"])


@pytest.mark.parametrize(
    ("reflectance", "options", "cause"),
    [
        (np.ones(30), {}, "30 values for 31 wavelengths"),
        ([[1.0] * 31, [1.0]], {}, "rows of equal length"),
        (np.ones(31), {"illuminant": "D66"}, "Unknown illuminant 'D66'"),
        (np.ones(31), {"observer": 5}, "Unknown observer 5"),
    ],
)
def test_bad_spectra_and_conditions_are_refused(reflectance, options, cause):
    with pytest.raises(ColourError, match=cause):
        spectra_to_lab(reflectance, TEN_NM, **options)


@pytest.mark.parametrize("convert", [xyz_to_lab, lab_to_xyz])
def test_a_white_without_light_is_refused(convert):
    with pytest.raises(ColourError, match="white must have positive"):
        convert([1, 2, 3], [95, 0, 107])


def test_the_engine_runs_without_colour_science_or_scipy():
    script = (
        "import sys, formulas; formulas.white_point();"
        "print(sorted({'colour', 'scipy', 'numpy'} & set(sys.modules)))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=PROJECT_ROOT, text=True)
    assert output.strip() == "['numpy']"
