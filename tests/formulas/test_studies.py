import numpy as np
import pytest
from scipy import stats

from formulas import ColourError, Terms, stress
from formulas.studies import acceptability, agreement, observers
from formulas.studies.folds import held_out_masks
from formulas.studies.observers import Answers


def answers(*rows):
    view, observer, value = zip(*rows, strict=True)
    return Answers(np.array(view), np.array(observer), np.array(value, dtype=float))


def test_the_papers_wstress_leaves_the_weights_out_of_its_factor():
    # F = 5/3, so the residuals are -2/3 and 1/3: (3 x 4/9 + 1/9) / (4 x 25/9) = 0.13.
    found = stress([1, 2], [1, 1], [3, 1], scale_weights=[1, 1])
    assert found == pytest.approx(100 * 0.13**0.5)


def test_full_agreement_gets_the_weight_of_the_closest_other_pair():
    found = agreement.spread_weights(np.array([2.0, 3, 4]), np.array([0.5, 0, 2]))
    assert found == pytest.approx([1, 1.5, 0.5])


def test_the_line_is_least_squares_and_absent_for_a_constant():
    delta_e, delta_v = np.array([1.0, 2, 4, 7]), np.array([1.5, 1.7, 3, 3.1])
    expected = stats.linregress(delta_e[[0, 0, 1, 2, 3]], delta_v[[0, 0, 1, 2, 3]])
    found = agreement.best_line(delta_e, delta_v, np.array([2.0, 1, 1, 1]))
    assert found == pytest.approx((expected.rvalue, expected.slope, expected.intercept))
    assert agreement.best_line(delta_e, np.full(4, 1.02), np.ones(4)) == (None, None, None)


def test_outliers_are_found_among_their_own_view_or_among_all():
    small = [(0, n, value) for n, value in enumerate([1, 1.1, 1.2, 1.3, 3])]
    large = [(1, n, value) for n, value in enumerate([5, 5, 6, 6, 7])]
    given = answers(*small, *large)
    assert np.flatnonzero(observers.outliers(given)).tolist() == [4]
    assert not observers.outliers(given, per_view=False).any()


def test_an_observer_counts_once_however_often_they_repeat():
    mean, deviation = observers.panel_mean(answers((0, 0, 1), (0, 0, 3), (0, 1, 4), (1, 1, 9)), 3)
    np.testing.assert_allclose(mean, [3, 9, np.nan])
    np.testing.assert_allclose(deviation, [2**0.5, np.nan, np.nan])


def test_variability_compares_repeats_with_their_mean_and_observers_with_the_panel():
    given = answers((0, 0, 1), (1, 0, 2), (0, 1, 4), (1, 1, 1), (0, 0, 3), (1, 0, 2))

    def sine(first, second):
        cosine = np.dot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)
        return 100 * np.sqrt(1 - cosine**2)

    first, second = observers.variability(given, 2)
    assert first.intra == pytest.approx((sine([1, 2], [2, 2]) + sine([3, 2], [2, 2])) / 2)
    assert first.inter == pytest.approx(sine([2, 2], [3, 1.5]))
    assert (second.intra, second.inter) == (None, pytest.approx(sine([4, 1], [3, 1.5])))


def test_a_grey_scale_needs_five_grades():
    with pytest.raises(ColourError, match="at least 5"):
        observers.grey_scale(np.array([1.0, 2, 3, 4, 4]), np.ones(5))


def test_the_logit_drops_unanimous_pairs():
    found = acceptability.logit_scale(np.array([0, 0.5, 0.75, 1]))
    np.testing.assert_allclose(found, [np.nan, 6, 6 + np.log(3), np.nan])


def test_regression_finds_l_and_c_or_says_that_it_cannot():
    lightness, chroma, hue = np.random.default_rng(1).normal(size=(3, 30))
    delta_v = 3 * np.sqrt((lightness / 1.81) ** 2 + (chroma / 1.09) ** 2 + hue**2)
    found = acceptability.regress_factors(Terms(lightness, chroma, hue), delta_v)
    assert found == pytest.approx((1.81, 1.09, 1))
    assert acceptability.regress_factors(Terms(lightness, chroma, 0 * hue), delta_v) is None


def test_the_curves_cross_between_the_last_pass_and_the_first_fail():
    delta_e, fails = np.array([1.0, 2, 3, 4]), np.array([0.0, 0, 1, 1])
    assert acceptability.crossing(delta_e, 1 - fails, fails) == pytest.approx(2.5)
    assert acceptability.crossing(delta_e, fails, 0 * fails) is None


def test_folds_cover_everything_once_and_never_split_a_group():
    group = np.random.default_rng(2).integers(0, 23, 200)
    masks = held_out_masks(group, (group % 2).astype(float))
    assert np.sum(masks, axis=0).tolist() == [1] * 200
    for mask in masks:
        assert not set(group[mask]) & set(group[~mask])
        assert set(group[mask] % 2) == {0, 1}
