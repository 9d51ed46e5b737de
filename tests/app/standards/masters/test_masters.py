import pytest

from tests.support.readings import (
    TOLERANCE,
    add_master,
    created,
    grey,
    grey_off_by,
    inspect,
    problem,
)


def change(api, based_on=1, **fields):
    return api.post("/masters/GREY/versions", json={"based_on": based_on, **fields})


def test_a_change_is_a_new_version_and_old_results_keep_theirs(api):
    first = add_master(api)
    before = inspect(api, grey_off_by(1))
    second = created(change(api, tolerance={"average": 0.5, "maximum": 1}, comment="Tighter"))
    after = inspect(api, grey_off_by(1))

    assert (before["verdict"], before["master_version"]) == ("pass", 1)
    assert (after["verdict"], after["master_version"]) == ("fail", 2)
    assert api.get(f"/inspections/{before['id']}").json() == before
    assert api.get("/masters/GREY").json() == second
    assert api.get("/masters/GREY/versions/1").json() == first
    assert api.get("/masters/GREY/versions").json()["items"] == [second, first]


def test_a_change_based_on_an_old_version_is_refused(api):
    add_master(api)
    created(change(api, name="First edit"))
    assert "version 2" in problem(change(api, name="Second edit"), 409)
    assert api.get("/masters/GREY").json()["name"] == "First edit"


def test_a_code_is_taken_once(api):
    add_master(api)
    again = {"code": "GREY", "name": "Other", "reading": grey(60), "tolerance": TOLERANCE}
    assert "exists" in problem(api.post("/masters", json=again), 409)


def test_each_instrument_class_is_judged_against_its_own_reading(api):
    add_master(api)
    booth = grey(53.4, instrument_class="cs2000")
    assert inspect(api, booth)["verdict"] == "invalid"
    created(change(api, reading=booth))
    assert [inspect(api, reading)["verdict"] for reading in (booth, grey())] == ["pass", "pass"]


def test_readings_of_one_class_are_averaged(api):
    master = add_master(api, reading=grey_off_by(0.5), readings=[grey_off_by(-0.5)])
    [mean] = master["readings"]
    assert mean["lab"]["45"] == pytest.approx([50, 0, 0])
    assert mean["repeats"] == pytest.approx({"count": 2, "spread": 0.5})


def test_a_master_that_could_judge_nothing_is_refused(api):
    body = {"code": "A", "name": "A", "reading": grey(illuminant="A"), "tolerance": TOLERANCE}
    assert "illuminant A" in problem(api.post("/masters", json=body), 422)
    problem(api.get("/masters/A"), 404)


def test_the_list_pages_through_latest_versions(api):
    for code in ("C", "GREY", "A"):
        add_master(api, code)
    created(change(api, name="Renamed"))
    first = api.get("/masters?limit=2").json()
    second = api.get("/masters", params={"limit": 2, "after": first["next"]}).json()
    listed = [(m["code"], m["version"]) for m in first["items"] + second["items"]]
    assert listed == [("A", 1), ("C", 1), ("GREY", 2)]
    assert second["next"] is None
