from statistics import fmean, stdev

import pytest

from app.records.lots import store
from tests.support.bodies import measure, void
from tests.support.readings import add_master, created, grey, grey_off_by, inspect, problem


def lot(api, name="LOT-1"):
    return api.get(f"/lots/{name}").json()


def test_mean_and_spread_per_angle(api, monkeypatch):
    monkeypatch.setattr(store, "_CHUNK", 2)
    add_master(api)
    add_master(api, "DARK", grey(20))
    offsets = [0.1, -0.3, 0.25, 0.4, 0.0]
    for offset in offsets:
        inspect(api, grey(at={"110": [50 + offset, 0, 0]}), batch="24/7")
    inspect(api, grey(20, simulated=True), batch="24/7", master="DARK")
    created(void(api, inspect(api, grey(60), batch="24/7")))

    found = lot(api, "24/7")
    dark, main = found["groups"]
    assert (found["verdict"], found["passed"], found["simulated"]) == ("pass", 6, True)
    assert main["angles"][-1]["delta_l"] == pytest.approx(
        {"mean": fmean(offsets), "sd": stdev(offsets), "minimum": -0.3, "maximum": 0.4}
    )
    assert main["angles"][0]["delta_l"]["sd"] == 0
    assert (dark["master"], dark["angles"][0]["delta_e"]["sd"]) == ("DARK", None)
    problem(api.get("/lots/24"), 404)


def test_a_repaint_supersedes_a_failure_but_another_sample_does_not(sqlite_api):
    add_master(sqlite_api)
    measure(sqlite_api, "wing", 0, minute=2)
    measure(sqlite_api, "wing", 5, minute=1)
    assert (lot(sqlite_api)["verdict"], lot(sqlite_api)["superseded"]) == ("pass", 1)
    failed = inspect(sqlite_api, grey(55))
    inspect(sqlite_api)
    assert (lot(sqlite_api)["verdict"], lot(sqlite_api)["failed_ids"]) == ("fail", [failed["id"]])


def test_an_invalid_or_voided_sample_never_lets_a_lot_pass(sqlite_api):
    add_master(sqlite_api)
    created(void(sqlite_api, inspect(sqlite_api)))
    assert lot(sqlite_api)["verdict"] == "incomplete"
    inspect(sqlite_api)
    inspect(sqlite_api, grey(faults=["Tilted"]))
    assert lot(sqlite_api)["verdict"] == "incomplete"
    inspect(sqlite_api)
    assert lot(sqlite_api)["verdict"] == "pass"


def test_the_list_has_running_counts_and_the_latest_measured_first(api):
    add_master(api)
    inspect(api, batch="A", measured_at="2026-01-03T00:00:00Z")
    inspect(api, grey(55, simulated=True), batch="B", measured_at="2026-01-02T00:00:00Z")
    inspect(api, grey(55), batch="A", measured_at="2026-01-01T00:00:00Z")
    created(void(api, inspect(api, batch="B", measured_at="2026-01-01T00:00:00Z")))
    first = api.get("/lots?limit=1").json()
    second = api.get("/lots", params={"after": first["next"]}).json()
    assert [
        (item["batch"], item["passed"], item["failed"], item["simulated"])
        for item in first["items"] + second["items"]
    ] == [("A", 1, 1, False), ("B", 0, 1, True)]


def test_a_simulated_pass_does_not_supersede_a_real_fail(sqlite_api):
    add_master(sqlite_api)
    for reading in (grey_off_by(3), grey_off_by(0, simulated=True)):
        inspect(sqlite_api, reading, part="VIN1", zone="wing")
    assert sqlite_api.get("/lots/LOT-1").json()["verdict"] == "fail"
