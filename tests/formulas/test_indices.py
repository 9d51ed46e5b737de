import numpy as np
import pytest

from formulas import ANGLES, ColourError, flop_index, stress


def greys(*lightnesses):
    return [[lightness, 0, 0] for lightness in lightnesses]


def test_flop_index_takes_its_three_angles_wherever_they_are():
    assert flop_index(greys(140, 130, 99, 60, 40, 35), ANGLES) == pytest.approx(12.4685, abs=5e-5)
    assert flop_index(greys(35, 130, 60), (110, 15, 45)) == pytest.approx(12.4685, abs=5e-5)


@pytest.mark.filterwarnings("error")
def test_flop_index_is_zero_without_flop_and_undefined_on_a_black_face():
    paints = [greys(50, 50, 50), greys(40, 50, 60), greys(0, 0, 0), greys(9, 0, 1)]
    np.testing.assert_array_equal(flop_index(paints, (15, 45, 110)), [0, 0, 0, np.nan])


def test_flop_index_names_a_missing_angle():
    with pytest.raises(ColourError, match="missing: 110°"):
        flop_index(greys(130, 60, 40), (15, 45, 75))


def test_stress_is_the_sine_of_the_angle_between_computed_and_visual():
    assert stress([1, 2, 3], [2, 4, 6]) == pytest.approx(0, abs=1e-12)
    assert stress([3, 4], [1, 0]) == pytest.approx(80)


def test_a_weight_counts_as_copies_of_its_pair():
    expected = stress([1, 1, 1, 2], [2, 2, 2, 1])
    assert stress([1, 2], [2, 1], weights=[3, 1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], []), "needs a pair"),
        (([0, 0], [1, 1]), "needs a pair"),
        (([1, 2], [1]), "delta_v has shape"),
        (([1, np.nan], [1, 1]), "finite"),
        (([1, 2], [1, 1], [1, -1]), "weights must not be negative"),
    ],
)
def test_stress_refuses_what_it_cannot_rank(arguments, cause):
    with pytest.raises(ColourError, match=cause):
        stress(*arguments)
