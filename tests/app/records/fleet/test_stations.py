from datetime import UTC, datetime, timedelta

import pytest

from tests.support.processes import bearer
from tests.support.readings import add_master, add_token, inspect, problem


def beat(api, headers=None, off=timedelta(0), **fields):
    body = {"station": "line-1", "clock": (datetime.now(UTC) + off).isoformat(), **fields}
    return api.post("/stations/heartbeats", json=body, headers=headers)


def test_the_list_shows_each_stations_last_heartbeat(api):
    beat(api, waiting=9)
    beat(api, off=timedelta(hours=-3), waiting=4, refused=1, instrument={"serial": "S1"})
    beat(api, station="line-2")
    page = api.get("/stations?limit=1").json()
    [first] = page["items"]
    assert (first["name"], first["waiting"], first["refused"]) == ("line-1", 4, 1)
    assert first["clock_offset_s"] == pytest.approx(-10_800, abs=60)
    assert (first["online"], first["calibration"]["status"]) == (True, "not-set")
    [second] = api.get("/stations", params={"after": page["next"]}).json()["items"]
    assert (second["name"], second["calibration"]) == ("line-2", None)


def test_a_silent_station_goes_offline_and_can_be_removed(sqlite_api, monkeypatch):
    beat(sqlite_api)
    later = datetime.now(UTC) + timedelta(minutes=2)
    monkeypatch.setattr("app.records.fleet.stations.utc_now", lambda: later)
    assert sqlite_api.get("/stations").json()["items"][0]["online"] is False
    assert sqlite_api.delete("/stations?name=line-1").is_success
    problem(sqlite_api.delete("/stations?name=line-1"), 404)
    assert sqlite_api.get("/audit?action=station.removed").json()["items"]


def test_a_station_speaks_only_for_itself(sqlite_api):
    own = bearer(add_token(sqlite_api, "station", "booth"))
    assert beat(sqlite_api, own).json()["station"] == "booth"
    problem(beat(sqlite_api, bearer(add_token(sqlite_api, "read-only"))), 403)
    problem(sqlite_api.post("/calibration/policies", json={"serial": "*"}, headers=own), 403)
    add_master(sqlite_api)
    late = {"inspection": inspect(sqlite_api)["id"], "verdict": "fail", "master_version": 1}
    problem(sqlite_api.post("/stations/provisional-verdicts", json=late, headers=own), 403)
    for _ in range(2):
        sqlite_api.post("/stations/provisional-verdicts", json=late)
    assert len(sqlite_api.get("/audit?action=inspection.provisional-verdict").json()["items"]) == 1


@pytest.mark.parametrize("clock", ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-12:00"])
def test_no_clock_is_too_wrong_to_be_heard(module_api, clock):
    assert beat(module_api, clock=clock).is_success
