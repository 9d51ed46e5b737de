"""Against the worked examples of the NIST/SEMATECH e-Handbook of Statistical Methods."""

import numpy as np
import pytest

from app.analysis.trends import statistics

FLOW_RATES = np.array([49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1])
EWMA_DATA = np.array([52.0, 47.0, 53.0, 49.3, 50.1, 47.0, 51.0, 50.1, 51.2, 50.5, *FLOW_RATES])
EWMA_PUBLISHED = [
    *(50.60, 49.52, 50.56, 50.18, 50.16, 49.21, 49.75, 49.85, 50.26, 50.33),
    *(50.11, 49.36, 49.52, 50.05, 49.38, 49.92, 50.73, 51.23, 51.94, 51.99),
]


def test_individuals_limits_match_section_6_3_2_2():
    limits = statistics.individuals_limits(FLOW_RATES)
    found = (limits.centre, limits.lower, limits.upper)
    assert found == pytest.approx((50.81, 45.8159, 55.8041), abs=1e-4)
    ranges = statistics.moving_range_limits(FLOW_RATES)
    assert (ranges.centre, ranges.lower, ranges.upper) == pytest.approx(
        (1.8778, 0, 6.135), abs=5e-4
    )


def test_ewma_and_its_limits_match_section_6_3_2_4():
    assert statistics.ewma(EWMA_DATA, 0.3, 50).tolist() == pytest.approx(EWMA_PUBLISHED, abs=0.005)
    limits = statistics.ewma_limits(50, 2.0539, 0.3)
    assert (limits.lower, limits.upper) == pytest.approx((47.4115, 52.5884), abs=1e-4)


@pytest.mark.parametrize(
    ("sigma", "expected"),
    [(statistics.sigma_within, (1.5321, 1.4550)), (statistics.sigma_overall, (1.5642, 1.4855))],
)
def test_capability_matches_the_shewhart_package(sigma, expected):
    """Figures from shewhart 0.1.1, whose untabulated d2 is 0.03 % larger."""
    found = statistics.capability_indices(EWMA_DATA.mean(), sigma(EWMA_DATA), 40.76, 59.24)
    assert found == pytest.approx(expected, rel=4e-4)


def test_readings_without_spread_have_no_capability():
    same = np.full(30, 0.1)
    assert statistics.capability_indices(0.1, statistics.sigma_overall(same), -1, 1) == (None, None)
