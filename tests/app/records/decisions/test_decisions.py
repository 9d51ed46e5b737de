import pytest

from app.records.decisions.store import judged_inspections
from tests.support.bodies import add_profile, decide, events, void
from tests.support.processes import bearer
from tests.support.readings import add_master, add_token, created, grey, inspect, problem


def test_a_decision_stands_beside_the_verdict_and_changes_neither_it_nor_its_event(api):
    add_master(api)
    failed = inspect(api, grey(55))
    recorded = events(api, "inspection.recorded")
    made = [created(decide(api, failed, kind)) for kind in ("rework", "accept")]

    assert api.get(f"/inspections/{failed['id']}").json() == failed | {"decisions": made}
    assert api.get("/inspections").json()["items"][0]["decisions"] == made
    assert api.get("/decisions").json()["items"] == made[::-1]
    assert events(api, "inspection.recorded") == recorded
    assert [(e["decision"], e["verdict"]) for e in events(api, "decision.made")] == [
        ("rework", "fail"),
        ("accept", "fail"),
    ]
    assert len(api.get("/audit?action=decision.made").json()["items"]) == 2


def test_a_voided_inspection_stays_on_record(api):
    add_master(api)
    kept, mistaken = inspect(api), inspect(api)
    voided = created(void(api, mistaken))

    def listed(query):
        return [item["id"] for item in api.get(f"/inspections?{query}").json()["items"]]

    assert api.get(f"/inspections/{mistaken['id']}").json() == mistaken | {"void": voided}
    assert (listed("voided=false"), listed("voided=true")) == ([kept["id"]], [mistaken["id"]])
    assert len(listed("")) == 2
    assert [event["inspection_id"] for event in events(api, "inspection.voided")] == [
        mistaken["id"]
    ]
    assert "voided by admin" in problem(void(api, mistaken), 409)
    problem(decide(api, mistaken, "accept"), 409)


def test_what_cannot_be_decided(sqlite_api):
    add_master(sqlite_api)
    invalid = inspect(sqlite_api, grey(faults=["Tilted"]))
    assert "Measure again" in problem(decide(sqlite_api, invalid, "accept"), 409)
    assert "reason" in problem(decide(sqlite_api, invalid, "reject", reason="  "), 422)
    problem(decide(sqlite_api, {"id": 99}, "reject"), 404)
    sqlite_api.headers.update(bearer(add_token(sqlite_api, "station")))
    problem(decide(sqlite_api, invalid, "reject"), 403)
    problem(void(sqlite_api, invalid), 403)


def test_judged_inspections_have_the_last_visual_judgement_and_their_lab(api):
    add_profile(api)
    add_master(api, allowed_profiles=["painted"])
    twice, by_profile = inspect(api, grey(51)), inspect(api, grey(52), profile="painted")
    unseen, voided, invalid = inspect(api), inspect(api), inspect(api, grey(faults=["Tilted"]))
    for each in (twice, by_profile, voided, invalid):
        created(decide(api, each, "reject", visual={"acceptable": False}))
    created(decide(api, twice, "accept", visual={"acceptable": True, "grade": 4.5}))
    created(decide(api, twice, "rework"))
    created(decide(api, unseen, "accept"))
    created(void(api, voided))

    with api.app.state.database.read() as connection:
        first, second = judged_inspections(connection, master="GREY")
        [of_profile] = judged_inspections(connection, profile="painted")
    assert (first.inspection.id, first.visual.acceptable) == (twice["id"], True)
    assert first.visual.grade == 4.5
    assert (first.batch_lab - first.master_lab)[:, 0] == pytest.approx([1] * 6)
    assert second.inspection.id == of_profile.inspection.id == by_profile["id"]
