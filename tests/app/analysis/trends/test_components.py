import numpy as np
import pytest

import formulas
from app.analysis.trends.components import component_limits
from app.scoring import examples
from app.scoring.reading import Reading
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from tests.support.readings import ANGLES, GREY_S_L, TOLERANCE, grey

RED = grey(at={angle: [40.0, 30.0, 40.0] for angle in ANGLES})


def limits_of(reading, **tolerance):
    return component_limits(Reading(**reading), Tolerance(**TOLERANCE | tolerance))


def test_a_limit_is_the_weight_times_k_times_the_tighter_limit():
    limits = limits_of(grey(), k={"l": 2}, average=3.0)
    assert limits.upper[:, 0] == pytest.approx(GREY_S_L * 2 * 2.0)
    assert limits.lower[:, 0] == pytest.approx(-GREY_S_L * 2 * 2.0)


def test_the_chroma_limit_follows_the_published_weight():
    # Without flop SC = 0.014 C + 0.27 (Melgosa et al. 2014), and this red's chroma is 50.
    assert limits_of(RED).upper[:, 3] == pytest.approx(1.4 * (0.014 * 50 + 0.27))


@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize(("share", "verdict"), [(0.999, "pass"), (1.001, "fail")])
def test_a_batch_fails_just_past_a_limit(column, share, verdict):
    master, tolerance = Reading(**examples.MASTER_READING), Tolerance(**TOLERANCE)
    limits = component_limits(master, tolerance)
    lab = limits.master_lab + share * limits.lower[:, column, None] * np.eye(3)[column]
    batch = Reading(**grey(at=dict(zip(ANGLES, lab.tolist(), strict=True))))
    assert score([master], batch, tolerance).verdict == verdict


def test_greys_are_watched_in_a_and_b_and_colours_in_chroma_and_hue():
    assert limits_of(grey()).watched[0].tolist() == [0, 1, 2]
    assert limits_of(RED).watched[0].tolist() == [0, 3, 4]


def test_a_tighter_limit_of_the_tolerance_takes_over_at_its_angles():
    stated = [
        {"quantity": "delta_l", "angles": [45], "lower": -0.1, "upper": 9},
        {"quantity": "delta_e", "angles": [110], "upper": 1.0},
    ]
    limits = limits_of(grey(), limits=stated)
    assert limits.lower[2:, 0] == pytest.approx([-0.462, -0.1, -0.462, -0.33])
    assert limits.upper[3, 0] == pytest.approx(0.462)
    assert limits.maximum.tolist() == [2, 2, 2, 2, 2, 1]


@pytest.mark.parametrize(
    ("formula", "limit"), [("audi2000", 1e-9), *((name, 1e6) for name in formulas.FORMULAS)]
)
def test_every_formula_gives_usable_limits_even_at_the_extremes(formula, limit):
    for reading in (grey(0.5), RED):
        limits = limits_of(reading, formula=formula, average=limit, maximum=limit)
        assert np.isfinite([limits.lower, limits.upper]).all()
        assert (limits.lower < 0).all()
        assert (limits.upper > 0).all()
