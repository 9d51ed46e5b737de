from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from app.foundation.database.database import Database
from app.records.fleet.due import announce_due
from tests.support.readings import created, grey, problem


def hours_on(hours):
    return (datetime.now(UTC) + timedelta(hours=hours)).isoformat()


def set_policy(api, serial="S1", **rules):
    return created(api.post("/calibration/policies", json={"serial": serial, **rules}))


def record(api, reading=None, **fields):
    body = {"serial": "S1", "kind": "tile" if reading else "white", "reading": reading, **fields}
    return created(api.post("/calibration/records", json=body))


def state(api, serial="S1", **query):
    return api.get("/calibration/state", params={"serial": serial, **query}).json()


def due_events(api):
    events = api.get("/events").json()["items"]
    return [event["data"] for event in events if event["type"].endswith("calibration.due")]


def test_a_white_is_good_for_its_interval(api):
    assert state(api)["status"] == "not-set"
    set_policy(api, white_interval_h=8)
    assert "none is on record" in state(api)["white"]["problem"]
    record(api, performed_at=hours_on(-7))
    assert state(api)["status"] == "ok"
    assert state(api, at=hours_on(1.1))["status"] == "overdue"
    record(api, fault="The standard is dirty")
    assert "dirty. Clean the white standard" in state(api)["white"]["problem"]
    assert api.get("/audit?action=calibration-policy.set").json()["items"][0]["subject"] == "S1"


def test_the_tile_is_held_to_its_first_reading_until_another_is_chosen(api):
    set_policy(api, tile_interval_h=24, tile_limit=5)
    assert record(api, grey())["difference"] is None
    # 3, 4, 5: exactly on the limit, at one angle.
    assert record(api, grey(at={"75": [53.0, 4.0, 0.0]}))["difference"] == 5
    assert state(api)["status"] == "ok"
    new_tile = record(api, grey(60))
    assert "10.00 is over 5.00" in state(api)["tile"]["problem"]
    created(api.post("/calibration/references", json={"record": new_tile["id"]}))
    assert state(api)["status"] == "failed"
    assert record(api, grey(60))["difference"] == 0
    assert state(api)["status"] == "ok"
    kinds = [each["kind"] for each in api.get("/calibration/records?serial=S1").json()["items"]]
    assert kinds == ["tile", "reference", "tile", "tile", "tile"]


@pytest.mark.parametrize(
    "reading",
    [grey(faults=["Tilted"]), grey(illuminant="A"), grey(instrument_class="cs2000")],
    ids=["faulty", "other illuminant", "other class"],
)
def test_a_tile_reading_that_cannot_be_compared_fails(sqlite_api, reading):
    set_policy(sqlite_api, tile_limit=1)
    record(sqlite_api, grey())
    record(sqlite_api, reading)
    assert state(sqlite_api)["status"] == "failed"


def test_a_past_state_uses_the_policy_and_the_records_of_its_time(api):
    before_policy = hours_on(0)
    set_policy(api, white_interval_h=1)
    before_white = hours_on(0)
    record(api)
    before_exemption = hours_on(0)
    set_policy(api)
    moments = (before_policy, before_white, before_exemption, hours_on(0))
    found = [state(api, at=moment)["status"] for moment in moments]
    assert found == ["not-set", "overdue", "ok", "not-set"]


def test_an_instruments_own_policy_comes_before_the_general_one(sqlite_api):
    set_policy(sqlite_api, "S1")
    set_policy(sqlite_api, "*", white_interval_h=1)
    assert [state(sqlite_api, serial)["status"] for serial in ("S1", "S2")] == [
        "not-set",
        "overdue",
    ]


def test_a_record_from_the_future_does_not_stretch_the_interval(sqlite_api):
    set_policy(sqlite_api, white_interval_h=1)
    record(sqlite_api, performed_at=hours_on(100))
    assert state(sqlite_api, at=hours_on(100.5))["status"] == "overdue"


def test_a_retry_is_stored_once(api):
    def send(**fields):
        body = {"serial": "S1", "kind": "white", **fields}
        return api.post("/calibration/records", json=body, headers={"Idempotency-Key": "k"})

    assert created(send()) == created(send())
    problem(send(fault="Dirty"), 422)


def test_what_cannot_work_is_refused(sqlite_api):
    for path, body in [
        ("policies", {"serial": "S1", "tile_interval_h": 24}),
        ("policies", {"serial": "S1", "white_interval_h": 0}),
        ("records", {"serial": "S1", "kind": "tile"}),
        ("records", {"serial": "*", "kind": "white"}),
        ("references", {"record": record(sqlite_api)["id"]}),
    ]:
        problem(sqlite_api.post(f"/calibration/{path}", json=body), 422)


def test_the_book_is_sent_again_only_when_it_changes(sqlite_api):
    seen = {"If-None-Match": sqlite_api.get("/calibration").headers["ETag"]}
    for change in (set_policy, record):
        assert sqlite_api.get("/calibration", headers=seen).status_code == 304
        change(sqlite_api)
        answer = sqlite_api.get("/calibration", headers=seen)
        assert answer.status_code == 200
        seen = {"If-None-Match": answer.headers["ETag"]}


def test_each_episode_is_announced_once_however_many_servers_look(api, database_url):
    def look(_server):
        with closing(Database(database_url)) as database:
            announce_due(database)

    def all_look():
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(look, range(4)))

    heartbeat = {"station": "line-1", "clock": hours_on(0), "instrument": {"serial": "S1"}}
    api.post("/stations/heartbeats", json=heartbeat)
    set_policy(api, "*", white_interval_h=1)
    all_look()
    all_look()
    [event] = due_events(api)
    assert (event["serial"], event["station"], event["status"]) == ("S1", "line-1", "overdue")
    record(api)
    record(api, fault="Dirty")
    record(api, fault="Still dirty")
    all_look()
    assert [event["status"] for event in due_events(api)] == ["overdue", "failed"]
