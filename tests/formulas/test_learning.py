from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

import formulas
from formulas.studies import learning
from formulas.studies.learning import Limits, Verdicts, fit_limits, held_out_passes, wilson
from tests.support.simulated_judgements import EYES, SILVER, judged_batches

PRESENT = Limits((1, 1, 1), 1.4, 2.0)


def verdicts_on(batches, parts=None):
    terms = [formulas.terms("audi2000", SILVER, lab, angles=formulas.ANGLES) for lab, _ in batches]
    return Verdicts.of(terms, [not ok for _, ok in batches], parts or range(len(batches)))


@pytest.fixture(scope="module")
def verdicts():
    return verdicts_on(judged_batches(400))


def test_the_fit_recovers_how_far_each_term_may_go(verdicts):
    found = fit_limits(verdicts, PRESENT, false_accept_cost=1)
    expected = np.multiply(EYES.k, EYES.threshold)
    assert np.multiply(found.k, found.maximum) == pytest.approx(expected, rel=0.08)


def test_cross_validation_foretells_the_errors_on_new_parts(verdicts):
    foretold = verdicts.error_rates(held_out_passes(verdicts, PRESENT, 3))
    new = verdicts_on(judged_batches(2000, seed=1))
    found = new.error_rates(new.passed(fit_limits(verdicts, PRESENT, 3)))
    for rate, interval, before in zip(
        found, foretold, new.error_rates(new.passed(PRESENT)), strict=True
    ):
        assert interval.low <= rate.rate <= interval.high
        assert rate.rate < before.rate


def test_dearer_false_accepts_tighten_the_limits(verdicts):
    maxima = [fit_limits(verdicts, PRESENT, cost).maximum for cost in (1, 3, 30)]
    assert maxima[0] > maxima[1] > maxima[2]


def test_what_is_held_out_has_no_effect_on_the_fit(verdicts):
    used = np.arange(400) >= 100
    flipped = replace(verdicts, rejected=verdicts.rejected ^ ~used)
    assert fit_limits(flipped, PRESENT, 3, used) == fit_limits(verdicts, PRESENT, 3, used)
    assert fit_limits(flipped, PRESENT, 3) != fit_limits(verdicts, PRESENT, 3)


def test_repeated_readings_share_a_fold_and_do_not_narrow_the_intervals(monkeypatch):
    batches = judged_batches(40)
    once, thrice = verdicts_on(batches), verdicts_on(batches * 3, [*range(40)] * 3)
    expected = once.error_rates(held_out_passes(once, PRESENT, 3))
    fitted_on = []

    def watched(*arguments, used):
        fitted_on.append(used.reshape(3, 40))
        return fit_limits(*arguments, used=used)

    monkeypatch.setattr(learning, "fit_limits", watched)
    found = thrice.error_rates(held_out_passes(thrice, PRESENT, 3))
    assert [(used == used[0]).all() and used[0].sum() for used in fitted_on] == [32] * 5
    for ours, single in zip(found, expected, strict=True):
        assert (ours.readings, *ours[2:]) == pytest.approx((3 * single.readings, *single[2:]))


def test_a_direction_that_nobody_judged_is_not_loosened():
    steps = np.linspace(0.1, 12, 60)
    lighter = verdicts_on([(SILVER + np.array([step, 0, 0]), step < 5) for step in steps])
    found = fit_limits(lighter, PRESENT, 3)
    assert found.k[0] * found.maximum > 3 * PRESENT.maximum
    for k in found.k[1:]:
        assert k * found.maximum <= PRESENT.maximum
        assert k * found.average <= PRESENT.average


def test_the_limit_stops_at_the_furthest_accepted_part():
    steps = [*np.linspace(0.1, 0.3, 20), *np.linspace(8, 9, 20)]
    apart = verdicts_on([(SILVER + np.array([step, 0, 0]), step < 1) for step in steps])
    assert apart.use(fit_limits(apart, PRESENT, 1))[19] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("errors", "count"), [(0, 12), (3, 40), (10, 10)])
def test_the_interval_is_wilsons(errors, count):
    expected = binomtest(errors, count).proportion_ci(method="wilson")
    assert wilson(errors / count, count) == pytest.approx(expected, abs=1e-6)
