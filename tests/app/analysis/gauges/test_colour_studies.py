from collections import Counter
from io import BytesIO
from itertools import pairwise

import numpy as np
import pytest
from pypdf import PdfReader

from tests.support.gauges import PANELS, measure, off_by, plan, record, report
from tests.support.readings import GREY_S_L, TOLERANCE, add_master, created, grey, problem


@pytest.fixture(scope="module")
def plant(module_api):
    add_master(module_api)
    return module_api


def only_at(angle_index, component, size):
    values = np.zeros((6, 3))
    values[angle_index, component] = size
    return values


def pdf_text(api, study):
    pdf = api.get(f"/gauge-studies/{study['id']}/report.pdf").content
    return " ".join(" ".join(page.extract_text() for page in PdfReader(BytesIO(pdf)).pages).split())


def test_each_round_has_every_panel_once_in_an_order_of_its_own(plant):
    steps = plan(plant, appraisers=["A", "B", "C"], trials=10)["steps"]
    rounds = [tuple(step["panel"] for step in steps[at : at + 5]) for at in range(0, 150, 5)]
    assert all(sorted(each) == PANELS for each in rounds)
    assert len(set(rounds)) > 10
    assert all(first["panel"] != second["panel"] for first, second in pairwise(steps))
    assert set(Counter((s["appraiser"], s["trial"]) for s in steps).values()) == {5}


def test_a_study_is_blind_until_complete_and_counts_for_nothing_else(api):
    add_master(api)
    events = api.get("/events").json()["items"]
    study = plan(api)
    receipt = created(record(api, study, 1, off_by(9)))
    assert receipt == {"id": 1, "study": study["id"], "step": 1, "unusable": []}
    early = report(api, study)
    assert (early["verdict"], early["characteristics"]) == ("cannot-be-judged", [])
    assert "1 of its 30" in early["summary"]

    measure(api, study)
    found = report(api, study)
    assert (found["verdict"], found["study"]["state"]) == ("good", "complete")
    assert found["notes"][-1] == "Readings replaced by measuring their step again: 1"
    for path in ("/inspections", "/bodies", "/lots"):
        assert api.get(path).json()["items"] == []
    assert api.get("/events").json()["items"] == events

    late = created(record(api, study, 2, off_by(9)))
    assert late["unusable"] == ["The study was already complete"]
    assert report(api, study)["characteristics"] == found["characteristics"]
    assert len(api.get(f"/gauge-studies/{study['id']}/readings").json()["items"]) == 32


def test_the_worst_component_leads_and_is_held_to_its_own_limit(plant):
    study = plan(plant, appraisers=[], trials=5, serial="ROBOT")
    values = measure(plant, study, sd=0.002 + only_at(5, 0, 0.06))
    found = report(plant, study)
    worst = found["worst"]
    assert (found["verdict"], worst["angle"], worst["component"]) == (
        "unacceptable",
        110,
        "delta_l",
    )
    limit = TOLERANCE["average"] * GREY_S_L
    assert (worst["lower"], worst["upper"]) == pytest.approx((-limit, limit), rel=1e-4)
    by_panel = [
        [values[step["number"]][5, 0] for step in study["steps"] if step["panel"] == panel]
        for panel in PANELS
    ]
    sd = np.var(by_panel, axis=1, ddof=1).mean() ** 0.5
    assert worst["figure"] == pytest.approx(100 * 6 * sd / (2 * limit), rel=1e-4)
    assert Counter(each["verdict"] for each in found["characteristics"])["good"] == 17
    text = pdf_text(plant, study)
    for expected in ("UNACCEPTABLE", found["summary"], found["statement"], "Range chart", "ROBOT"):
        assert expected in text
    listed = plant.get("/gauge-studies", params={"serial": "ROBOT"}).json()["items"]
    assert [each["id"] for each in listed] == [study["id"]]


def test_one_component_that_never_scatters_withholds_the_mark_and_the_guard_band(plant):
    study = plan(plant)
    measure(plant, study, sd=0.004 - only_at(3, 2, 0.004))
    found = report(plant, study)
    assert found["verdict"] == "cannot-be-judged"
    assert "Δb* at 45°: The repeated readings are all equal" in found["summary"]
    assert "CANNOT BE JUDGED" in pdf_text(plant, study)
    assert plant.get(f"/gauge-studies/{study['id']}/guard-band").json()["proposal"] is None


@pytest.mark.parametrize(("bias", "verdict"), [(0, "good"), (0.1, "unacceptable")])
def test_a_type_1_study_sees_a_bias_from_the_master(plant, bias, verdict):
    study = plan(plant, kind="type1", panels=[], appraisers=[], trials=25)
    measure(plant, study, shift=lambda step: only_at(1, 0, bias))
    found = report(plant, study)
    assert found["verdict"] == verdict
    assert found["characteristics"][3]["figures"]["bias"] == pytest.approx(bias, abs=0.003)
    assert "Readings in order" in pdf_text(plant, study)


@pytest.mark.parametrize(
    ("bias", "verdict", "words"),
    [
        (lambda panel: 0.02, "good", "may share a master"),
        (lambda panel: -0.15, "unacceptable", "may not share a master"),
        # Right on average, and wrong on most panels.
        (lambda panel: 0.15 * (PANELS.index(panel) - 2), "cannot-be-judged", "ΔL* at 25°"),
    ],
)
def test_two_instruments_may_share_a_master_only_if_they_agree(plant, bias, verdict, words):
    study = plan(plant, kind="comparison", other_serial="S2", appraisers=[], trials=2)
    measure(plant, study, shift=lambda s: only_at(2, 0, bias(s["panel"]) * (s["serial"] == "S2")))
    found = report(plant, study)
    assert (found["verdict"], found["worst"]["angle"]) == (verdict, 25)
    assert words in found["summary"]
    assert found["worst"]["figures"]["bias"] == pytest.approx(bias("P3"), abs=0.006)
    assert words in pdf_text(plant, study)
    assert plant.get("/gauge-studies?serial=S2").json()["items"][0]["id"] == study["id"]


def test_only_the_angles_that_the_tolerance_judges_are_studied(plant):
    add_master(plant, "THREE", tolerance=TOLERANCE | {"angles": [15, 45, 110]})
    study = plan(plant, master="THREE")
    measure(plant, study, sd=0.004 + only_at(0, 0, 1))
    found = report(plant, study)
    assert (found["verdict"], len(found["characteristics"])) == ("good", 9)
    proposal = plant.get(f"/gauge-studies/{study['id']}/guard-band").json()["proposal"]
    assert proposal["tolerance"]["angles"] == [15, 45, 110]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"faults": ["The tile check is overdue"]}, "overdue"),
        ({"instrument": {"serial": "S9"}}, "for instrument S1, not S9"),
        ({"instrument_class": "other"}, "no reading of instrument class"),
        ({"illuminant": "A"}, "illuminant A"),
    ],
)
def test_an_unusable_reading_is_kept_and_leaves_its_step_open(plant, fields, words):
    study = plan(plant)
    assert words in created(record(plant, study, 1, grey(**fields)))["unusable"][0]
    assert plant.get(f"/gauge-studies/{study['id']}").json()["done"] == []
    assert len(plant.get(f"/gauge-studies/{study['id']}/readings").json()["items"]) == 1


def test_a_reading_that_is_sent_twice_is_stored_once(plant):
    study, key = plan(plant), {"headers": {"Idempotency-Key": "once"}}
    assert created(record(plant, study, 1, grey(), **key)) == created(
        record(plant, study, 1, grey(), **key)
    )
    assert "another body" in problem(record(plant, study, 2, grey(), **key), 422)
    assert "has 30 steps" in problem(record(plant, study, 31, grey()), 422)
    assert "no gauge study" in problem(record(plant, {"id": 999}, 1, grey()), 422)


def test_a_cancelled_study_stays_on_record(plant):
    study = plan(plant)
    assert plant.post(f"/gauge-studies/{study['id']}/cancel").json()["state"] == "cancelled"
    problem(plant.post(f"/gauge-studies/{study['id']}/cancel"), 409)
    assert "was cancelled" in pdf_text(plant, study)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"trials": 2}, "too small"),
        ({"panels": PANELS[:4], "trials": 9}, "5 panels"),
        ({"panels": [*PANELS, "p1"]}, "name of its own"),
        ({"trials": 101}, "1000 readings"),
        ({"kind": "type1", "panels": [], "appraisers": [], "trials": 24}, "25 trials"),
        ({"kind": "comparison", "appraisers": []}, "second instrument"),
        ({"master": "NONE"}, "no master"),
    ],
)
def test_a_plan_that_could_prove_nothing_is_refused(plant, fields, words):
    usual = {"master": "GREY", "serial": "S", "panels": PANELS, "appraisers": ["A", "B"]}
    answer = plant.post("/gauge-studies", json=usual | {"trials": 3} | fields)
    assert words in problem(answer, 422)
