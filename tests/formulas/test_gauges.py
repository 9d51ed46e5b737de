"""Simulated gauges whose variances are known."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy.stats import norm

from formulas.gauges import crossed, type1
from formulas.gauges.guard_band import Boundary, GaugeNoise


def simulated(random, sds, shape):
    """`sds` are in the order of `Variances`; `shape` ends in (parts, appraisers, trials)."""
    *lead, parts, appraisers, _ = shape
    sizes = [shape[-3:], (parts, appraisers, 1), (1, appraisers, 1), (parts, 1, 1)]
    return sum(random.normal(0, sd, (*lead, *size)) for sd, size in zip(sds, sizes, strict=True))


@pytest.mark.parametrize(
    ("sds", "shape"), [((0.1, 0.15, 0.3, 1), (10, 3, 3)), ((0.1, 0, 0, 1), (25, 1, 2))]
)
def test_the_variances_are_unbiased(sds, shape):
    studies = simulated(np.random.default_rng(0), sds, (2000, *shape))
    found = np.array([astuple(crossed.anova(study).variances) for study in studies])
    errors = found.std(axis=0) / math.sqrt(len(found))
    assert (abs(found.mean(axis=0) - np.square(sds)) <= 3 * errors).all()


def test_ranges_estimate_the_repeatability():
    studies = simulated(np.random.default_rng(0), (0.1, 0, 0.3, 1), (1000, 10, 3, 3))
    found = [crossed.average_and_range(study).repeatability ** 0.5 for study in studies]
    assert np.mean(found) == pytest.approx(0.1, rel=0.01)


def test_the_range_of_two_has_its_exact_moments():
    exact = 2 / math.sqrt(math.pi), math.sqrt(2 - 4 / math.pi)
    assert crossed.range_moments(2) == pytest.approx(exact, rel=1e-7)


def test_the_bias_interval_covers_the_truth_as_often_as_it_says():
    studies = np.random.default_rng(0).normal(5.02, 0.05, (3000, 25))
    found = [type1.bias(study, 5) for study in studies]
    assert np.mean([each.low < 0.02 < each.high for each in found]) == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize("repeats", [1, 3])
def test_the_covariance_of_a_mean_is_unbiased(repeats):
    studies = simulated(np.random.default_rng(0), (0.2, 0.1, 0.1, 1), (2000, 10, 3, 3))
    together = np.array([[1, 0.5, -1]])
    roots = [
        GaugeNoise.measured(each[..., None, None] * together, repeats).root for each in studies
    ]
    expected = (0.04 / repeats + 0.02) * together.T @ together
    assert np.mean([root @ root.T for root in roots], axis=0) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("risk", [0.05, 0.001])
def test_a_known_noise_along_one_axis_gives_the_textbook_band(risk):
    boundary = Boundary.at(lambda differences: np.linalg.norm(differences, axis=-1), 2, 6)
    lightness = np.tile([0.1, 0, 0], 6)
    band = norm.isf(risk) * 0.1
    for covariance, on_average in (
        (np.diag(lightness**2), band / math.sqrt(6)),
        (np.outer(lightness, lightness), band),
    ):
        noise = GaugeNoise([(covariance, np.inf)])
        assert boundary.guarded_each(noise, risk) == pytest.approx([2 - band] * 6, abs=1e-4)
        assert boundary.guarded_average(noise, risk) == pytest.approx(2 - on_average, abs=1e-4)
