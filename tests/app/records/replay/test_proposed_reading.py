import pytest

from tests.support.bodies import add_plan, add_profile, measure
from tests.support.readings import (
    TOLERANCE,
    add_master,
    created,
    flat_spectra,
    grey,
    grey_off_by,
    inspect,
    problem,
)


def changes(api, **proposal):
    answer = api.post("/masters/GREY/what-if", json=proposal)
    assert answer.is_success, answer.text
    return {change["id"]: change for change in answer.json()["changes"]}


def test_each_reading_meets_the_proposed_master_under_the_limits_that_judged_it(api):
    add_master(api)
    zones = [{"name": "wing"}, {"name": "bumper", "tolerance": {"average": 3, "maximum": 3}}]
    add_plan(api, zones=zones)
    wing, bumper = measure(api, "wing")["id"], measure(api, "bumper")["id"]
    far = measure(api, "bumper", -1.5, part="VIN2")["id"]
    right = inspect(api, grey_off_by(2.1))["id"]

    found = changes(api, reading=grey_off_by(2))
    assert {key: (each["after"], each["average"]) for key, each in found.items()} == {
        wing: ("fail", pytest.approx(2)),
        far: ("fail", pytest.approx(3.5)),
        right: ("pass", pytest.approx(0.1)),
    }
    assert set(changes(api, readings=[grey_off_by(1), grey_off_by(3)])) == set(found)
    loose = {"average": 4, "maximum": 4}
    assert set(changes(api, reading=grey_off_by(2), tolerance=loose)) == {far, right}
    assert bumper in changes(api, reading=grey_off_by(9.71))
    assert changes(api, reading=grey_off_by(2), master_version=2) == {}
    assert api.get("/masters/GREY").json()["version"] == 1


def test_it_foretells_what_the_saved_master_would_say(sqlite_api):
    api, one_angle = sqlite_api, grey(instrument_class="booth") | {"lab": {"45": [50.0, 0.0, 0.0]}}
    limits = [{"quantity": "metamerism_a", "upper": 1}]
    add_profile(api, limits=limits), add_master(api, reading=flat_spectra())
    add_plan(api, zones=[{"name": "wing", "tolerance": "painted"}, {"name": "bumper"}])
    sent = [
        {"reading": reading, "zone": zone}
        for reading in (*map(flat_spectra, (49.5, 50, 51, 52)), grey(76.5), one_angle)
        for zone in ("wing", "bumper")
    ]
    before = [measure(api, **each) for each in sent]
    proposal = {"readings": [flat_spectra(51), one_angle]}
    foretold = changes(api, **proposal)
    created(api.post("/masters/GREY/versions", json={"based_on": 1, **proposal}))
    after = {old["id"]: measure(api, **each) for old, each in zip(before, sent, strict=True)}
    moved = [old["id"] for old in before if old["verdict"] != after[old["id"]]["verdict"]]
    assert len(moved) > 3
    assert {key: (each["after"], each["average"]) for key, each in foretold.items()} == {
        key: (after[key]["verdict"], pytest.approx(after[key]["average"]["value"])) for key in moved
    }


def test_a_proposal_that_could_not_be_saved_is_refused(sqlite_api):
    add_master(sqlite_api), add_profile(sqlite_api)
    for proposal in ({}, {"reading": grey(faults=["Tilted"])}, {"reading": grey(illuminant="A")}):
        problem(sqlite_api.post("/masters/GREY/what-if", json=proposal), 422)
    both = {"tolerance": TOLERANCE, "reading": grey()}
    assert "master" in problem(sqlite_api.post("/profiles/painted/what-if", json=both), 422)
