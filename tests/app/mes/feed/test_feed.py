import json

from cloudevents.core.formats.json import JSONFormat

from app.foundation.events.log import EventKind, append_event
from tests.support.readings import add_master, grey_off_by, inspect, problem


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


def test_the_cloudevents_library_reads_every_event(sqlite_api):
    add_master(sqlite_api)
    inspect(sqlite_api)
    events = sqlite_api.get("/events").json()["items"]
    assert len(events) >= 2
    for raw in events:
        # The library would fill these in.
        assert all(raw[name] for name in ("id", "source", "specversion", "type", "time"))
        read = JSONFormat().read(None, json.dumps(raw).encode())
        assert (read.get_id(), read.get_data()) == (raw["id"], raw["data"])
        assert read.get_extension("position") == raw["position"]


def test_a_type_filter_keeps_order_across_types_and_pages(api):
    kinds = [EventKind.DRIFT_ALARM, EventKind.BODY_JUDGED, EventKind.CALIBRATION_DUE] * 3
    with api.app.state.database.write() as connection:
        for kind in kinds:
            append_event(connection, kind, "subject", {})
    query = {"type": ["paintqc.calibration.due", "paintqc.drift.alarm"], "limit": 4}
    first = api.get("/events", params=query).json()
    rest = api.get("/events", params=query | {"after": first["next"]}).json()
    assert [event["position"] for event in first["items"] + rest["items"]] == [1, 3, 4, 6, 7, 9]
    assert "paintqc.body.judged" in problem(api.get("/events?type=body"), 422)


def test_a_cursor_beyond_the_log_is_refused_rather_than_left_to_skip_events(sqlite_api):
    add_master(sqlite_api)
    answer = sqlite_api.get("/events?after=2&wait=60")
    assert "ends at position 1" in problem(answer, 409)
    assert answer.json()["type"].endswith(":position-beyond-log")


def test_an_event_reads_the_same_after_its_inspection_is_voided(sqlite_api):
    add_master(sqlite_api)
    stored = inspect(sqlite_api)
    before = sqlite_api.get("/events").json()["items"]
    sqlite_api.post(f"/inspections/{stored['id']}/void", json={"reason": "Wrong panel"})
    *after, voided = sqlite_api.get("/events").json()["items"]
    assert (after, voided["type"]) == (before, "paintqc.inspection.voided")
