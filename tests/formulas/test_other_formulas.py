import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import formulas
from formulas import ANGLES, FORMULAS, ColourError, difference, main_cause, resolve_parameters
from formulas.adaptation import adapt, booth_pair
from formulas.colour_science import colour_science
from tests.support.prerequisites import PROJECT_ROOT, shared_file

RED = np.linspace([110, 55, 30], [30, 35, 15], 6)
GREY = np.linspace([130, 0, 0], [30, 0, 0], 6)
RANDOM = np.random.default_rng(94)
MASTERS = RANDOM.uniform([30, -25, -25], [95, 25, 25], (40, 6, 3))
BATCHES = MASTERS + RANDOM.normal(0, 1, MASTERS.shape)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def one(name, master, batch, angle=45, **options):
    return difference(name, [master], [batch], angles=[angle], **options).delta_e[0]


@pytest.mark.parametrize(
    ("name", "master", "batch", "angle", "expected"),
    [
        ("cielab", (50, 1, 2), (52, 4, 8), 45, 7),
        ("cie94", (50, 2.6772, -79.7751), (50, 0, -82.7485), 45, 1.395039),
        (
            "cie94",
            (76.62311359, 0.81274256, 4.01990717),
            (76.12591697, 0.82627158, 4.08682309),
            45,
            0.500526,
        ),
        ("din6175-2", (40, 12, -13), (41, 13, -13.2), 15, 1.0313),
        ("din6175-2", (40, 12, -13), (41, 13, -13.2), -15, 1.0313),
        ("din6175-2", (45, 50, 30), (46, 51.5, 29), 25, 1.3800),
        # Greys of Y 18.4187 and 19.2686: 54.6 log10(20.7686 / 19.9187).
        ("bfd", (50, 0, 0), (51, 0, 0), 45, 0.9908),
        # From Little CMS's cmsBFDdeltaE, whose unsigned dH is right for a positive one.
        ("bfd", (40, 50, 30), (41, 51, 33), 45, 1.947344),
        ("bfd", (30, 5, -40), (30.5, 7, -42), 45, 1.359059),
        ("bfd", (70, -30, 20), (69, -33, 19), 45, 2.480514),
        ("bfd", (85, 2, 60), (85.5, 0, 58), 45, 2.071713),
    ],
)
def test_known_values(name, master, batch, angle, expected):
    assert one(name, master, batch, angle) == pytest.approx(expected, abs=1e-4)


def test_sharmas_34_pairs_in_both_orders():
    rows = np.loadtxt(shared_file("data/visual/sharma_ciede2000testdata.txt"), skiprows=5)
    assert len(rows) == 34
    first, second = rows[:, None, :3], rows[:, None, 3:6]
    for pair in ((first, second), (second, first)):
        found = difference("ciede2000", *pair, angles=[45]).delta_e[:, 0]
        assert found == pytest.approx(rows[:, 6], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "ours", "method", "theirs"),
    [
        ("cmc", {}, "CMC", {"l": 1, "c": 1}),
        ("cmc", {"parameters": {"preset": "guo"}}, "CMC", {"l": 1.48, "c": 1.16}),
        ("cmc", {"k": (2, 1, 1)}, "CMC", {"l": 2, "c": 1}),
        ("cie94", {}, "CIE 1994", {}),
        ("ciede2000", {"k": (2, 1, 1)}, "CIE 2000", {"textiles": True}),
        ("ciede2000", {"parameters": {"l": 2}}, "CIE 2000", {"textiles": True}),
    ],
)
def test_terms_add_up_to_the_librarys_total(name, ours, method, theirs):
    masters = np.concatenate([MASTERS[1:], [GREY]])
    with colour_science() as colour:
        expected = colour.delta_E(masters, BATCHES, method=method, **theirs)
    assert difference(name, masters, BATCHES, angles=ANGLES, **ours).delta_e == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize("name", FORMULAS)
def test_arrays_score_as_their_pairs_do_one_by_one(name):
    together = difference(name, MASTERS[0], BATCHES[:3], angles=ANGLES)
    for index, batch in enumerate(BATCHES[:3]):
        alone = difference(name, MASTERS[0], batch, angles=ANGLES)
        for field in fields(alone):
            assert getattr(together, field.name)[index] == pytest.approx(getattr(alone, field.name))


@pytest.mark.parametrize("name", FORMULAS)
def test_each_k_factor_acts_and_terms_agree(name):
    def scored(k):
        return difference(name, MASTERS, BATCHES, angles=ANGLES, k=k).delta_e

    assert scored((2, 2, 2)) == pytest.approx(scored((1, 1, 1)) / 2)
    parts = formulas.terms(name, MASTERS, BATCHES, angles=ANGLES)
    for k in ((2, 1, 1), (1, 2, 1), (1, 1, 2)):
        assert scored(k).mean() < 0.97 * scored((1, 1, 1)).mean()
        assert parts.delta_e(k) == pytest.approx(scored(k))


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize(
    ("master", "batch", "advice"),
    [
        (RED, RED + np.array([2, 0.02, 0]), "too light"),
        (RED, RED - np.array([2, 0, 0]), "too dark"),
        (RED, RED * [1, 1.05, 1.05], "too saturated"),
        (RED, RED + np.array([0, -1, 2]), "too yellow"),
        (GREY, GREY + np.array([0.05, 0, -1]), "too blue"),
    ],
)
def test_advice_names_what_moved(name, master, batch, advice):
    found = difference(name, master, batch, angles=ANGLES)
    assert {main_cause(found, index, master) for index in range(6)} == {advice}


@pytest.mark.parametrize("name", FORMULAS)
def test_equal_colours_differ_by_nothing_and_mean_weights_are_symmetric(name):
    for colours in (RED, GREY):
        assert difference(name, colours, colours, angles=ANGLES).maximum == pytest.approx(
            0, abs=1e-9
        )
    there = difference(name, MASTERS, BATCHES, angles=ANGLES, weights="mean")
    back = difference(name, BATCHES, MASTERS, angles=ANGLES, weights="mean")
    assert there.delta_e == pytest.approx(back.delta_e)


@given(arrays(float, (2, 6, 3), elements=st.floats(-600, 600)), st.sampled_from(list(FORMULAS)))
def test_a_defined_difference_is_finite_in_every_field(labs, name):
    found = difference(name, *labs, angles=ANGLES)
    defined = ~np.isnan(found.delta_e)
    for field in fields(found):
        assert np.isfinite(getattr(found, field.name)[defined]).all()
    assert np.isfinite(formulas.shares(found)[defined]).all()


@pytest.mark.parametrize(
    ("name", "colour"),
    [
        ("osa-gp", (0.2, 0, 0)),
        ("osa-gpe", (0.2, 0, 0)),
        ("osa-gpe", (230, 0, 0)),
        ("cam02-ucs", (230, 0, 0)),
        ("cam02-scd", (2, 0, 30)),
        ("cieluv", (2, -40, 0)),
    ],
)
def test_an_undefined_colour_gives_no_number(name, colour):
    assert np.isnan(one(name, colour, (50, 0, 0)))
    assert np.isnan(one(name, (50, 0, 0), colour))
    assert np.isnan(one(name, colour, colour))
    assert one(name, (180, 1, 1), (181, 1, 1)) > 0


@pytest.mark.parametrize("name", FORMULAS)
def test_every_parameter_acts(name):
    defaults = resolve_parameters(name)
    before = difference(name, MASTERS, BATCHES, angles=ANGLES).delta_e
    for parameter, value in defaults.items():
        changed = {parameter: "dark" if parameter == "surround" else value * 2}
        after = difference(name, MASTERS, BATCHES, angles=ANGLES, parameters=changed).delta_e
        assert np.abs(after - before).max() > 1e-3, parameter


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("cmc", {"preset": "textile"}, "preset must be guo"),
        ("bfd", {"preset": "guo"}, "Unknown parameter"),
        ("cie94", {"l": 0}, "l must be from"),
        ("cam02-ucs", {"surround": 1.0}, "average or dim or dark"),
        ("din6175-2", {"g_a": "x"}, "must be a number"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, cause):
    with pytest.raises(ColourError, match=cause):
        resolve_parameters(name, parameters)


def test_adaptation_agrees_with_the_library():
    xyz, old, new = [20, 30, 10], formulas.white_point("A"), formulas.white_point("D65")
    with colour_science() as colour:
        expected = colour.adaptation.chromatic_adaptation_VonKries(xyz, old, new, "CAT02")
    assert adapt(xyz, old, new) == pytest.approx(expected)


def test_one_grey_under_two_corners_of_a_booth_has_no_difference():
    left, right = np.array([580, 560, 370]), np.array([500, 490, 340])
    first, second, white = booth_pair(0.5 * left, left, 0.5 * right, right)
    assert first == pytest.approx([76.0693, 0, 0], abs=1e-4)
    assert second == pytest.approx(first)
    assert white == pytest.approx([540 / 5.25, 100, 355 / 5.25])


def test_neither_threads_nor_the_librarys_scale_move_a_result():
    names = ["cieluv", "cam02-ucs", "din99d", "ciede2000"] * 10

    def scored(name):
        return difference(name, MASTERS, BATCHES, angles=ANGLES).delta_e.tolist()

    expected = list(map(scored, names))
    with colour_science() as colour:
        pass
    with colour.domain_range_scale("1"), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(scored, names)) == expected
        assert colour.get_domain_range_scale() == "1"


def test_the_library_loads_only_when_needed_and_leaves_no_trace():
    script = """
import sys, warnings, numpy, formulas
labs = numpy.full((2, 6, 3), 40.0)
formulas.difference("audi2000", *labs, angles=formulas.ANGLES)
assert not {"colour", "scipy"} & set(sys.modules)
before = numpy.get_printoptions(), list(warnings.filters), numpy.geterr()
formulas.difference("cam02-ucs", *labs, angles=formulas.ANGLES)
assert before == (numpy.get_printoptions(), warnings.filters, numpy.geterr())
assert not [name for name, module in sys.modules.items() if "MagicMock" in str(type(module))]
"""
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", script], capture_output=True, cwd=PROJECT_ROOT
    )
    assert (done.returncode, done.stderr) == (0, b"")
