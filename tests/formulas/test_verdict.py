import numpy as np
import pytest

from formulas import ColourError, audi2000, audi2000nf
from formulas.verdict import describe_error, judge, main_cause, shares, within

RED, YELLOW, BLUE = (40, 55, 25), (80, 0, 70), (30, 5, -40)
BLUISH_SILVER, GREY = (90, -0.7, -1.5), (50, 0, 0)


def test_on_the_limit_passes_and_nothing_undefined_does():
    values = [2.0, np.nextafter(2.0, 3), np.nan, np.inf, -np.inf]
    assert within(values, 2.0).tolist() == [True, False, False, False, False]
    assert not within(1.0, np.nan)


@pytest.mark.parametrize(
    ("average", "maximum", "flags"),
    [
        (0.5, 1.0, "valid average_ok maximum_ok passed"),
        (0.75, 1.5, "valid average_ok maximum_ok passed"),
        (0.76, 1.0, "valid average_ok maximum_ok passed marginal"),
        (0.5, 1.51, "valid average_ok maximum_ok passed marginal"),
        (1.0, 2.0, "valid average_ok maximum_ok passed marginal"),
        (1.0001, 1.5, "valid maximum_ok"),
        (0.9, 2.0001, "valid average_ok"),
        (np.nan, 1.0, "maximum_ok"),
        (0.5, np.inf, "average_ok"),
    ],
)
def test_a_pass_needs_both_limits(average, maximum, flags):
    found = judge(average, maximum, average_limit=1, maximum_limit=2, warning=0.75)
    names = ("valid", "average_ok", "maximum_ok", "passed", "marginal")
    assert [name for name in names if getattr(found, name)] == flags.split()


def test_nothing_is_marginal_without_a_warning_band():
    found = judge([1, 3], [2, 3], average_limit=1, maximum_limit=2)
    assert found.passed.tolist() == [True, False]
    assert found.marginal.tolist() == [False, False]


def test_a_warning_in_percent_is_refused():
    with pytest.raises(ColourError, match="warning must be from 0 to 1"):
        judge(1, 1, average_limit=1, maximum_limit=2, warning=80)


def test_shares_split_the_squared_difference():
    # At chroma 50, SL is 0.43 and SC 0.97: the terms are 3 and 4, or 3 and 1 with kC = 4.
    master, batches = [50, 50, 0], [[50 + 3 * 0.43, 50 + 4 * 0.97, 0], [50, 50, 0]]
    for k, expected in (((1, 1, 1), [0.36, 0.64, 0]), ((1, 4, 1), [0.9, 0.1, 0])):
        found = shares(audi2000nf(master, batches, k=k), k)
        assert found == pytest.approx(np.array([expected, [0, 0, 0]]))


@pytest.mark.parametrize(
    ("component", "master", "positive", "negative"),
    [
        ("l", RED, "too light", "too dark"),
        ("a", BLUE, "too red", "too green"),
        ("b", RED, "too yellow", "too blue"),
        ("c", RED, "too saturated", "too dull"),
        ("c", BLUISH_SILVER, "too blue", "too yellow"),
        ("c", (50, 1e-14, 0), "too saturated", "too dull"),
        ("h", GREY, "off in hue", "off in hue"),
        ("h", RED, "too yellow", "too blue"),
        ("h", YELLOW, "too green", "too red"),
        ("h", BLUE, "too red", "too green"),
    ],
)
def test_errors_in_an_operators_words(component, master, positive, negative):
    assert describe_error(component, 0.5, master) == positive
    assert describe_error(component, -0.5, master) == negative
    assert describe_error(component, 0.0, master) == "on target"


@pytest.mark.parametrize(("component", "delta"), [("e", 1.0), ("l", np.nan)])
def test_what_has_no_words_is_refused(component, delta):
    with pytest.raises(ColourError):
        describe_error(component, delta, RED)


@pytest.mark.parametrize(
    ("colour", "shift", "k", "words"),
    [
        (RED, (-2, 0.5, 0.2), (1, 1, 1), "too dark"),
        (RED, (-2, -2.2, -1), (1, 1, 1), "too dark"),
        (RED, (-2, -2.2, -1), (4, 1, 1), "too dull"),
        (YELLOW, (0.1, 2, 0), (1, 1, 1), "too red"),
        (GREY, (0.1, -1, 0.2), (1, 1, 1), "too green"),
        (BLUISH_SILVER, (0, 1.4, 6), (1, 1, 1), "too yellow"),
        (GREY, (0, 0, 0), (1, 1, 1), "on target"),
    ],
)
def test_the_main_cause_is_the_largest_weighted_term(colour, shift, k, words):
    master = np.tile(np.array(colour, dtype=float), (6, 1))
    batch = master.copy()
    batch[5] += shift
    found = audi2000(master, batch, k=k)
    assert main_cause(found, 5, master, k) == words
    assert main_cause(found, 5, master[5], k) == words
