import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from app.core.errors import BadInput
from app.scoring.averaging import average_readings
from app.scoring.reading import Reading
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from tests.support.readings import ANGLES, TOLERANCE, flat_spectra, grey, grey_off_by
from tests.support.worked_cases import WORKED_CASES


def judged(batch, master=None, **tolerance):
    return score(
        [Reading(**master or grey())], Reading(**batch), Tolerance(**TOLERANCE | tolerance)
    )


def test_worked_cases_agree():
    for case in WORKED_CASES:
        result = judged(grey(at=case["batch"]), grey(at=case["master"]))
        found = {str(angle.angle): angle.delta_e for angle in result.angles}
        assert found == pytest.approx(case["delta_e"], abs=1e-6)
        assert result.average.value == pytest.approx(case["average"], abs=1e-6)
        assert result.maximum.value == pytest.approx(case["maximum"], abs=1e-6)


def test_one_bad_angle_fails_the_maximum_alone():
    result = judged(grey(at={"110": [49.01, 0, 0]}))
    assert (result.verdict, result.average.verdict, result.maximum.verdict) == (
        "fail",
        "pass",
        "fail",
    )
    assert result.reasons == ["Maximum 3.00 at 110° is over 2.00: too dark"]


def test_an_even_offset_fails_the_average_alone():
    result = judged(grey_off_by(1.5))
    assert (result.verdict, result.average.verdict, result.maximum.verdict) == (
        "fail",
        "fail",
        "pass",
    )
    assert result.reasons == ["Average 1.50 is over 1.40: too light at -15°"]


def test_a_value_on_the_limit_passes_and_one_just_over_is_shown_to_be_over():
    value = judged(grey_off_by(1.0)).maximum.value
    assert judged(grey_off_by(1.0), maximum=value).verdict == "pass"
    over = judged(grey_off_by(1.0004), maximum=1.0)
    assert over.reasons == ["Maximum 1.0004 at -15° is over 1.0000: too light"]


@pytest.mark.parametrize(
    ("delta_e", "verdict", "marginal"),
    [(1.1, "pass", False), (1.2, "pass", True), (1.5, "fail", False)],
)
def test_the_warning_band_flags_only_passes(delta_e, verdict, marginal):
    result = judged(grey_off_by(delta_e), warning=0.8)
    assert (result.verdict, result.marginal) == (verdict, marginal)
    assert bool(result.reasons) == (delta_e > 1.1)


def test_k_factors_and_power_apply_and_are_pinned():
    result = judged(grey_off_by(8), k={"l": 2}, parameters={"power": 0.5})
    assert result.average.value == pytest.approx(2)
    assert result.formula.parameters["power"] == 0.5
    assert result.formula.parameters["a4"] == 0.33


def without_minus_15(reading):
    return reading | {"lab": {a: lab for a, lab in reading["lab"].items() if a != "-15"}}


@pytest.mark.parametrize(
    ("batch", "cause"),
    [
        (grey(illuminant="A"), "illuminant A"),
        (grey(observer=2), "2° observer"),
        (grey(instrument_class="cs2000"), "instrument class cs2000"),
        (without_minus_15(grey()), "the batch has 15°"),
        (grey(faults=["The check tile is overdue"]), "check tile"),
    ],
)
def test_incomparable_evidence_is_invalid_even_when_its_numbers_match(batch, cause):
    result = judged(batch)
    assert result.verdict == result.average.verdict == "invalid"
    assert cause in result.reasons[0]


def test_five_angles_are_judged_against_five():
    result = judged(without_minus_15(grey_off_by(1)), without_minus_15(grey()))
    assert [angle.angle for angle in result.angles] == [15, 25, 45, 75, 110]
    assert result.average.value == pytest.approx(1)


def test_one_geometry_is_judged_without_flop():
    master, batch = (grey(instrument_class="cs2000", lab={"45": [v, 0, 0]}) for v in (50, 50.66))
    result = judged(batch, master)
    assert result.formula.name == "audi2000nf"
    assert result.maximum.value == pytest.approx(2)
    assert judged(batch, master, parameters={"power": 0.65}).verdict == "invalid"


def test_reflectance_over_100_percent_is_not_clipped():
    assert judged(flat_spectra(300)).angles[0].batch_lab == pytest.approx(
        (151.3010, 0, 0), abs=1e-4
    )


def test_averaging_gives_the_mean_and_the_spread():
    mean = average_readings([Reading(**grey_off_by(off, graininess=4 + off)) for off in (-1, 1, 0)])
    assert mean.lab["45"] == pytest.approx((50, 0, 0))
    assert (mean.repeats.count, mean.repeats.spread, mean.graininess) == pytest.approx((3, 1, 4))


def test_unlike_readings_are_not_averaged():
    with pytest.raises(BadInput, match="wavelengths"):
        average_readings([Reading(**grey()), Reading(**flat_spectra())])


labs = st.tuples(st.floats(0, 250, exclude_min=True), st.floats(-600, 600), st.floats(-600, 600))
lab_readings = st.fixed_dictionaries(dict.fromkeys(ANGLES, labs)).map(lambda lab: grey(at=lab))
spectra = st.lists(st.floats(-0.5, 1000), min_size=31, max_size=31)
any_readings = lab_readings | spectra.map(lambda values: flat_spectra(at={"45": values}))
limits = st.floats(0.01, 3000)


@given(any_readings, any_readings)
def test_no_accepted_input_gives_nan(master, batch):
    try:
        readings = Reading(**master), Reading(**batch)
    except ValidationError:
        return
    result = score(readings[:1], readings[1], Tolerance(**TOLERANCE))
    assert result.verdict != "invalid"
    json.dumps(result.model_dump(), allow_nan=False)


@given(lab_readings)
def test_identical_readings_score_zero(reading):
    assert judged(reading, reading).maximum.value == 0


@given(lab_readings, lab_readings, limits, limits, st.floats(0.01, 1), st.floats(0.01, 1))
def test_tightening_never_turns_a_fail_into_a_pass(master, batch, average, maximum, by, and_by):
    loose = judged(batch, master, average=average, maximum=maximum)
    tight = judged(batch, master, average=average * by, maximum=maximum * and_by)
    assert (loose.verdict, tight.verdict) != ("fail", "pass")
