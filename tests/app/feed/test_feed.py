from tests.support.readings import add_master, grey_off_by, inspect


def test_events_come_in_commit_order_and_carry_the_result(api):
    add_master(api)
    stored = inspect(api, grey_off_by(3))
    master_event, inspection_event = api.get("/events").json()["items"]

    assert (master_event["position"], master_event["type"]) == (1, "paintqc.master.changed")
    assert inspection_event["type"] == "paintqc.inspection.recorded"
    assert inspection_event["data"] | {"reading": stored["reading"]} == stored


def test_the_cursor_resumes_after_a_position(api):
    for code in "ABC":
        add_master(api, code)
    first = api.get("/events?after=0&limit=2").json()
    rest = api.get("/events", params={"after": first["next"]}).json()
    assert [event["subject"] for event in first["items"] + rest["items"]] == ["A", "B", "C"]
    assert api.get("/events?after=3").json() == {"items": [], "next": None}
