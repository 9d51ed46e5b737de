import json

import numpy as np
import pytest

from formulas import (
    ANGLES,
    FIVE_ANGLES,
    FORMULAS,
    Coefficients,
    ColourError,
    audi2000,
    audi2000nf,
    difference,
    resolve_parameters,
)

MASTER = np.linspace([130, 40, -20], [30, 10, -8], 6)
BATCH = np.add(MASTER, [1, -0.5, 0.7])


def test_a_set_and_single_values_resolve_to_plain_numbers():
    pinned = resolve_parameters("audi2000", {"coefficients": "2014-wstress", "a4": 1})
    assert pinned == {"a1": 0.9, "a2": 0.67, "a3": 0.005, "a4": 1, "a5": 0.8, "a6": 0.9, "power": 1}


@pytest.mark.parametrize("name", FORMULAS)
def test_pinned_parameters_survive_storage_and_score_the_same(name):
    pinned = resolve_parameters(name, None)
    stored = json.loads(json.dumps(pinned))
    assert resolve_parameters(name, stored) == pinned
    by_default = difference(name, MASTER, BATCH, angles=ANGLES)
    replayed = difference(name, MASTER, BATCH, angles=ANGLES, parameters=stored)
    assert replayed.delta_e.tolist() == by_default.delta_e.tolist()


def test_options_reach_audi2000():
    options = {"k": (2, 1, 3), "weights": "mean"}
    pair = MASTER[1:], BATCH[1:]
    found = difference("audi2000", *pair, angles=FIVE_ANGLES, parameters={"a1": 2}, **options)
    expected = audi2000(*pair, coefficients=Coefficients(a1=2), **options)
    assert found.delta_e.tolist() == expected.delta_e.tolist()


@pytest.mark.parametrize("angles", [(45,), (25, 45, 75), ANGLES])
def test_audi2000nf_scores_any_angles(angles):
    options = {"k": (2, 1, 3), "weights": "mean"}
    master, batch = MASTER[: len(angles)], BATCH[: len(angles)]
    expected = [audi2000nf(*pair, **options).delta_e for pair in zip(master, batch, strict=True)]
    found = difference("audi2000nf", master, batch, angles=angles, **options)
    assert found.delta_e == pytest.approx(expected)
    assert found.maximum == pytest.approx(max(expected))


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("audi3000", None, "Unknown formula 'audi3000'"),
        ("audi2000", {"a7": 1}, "Unknown parameter 'a7'"),
        ("audi2000nf", {"a1": 1}, "takes none"),
        ("audi2000", {"coefficients": 1.0}, "Unknown coefficient set"),
        ("audi2000", {"a1": "big"}, "a1 must be a number"),
        ("audi2000", {"a1": True}, "a1 must be a number"),
        ("audi2000", {"a2": np.nan}, "a2 must be from"),
        ("audi2000", {"a3": 10**400}, "a3 must be from"),
        ("audi2000", {"a4": 0}, "a4 must be from"),
        ("audi2000", {"power": -1}, "power must be from"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, cause):
    with pytest.raises(ColourError, match=cause):
        resolve_parameters(name, parameters)
    with pytest.raises(ColourError, match=cause):
        difference(name, MASTER, BATCH, angles=ANGLES, parameters=parameters)


@pytest.mark.parametrize(
    ("angles", "rows", "cause"),
    [
        ((45,), 1, "AUDI2000 needs the angles"),
        ((25, 45, 75), 3, "not 25°, 45°, 75°"),
        (ANGLES[:5], 5, "only -15° may be missing"),
        (ANGLES[::-1], 6, "in that order"),
        (FIVE_ANGLES, 6, "a row per angle"),
        ((45, 45), 2, "repeated"),
        ((), 0, "At least one angle"),
    ],
)
def test_angles_that_audi2000_cannot_use_are_refused(angles, rows, cause):
    with pytest.raises(ColourError, match=cause):
        difference("audi2000", MASTER[:rows], BATCH[:rows], angles=angles)
