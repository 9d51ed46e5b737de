from app.records.decisions import bulk
from tests.support.bodies import add_plan, events, measure, release
from tests.support.readings import add_master, problem

PARTS = ("A", "B", "C", "D")


def decide_listed(api, listed, decision, **fields):
    seen = [{"part": each["part"], "based_on": each["revision"]} for each in listed]
    made = {"decision": decision, "reason": "One reason", "bodies": seen}
    return api.post("/decisions", json=made | fields)


def test_many_bodies_get_one_decision_but_none_that_has_moved_on(api, monkeypatch):
    monkeypatch.setattr(bulk, "_BODIES_PER_COMMIT", 2)
    add_master(api), add_plan(api)
    for number, part in enumerate(PARTS):
        measure(api, "wing", 2 + number, part=part)
        if part != "D":
            measure(api, "bumper", 2.1 + number, part=part)
    listed = [*api.get("/bodies").json()["items"], {"part": "unknown", "revision": 1}]
    measure(api, "wing", 9, part="B")

    answer = decide_listed(api, listed, "accept").json()
    assert [(each["part"], each["kind"]) for each in answer["refused"]] == [
        *(("D", "conflict"), ("B", "stale-version"), ("unknown", "not-found"))
    ]
    assert [release(api, part)["may_leave"] for part in PARTS] == [True, False, True, False]
    for record in (answer["decisions"], events(api, "decision.made")):
        assert [(each["part"], each["reason"]) for each in record] == [
            *(("C", "One reason"), ("A", "One reason"))
        ]

    listed = api.get("/bodies").json()["items"]
    assert decide_listed(api, listed, "rework").json()["refused"] == []
    assert not any(release(api, part)["may_leave"] for part in PARTS)
    assert len(api.get("/audit", params={"action": "decision.made"}).json()["items"]) == 6
    assert "twice" in problem(decide_listed(api, listed * 2, "accept"), 422)
