import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest

from app.analysis.trends import following
from app.analysis.trends.following import Follower
from app.analysis.trends.watching import DRIFT_FOLLOWER, catch_up_drift_alarms
from app.foundation.database.database import Database
from tests.support.history import START, record_greys, void
from tests.support.readings import GREY_S_L, TOLERANCE, add_master, created, grey, grey_off_by

STABLE = [0.05, -0.05] * 50
DARK = [-0.9] * 20


def alarms(api, **query):
    catch_up_drift_alarms(api.app.state.database)
    return api.get("/drift-alarms", params=query).json()["items"]


def alarm_events(api):
    events = api.get("/events", params={"limit": 1000}).json()["items"]
    return [event for event in events if event["type"] == "paintqc.drift.alarm"]


def test_the_worker_raises_an_event_with_nobody_looking(api):
    add_master(api)
    ids = record_greys(api, STABLE + DARK, station="booth-1")
    deadline = time.monotonic() + 60
    while not (events := alarm_events(api)) and time.monotonic() < deadline:
        time.sleep(0.1)
    [event], [alarm] = events, alarms(api)
    assert (event["subject"], event["data"]) == ("GREY", alarm)
    assert alarm["message"].startswith("Running too dark at -15°: ΔL* was at 64 % of its limit")
    assert alarm["level"] == pytest.approx(-0.9 * GREY_S_L)
    assert (alarm["inspection_id"], alarm["ended_at"]) == (ids[112], None)


def test_several_servers_raise_one_alarm(api, database_url, monkeypatch):
    monkeypatch.setattr(following, "STEP_ROWS", 20)
    add_master(api)
    record_greys(api, STABLE + DARK * 2)

    def another_server(_):
        with closing(Database(database_url)) as database:
            catch_up_drift_alarms(database)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(another_server, range(3)))
    assert len(alarms(api)) == len(alarm_events(api)) == 1


@pytest.mark.parametrize("step_rows", [1, 37, 1000])
def test_episodes_are_the_same_in_any_steps(sqlite_api, monkeypatch, step_rows):
    monkeypatch.setattr(following, "STEP_ROWS", step_rows)
    add_master(sqlite_api)
    ids = record_greys(sqlite_api, STABLE + DARK + [0] * 70 + [0.9] * 15)
    second, first = alarms(sqlite_api)
    assert (first["inspection_id"], second["inspection_id"]) == (ids[112], ids[202])
    assert (first["ended_by"], first["ended_at"]) == ("recovered", "2026-03-02T09:01:00Z")
    assert alarms(sqlite_api, open=True) == [second]
    assert alarms(sqlite_api, open=False, master="GREY") == [first]
    assert alarms(sqlite_api, master="OTHER") == []


def test_invalid_voided_and_unlike_readings_do_not_add_up_to_an_alarm(sqlite_api):
    api = sqlite_api
    add_master(api, readings=[grey(instrument_class="cs2000")])
    record_greys(api, STABLE)
    mistakes = record_greys(api, DARK[:12])
    assert alarms(api) == []
    for mistake in mistakes:
        void(api, mistake)
    record_greys(api, DARK[:12])
    record_greys(api, DARK, reading={"faults": ["tilted"]})
    record_greys(api, DARK, reading={"instrument_class": "cs2000"})
    record_greys(api, DARK, reading={"simulated": True})
    assert alarms(api) == []
    record_greys(api, DARK[:1])
    assert len(alarms(api)) == 1


def test_only_a_new_master_reading_starts_a_new_baseline(sqlite_api):
    api = sqlite_api
    add_master(api)
    record_greys(api, STABLE)
    looser = {"based_on": 1, "tolerance": TOLERANCE | {"average": 1.5}}
    created(api.post("/masters/GREY/versions", json=looser))
    record_greys(api, DARK)
    assert [alarm["rule"] for alarm in alarms(api, open=True)] == ["shift"]
    created(api.post("/masters/GREY/versions", json={"based_on": 2, "reading": grey_off_by(-0.1)}))
    record_greys(api, DARK * 2, start=START + timedelta(days=1))
    assert [alarm["ended_by"] for alarm in alarms(api)] == ["new_baseline"]


def test_a_failed_step_moves_no_cursor(sqlite_api):
    add_master(sqlite_api)
    record_greys(sqlite_api, [0])

    def write(_connection):
        raise OSError("disk full")

    follower = Follower("broken", DRIFT_FOLLOWER.head, lambda *_: write)
    with pytest.raises(OSError, match="disk full"):
        follower.catch_up(sqlite_api.app.state.database)
    with sqlite_api.app.state.database.read() as connection:
        assert follower.position(connection) == 0


def test_a_one_sided_limit_alarms_on_its_closed_side_and_is_named_as_the_cause(sqlite_api):
    never_darker = [{"quantity": "delta_l", "angles": [45], "lower": 0}]
    add_master(sqlite_api, tolerance=TOLERANCE | {"limits": never_darker})
    record_greys(sqlite_api, [0.1] * 30)
    assert alarms(sqlite_api) == []
    record_greys(sqlite_api, [-0.1] * 13)
    [alarm] = alarms(sqlite_api)
    assert alarm["message"].startswith("Running too dark at 45°: ΔL* was past its limit")
    [cause] = sqlite_api.get("/trends/GREY").json()["causes"]
    assert (cause["cause"], cause["count"]) == ("dL too low at 45°", 13)
