from itertools import islice

import numpy as np
import pytest

from drivers import Sparkle
from drivers.paint import PAINTS, Offset, ProductionLine, ReplayPanel, add_noise
from formulas import audi2000, spectra_to_lab

GRID = np.arange(400, 701, 10)
each_paint = pytest.mark.parametrize("paint", PAINTS.values(), ids=list(PAINTS))


def lab(panel, grid=GRID):
    return spectra_to_lab(panel.reflectance(grid), grid)


def line_lab(count, paint, *arguments, **options):
    panels = islice(ProductionLine(paint, *arguments, **options), count)
    return spectra_to_lab([panel.reflectance(GRID) for panel in panels], GRID)


def lch(panel):
    lightness, a, b = lab(panel).T
    return lightness, np.hypot(a, b), np.arctan2(b, a)


def flop(panel):
    lightness = lab(panel)[:, 0]
    return lightness[1] - lightness[5]


@each_paint
def test_only_effect_paint_flops_and_sparkles(paint):
    panel = paint.panel()
    assert np.all(np.diff(lab(panel)[1:, 0]) < 0)
    if paint.kind == "solid":
        assert 0.5 < flop(panel) < 2
        assert (panel.sparkle, panel.graininess) == ({}, None)
    else:
        assert flop(panel) > 10
        assert list(panel.sparkle) == [15, 45, 75]
        assert panel.graininess > 0


def test_the_paints_look_like_their_names():
    silver, red, blue, white, black = (
        lab(PAINTS[name].panel())
        for name in ("silver-metallic", "red-pearl", "blue-metallic", "white-solid", "black-solid")
    )
    assert silver[1, 0] - silver[5, 0] == pytest.approx(100, abs=10)
    assert np.abs(silver[:, 1:]).max() < 3
    assert red[:, 1].min() > 30
    assert blue[:, 2].max() < -15
    assert white[:, 0].min() > 90
    assert black[:, 0].max() < 5


def test_pearl_changes_hue_with_angle():
    hue = lch(PAINTS["red-pearl"].panel())[2]
    assert np.degrees(np.ptp(hue)) > 5


@each_paint
def test_a_panel_is_the_same_colour_on_any_grid(paint):
    panel = paint.panel(Offset(1, -1, 1, 1))
    fine = np.arange(380, 781)
    assert np.allclose(panel.reflectance(fine)[:, 20:321:10], panel.reflectance(GRID))
    assert np.abs(lab(panel, fine) - lab(panel)).max() < 0.3


@each_paint
@pytest.mark.parametrize("field", ["lightness", "chroma", "hue", "flop"])
def test_a_unit_of_offset_is_about_a_unit_of_audi2000(paint, field):
    for units in (-3, -1, 0.5, 1, 3):
        difference = audi2000(lab(paint.panel()), lab(paint.panel(Offset(**{field: units}))))
        assert difference.average == pytest.approx(abs(units), rel=0.2)


@each_paint
def test_offsets_have_the_signs_that_they_claim(paint):
    lightness, chroma, hue = lch(paint.panel())
    assert np.all(lch(paint.panel(Offset(lightness=1)))[0] > lightness)
    assert np.all(lch(paint.panel(Offset(chroma=1)))[1] > chroma)
    assert np.all(np.sin(lch(paint.panel(Offset(hue=1)))[2] - hue) > 0)
    assert flop(paint.panel(Offset(flop=1))) > flop(paint.panel())


@each_paint
@pytest.mark.parametrize("units", [-1e6, 1e6])
def test_endless_drift_stays_measurable(paint, units):
    spectra = paint.panel(Offset(lightness=units)).reflectance(GRID)
    assert spectra.min() > 0
    assert spectra.max() < 10


def test_a_line_repeats_only_under_the_same_seed():
    first, again, other = (line_lab(30, PAINTS["red-pearl"], seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_a_lot_shares_its_offset():
    lightness = line_lab(10, PAINTS["white-solid"], 1, lot_size=5, panel_spread=0)[:, 3, 0]
    assert np.flatnonzero(np.diff(lightness)).tolist() == [4]


def test_drift_accumulates_from_the_offset():
    paint = PAINTS["blue-metallic"]
    line = line_lab(101, paint, 1, Offset(hue=1), Offset(hue=-0.03), lot_spread=0, panel_spread=0)
    assert np.allclose(line[0], lab(paint.panel(Offset(hue=1))))
    assert np.allclose(line[100], lab(paint.panel(Offset(hue=-2))))


def test_panels_of_different_lots_match_within_the_example_limits():
    panels = line_lab(2000, PAINTS["silver-metallic"], 1, lot_size=1)
    difference = audi2000(panels[:1000], panels[1000:])
    assert difference.average.max() < 1.4
    assert difference.maximum.max() < 2.0


def test_noise_repeats_to_a_hundredth_on_white():
    panel = PAINTS["white-solid"].panel()
    repeats = np.broadcast_to(panel.reflectance(GRID), (500, 6, len(GRID)))
    noisy = add_noise(repeats, seed=1)
    assert np.array_equal(noisy, add_noise(repeats, seed=1))
    distance = np.linalg.norm(spectra_to_lab(noisy, GRID) - lab(panel), axis=-1)
    assert distance.mean() == pytest.approx(0.01, rel=0.5)


def test_a_replay_is_interpolated_for_another_grid():
    panel = ReplayPanel([400, 500], [[0.2, 0.4]] * 6)
    assert panel.reflectance([380, 450, 780])[0] == pytest.approx([0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"wavelengths": [500, 400]}, "rising"),
        ({"wavelengths": [0, 400]}, "rising"),
        ({"wavelengths": [400, 500, 600]}, "3 values"),
        ({"spectra": {45: [0.1, 0.1]}}, "angles"),
        ({"spectra": [[0.1, np.nan]] * 6}, "NaN"),
        ({"sparkle": {25: Sparkle(1, 1)}}, "angles"),
        ({"graininess": np.nan}, "graininess"),
    ],
)
def test_a_replay_that_could_not_cross_the_wire_is_refused(change, named):
    with pytest.raises(ValueError, match=named):
        ReplayPanel(**{"wavelengths": [400, 500], "spectra": [[0.1, 0.1]] * 6} | change)


def test_an_offset_must_be_finite():
    with pytest.raises(ValueError, match="NaN"):
        Offset(hue=np.nan)
