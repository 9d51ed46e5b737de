import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.analysis.trends.drift import Episode, Watch
from benchmarks import drift_alarm

LIMIT = np.ones((1, 3))


def turns(shares, cuts=()):
    """(reading, rule or None) for one lightness chart whose limit is 1."""
    values = np.zeros((len(shares), 1, 3))
    values[:, 0, 0] = shares
    watch = Watch(values[:0], values[:0], Episode())
    return [
        (start + turn.index, turn.signal and turn.signal.rule)
        for start, batch in zip([0, *cuts], np.split(values, cuts), strict=True)
        for turn in watch.feed(batch, -LIMIT, LIMIT)
    ]


def test_a_step_is_one_episode_from_its_13th_reading_until_50_calm_ones():
    shares = [0] * 100 + [-0.6] * 200 + [0] * 100
    assert turns(shares) == [(112, "shift"), (300 + 12 + 49, None)]


def test_two_bad_bodies_are_no_drift():
    assert turns([0] * 100 + [5] * 12 + [0] * 100) == []


def test_a_correction_towards_the_master_is_no_drift():
    assert turns([0.6] * 100 + [0] * 100) == []


def test_a_line_that_starts_near_its_limit_needs_no_baseline():
    assert turns([0.8] * 40) == [(24, "near_limit")]


def test_a_level_that_hovers_at_the_threshold_raises_one_alarm():
    assert turns([0] * 100 + ([0.55] * 60 + [0.45] * 60) * 5) == [(112, "shift")]


@given(st.lists(st.integers(0, 700), max_size=30).map(sorted))
def test_the_outcome_does_not_depend_on_the_batches(cuts):
    noise = np.random.default_rng(1).normal(0, 0.1, 700)
    shares = noise + np.repeat([0, 0, 0.9, 0, -0.7, 0, 0], 100)
    assert len(turns(shares)) == 4
    assert turns(shares, cuts) == turns(shares)


@pytest.mark.parametrize("line", [drift_alarm.USUAL, drift_alarm.BODIES], ids=["lots", "zones"])
def test_a_stable_line_raises_under_one_alarm_in_1000_readings(line):
    assert drift_alarm.report_stable(line, runs=7)


def test_a_slow_drift_is_caught_before_its_first_fail():
    assert drift_alarm.report_drift(drift_alarm.USUAL, 0.005, stable=200, runs=8)
