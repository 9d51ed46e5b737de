import numpy as np
import pytest

from benchmarks.gauge_studies import GAUGES, risk_found
from tests.support.gauges import measure, off_by, plan
from tests.support.readings import GREY_S_L, TOLERANCE, add_master, grey

LIMITS = [
    {"quantity": "delta_l", "angles": [45], "lower": -0.4, "upper": 0.3},
    {"quantity": "delta_e", "angles": [110], "upper": 1.2},
    {"quantity": "flop_index", "lower": -1, "upper": 1},
]


@pytest.mark.parametrize("name", ["A tilt at each placing", "Appraisers' habits"])
def test_the_worst_bad_panel_passes_at_the_stated_risk(name):
    known, _ = risk_found(GAUGES[name], 0.05, 2, studies=4, appraisers=1000, draws=20_000)
    assert known == pytest.approx(0.05, abs=0.008)
    assert 0.02 < risk_found(GAUGES[name], 0.05, 1, studies=60, draws=20_000)[0] < 0.06


@pytest.fixture(scope="module")
def propose(module_api):
    """From a robot whose lightness scatters by 0.03."""
    add_master(module_api, tolerance=TOLERANCE | {"limits": LIMITS, "warning": 0.8})
    study = plan(module_api, appraisers=[], trials=20)
    measure(module_api, study, sd=[0.03, 0.002, 0.002])
    path = f"/gauge-studies/{study['id']}/guard-band"
    return lambda **query: module_api.get(path, params=query).json()


def test_every_limit_that_was_studied_moves_in_by_its_own_noise(propose):
    found = propose(repeats=1)
    tolerance = found["proposal"]["tolerance"]
    band = 1.645 * 0.03
    on_lightness, on_delta_e, on_flop = tolerance["limits"]
    assert 0.3 - on_lightness["upper"] == pytest.approx(band, rel=0.2)
    assert on_lightness["lower"] + 0.4 == pytest.approx(0.3 - on_lightness["upper"], abs=2e-4)
    assert 1.2 - on_delta_e["upper"] == pytest.approx(band / GREY_S_L, rel=0.2)
    assert 2 - tolerance["maximum"] == pytest.approx(band / GREY_S_L, rel=0.2)
    assert 1.4 - tolerance["average"] == pytest.approx(band / GREY_S_L / 6**0.5, rel=0.3)
    assert (on_flop["upper"], tolerance["warning"]) == (1, 0.8)
    assert "Not studied, and so not guarded: Flop index difference" in found["notes"]


def test_the_fewest_repeats_that_keep_the_band_narrow_are_proposed(propose):
    found = propose(band=0.11)
    bands = {each["repeats"]: each["band"] for each in found["options"]}
    assert bands[4] == pytest.approx(bands[1] / 2, rel=0.02)
    assert found["proposal"]["repeats"] == min(n for n, band in bands.items() if band <= 0.11) > 1
    assert propose(risk=0.001)["proposal"]["repeats"] > found["proposal"]["repeats"]


def test_the_proposal_is_a_tolerance_that_fails_a_panel_on_the_old_limit(propose, module_api):
    found = propose()
    panel = off_by(np.outer([1.99 * GREY_S_L, 0, 0, 0, 0, 0], [1, 0, 0]))
    verdicts = [
        module_api.post("/score", json={"master": grey(), "batch": panel, "tolerance": each}).json()
        for each in (found["present"], found["proposal"]["tolerance"])
    ]
    assert [each["verdict"] for each in verdicts] == ["pass", "fail"]


def test_a_hopeless_gauge_gets_no_proposal(propose, module_api):
    study = plan(module_api)
    measure(module_api, study, sd=0.6)
    found = module_api.get(f"/gauge-studies/{study['id']}/guard-band").json()
    assert (found["proposal"], "too noisy" in found["summary"]) == (None, True)
