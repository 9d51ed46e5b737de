import math

import numpy as np
import pytest

from formulas import ANGLES, COEFFICIENT_SETS, ColourError, audi2000, audi2000nf, stress
from tests.support.audi_pairs import audi_pairs
from tests.support.worked_cases import WORKED_CASES

# Its lightness flop is 8, 8, 1, 0, 1/8 and 1/8 per degree; its chroma is 50 throughout.
MASTER = np.array([[lightness, 30.0, 40.0] for lightness in (150, 140, 60, 40, 40, 35.625)])
BATCH = np.add(MASTER, [[1.0, -0.5, 0.25 * row] for row in range(6)])


def by_angle(values):
    return np.array([values[str(angle)] for angle in ANGLES])


def test_worked_cases():
    cases = WORKED_CASES
    assert len(cases) == 4
    for case in cases:
        found = audi2000(by_angle(case["master"]), by_angle(case["batch"]))
        weights = np.stack([found.s_l, found.s_c, found.s_h], axis=-1)
        assert weights == pytest.approx(by_angle(case["s_l_s_c_s_h"]), abs=1e-6)
        assert found.delta_e == pytest.approx(by_angle(case["delta_e"]), abs=1e-6)
        assert found.average == pytest.approx(case["average"], abs=1e-6)
        assert found.maximum == pytest.approx(case["maximum"], abs=1e-6)


def test_audis_own_tolerances_give_stress_12_38():
    centres, samples = audi_pairs()
    assert len(centres) == 150
    delta_e = audi2000nf(centres, samples).delta_e
    assert stress(delta_e, np.ones(150)) == pytest.approx(12.38, abs=0.005)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("original", (1.0, 2 / 3, 0.002, 0.33, 1.2, 0.5, 1)),
        ("original-power", (1.0, 2 / 3, 0.002, 0.33, 1.2, 0.5, 0.65)),
        ("2014-stress", (1.1, 0.50, 0.010, 0.01, 1.0, 1.0, 1)),
        ("2014-wstress", (0.9, 0.67, 0.005, 0.15, 0.8, 0.9, 1)),
        ("2014-wstress-power", (0.9, 0.67, 0.005, 0.15, 0.8, 0.9, 0.82)),
    ],
)
def test_each_coefficient_set_scores_a_lightness_step(name, published):
    a1, a2, a3, a4, a5, a6, power = published
    slopes_and_flops = zip((a5, a1, a1, a1, a1, a6), (8, 8, 1, 0, 1 / 8, 1 / 8), strict=True)
    expected = [(slope * flop**a2 + a3 * 50 + a4) ** -power for slope, flop in slopes_and_flops]
    for coefficients in (name, COEFFICIENT_SETS[name]):
        found = audi2000(MASTER, np.add(MASTER, [1, 0, 0]), coefficients=coefficients)
        assert found.delta_e == pytest.approx(expected)
        assert found.average == pytest.approx(sum(expected) / 6)


def test_each_k_factor_divides_its_own_term():
    found = audi2000(MASTER, BATCH, k=(2, 3, 5))
    plain = audi2000(MASTER, BATCH)
    terms = [plain.delta_l / plain.s_l / 2, plain.delta_c / 0.97 / 3, plain.delta_h / 0.5 / 5]
    assert found.delta_e == pytest.approx(np.linalg.norm(terms, axis=0))


def test_five_angles_score_as_they_do_among_six():
    five, six = audi2000(MASTER[1:], BATCH[1:]), audi2000(MASTER, BATCH)
    assert five.delta_e == pytest.approx(six.delta_e[1:])
    assert five.average == pytest.approx(six.delta_e[1:].mean())


@pytest.mark.parametrize("formula", [audi2000, audi2000nf])
def test_mean_weights_are_the_mean_of_each_samples_own(formula):
    other = MASTER * np.linspace(0.5, 1.2, 6)[:, None]
    mean, first, second = (
        formula(MASTER, other, weights="mean"),
        formula(MASTER, other),
        formula(other, MASTER),
    )
    for name in ("s_l", "s_c", "s_h"):
        expected = (getattr(first, name) + getattr(second, name)) / 2
        assert getattr(mean, name) == pytest.approx(expected)


def test_without_flop_weights_follow_the_masters_chroma_and_are_not_averaged():
    coloured = audi2000nf([50, 30, 40], [51, 60, 80])
    assert (coloured.s_l, coloured.s_c, coloured.s_h) == pytest.approx((0.43, 0.97, 0.5))
    assert coloured.average == coloured.maximum == pytest.approx(math.hypot(1 / 0.43, 50 / 0.97))
    grey = audi2000nf([50, 0, 0], [50, 0, 0])
    assert (grey.s_c, grey.s_h) == pytest.approx((0.27, 0.30))


@pytest.mark.parametrize(
    ("master", "batch", "delta_h"),
    [
        ((40, 4, 80), (50, 5, 101), 0.0444444),
        ((50, 5, 101), (40, 4, 80), -0.0444444),
        ((50, 10, -1), (50, 10, 1), 2),
        ((50, -10, 1), (50, -10, -1), 2),
        ((50, 0, 0), (50, 3, 4), 0),
    ],
)
def test_hue_difference_keeps_its_sign_around_the_circle(master, batch, delta_h):
    found = audi2000nf(master, batch)
    assert found.delta_h == pytest.approx(delta_h, abs=1e-7)
    assert [found.delta_l, found.delta_a, found.delta_b] == list(np.subtract(batch, master))


def test_nearly_equal_hues_do_not_round_into_nan():
    found = audi2000nf((76.62311359, 0.81274256, 4.01990717), (76.12591697, 0.82627158, 4.08682309))
    # The pair's known CIE94 value checks the components.
    chroma = math.hypot(0.81274256, 4.01990717)
    cie94 = math.hypot(
        found.delta_l, found.delta_c / (1 + 0.045 * chroma), found.delta_h / (1 + 0.015 * chroma)
    )
    assert cie94 == pytest.approx(0.500526, abs=1e-6)


@pytest.mark.parametrize(
    ("master", "batch", "options", "cause"),
    [
        (MASTER[:3], BATCH[:3], {}, "six angles, or five without -15°, not 3"),
        (MASTER[0], BATCH[0], {}, "not 1"),
        (MASTER, BATCH[1:], {}, "master has 6 angles but the batch has 5"),
        (MASTER, BATCH[:1], {}, "master has 6 angles but the batch has 1"),
        (MASTER[:, :2], BATCH, {}, r"master_lab must have shape \(..., 3\)"),
        ([MASTER] * 2, [BATCH] * 3, {}, "shapes that do not match"),
        (MASTER, BATCH * np.nan, {}, "batch_lab must be finite"),
        (MASTER * np.inf, BATCH, {}, "master_lab must be finite"),
        (MASTER * 1e200, BATCH, {}, "too large"),
        (MASTER, BATCH, {"k": (1, 1)}, "three factors"),
        (MASTER, BATCH, {"k": (1, 0, 1)}, "kC must be from"),
        (MASTER, BATCH, {"k": (np.inf, 1, 1)}, "kL must be from"),
        (MASTER, BATCH, {"k": (1, 1, np.nan)}, "kH must be from"),
        (MASTER, BATCH, {"weights": "batch"}, "'master' or 'mean'"),
        (MASTER, BATCH, {"coefficients": "newest"}, "Unknown coefficient set"),
    ],
)
def test_what_cannot_be_scored_is_refused(master, batch, options, cause):
    with pytest.raises(ColourError, match=cause):
        audi2000(master, batch, **options)
