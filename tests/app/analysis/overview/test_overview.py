from datetime import timedelta

import pytest

from app.analysis.trends.watching import catch_up_drift_alarms
from app.core.schema import utc_now
from tests.support.bodies import add_plan, decide_body, measure
from tests.support.history import record_greys, void
from tests.support.readings import add_master, created


def ago(**span):
    return utc_now() - timedelta(**span)


def overview(api):
    return api.get("/overview").raise_for_status().json()


def test_an_empty_plant_is_idle(sqlite_api):
    found = overview(sqlite_api)
    assert (found["state"], found["colours"], found["latest"]) == ("idle", [], [])
    assert (len(found["shifts"]), found["shift"]["first_pass_yield"]) == (9, None)


@pytest.mark.parametrize(
    ("offsets", "minutes_ago", "state"),
    [
        ([0, 2, 0, 2, 0], 20, "in_colour"),
        ([0, 0, 2], 20, "out_of_colour"),
        ([2, 2, 2, 0], 20, "out_of_colour"),
        ([2, 2, 2] + [0] * 8, 20, "in_colour"),
        ([0], 90, "idle"),
        ([2], 90, "out_of_colour"),
        ([1.2] * 25, 30, "drifting"),
    ],
)
def test_the_state_of_the_line(sqlite_api, offsets, minutes_ago, state):
    add_master(sqlite_api)
    record_greys(sqlite_api, offsets, ago(minutes=minutes_ago))
    catch_up_drift_alarms(sqlite_api.app.state.database)
    assert overview(sqlite_api)["state"] == state


def test_invalid_readings_never_put_the_line_in_colour(sqlite_api):
    add_master(sqlite_api)
    record_greys(sqlite_api, [0], ago(minutes=1), reading={"faults": ["tilted"]})
    found = overview(sqlite_api)
    assert (found["state"], found["day"]["invalid"], len(found["latest"])) == ("idle", 1, 1)


def test_the_worst_colour_leads_with_its_reason_until_it_is_voided(api):
    add_master(api)
    add_master(api, "ZINC")
    [failed] = record_greys(api, [-3], ago(minutes=5), master="ZINC", reading={"simulated": True})
    [passed] = record_greys(api, [0], ago(minutes=2))
    record_greys(api, [0], ago(days=-400), master="ZINC")
    found = overview(api)
    assert [colour["master"] for colour in found["colours"]] == ["ZINC", "GREY"]
    assert "too dark" in found["colours"][0]["reason"]
    assert [each["id"] for each in found["latest"]] == [passed, failed]
    assert (found["simulated"], found["day"]["first_pass_yield"]) == (True, 0.5)
    void(api, failed)
    found = overview(api)
    assert (found["state"], found["simulated"], len(found["latest"])) == ("in_colour", False, 1)


def test_stations_show_backlog_and_calibration_beside_their_yield(sqlite_api):
    api = sqlite_api
    add_master(api)
    record_greys(api, [0, 2], ago(minutes=5), station="booth")
    record_greys(api, [0], ago(minutes=5), station="lab")
    created(api.post("/calibration/policies", json={"serial": "*", "white_interval_h": 8}))
    beat = {"station": "booth", "clock": utc_now().isoformat(), "waiting": 4}
    instrument = {"model": "Six-angle", "serial": "S1"}
    api.post("/stations/heartbeats", json=beat | {"instrument": instrument}).raise_for_status()
    booth, lab = overview(api)["stations"]
    assert (booth["status"]["waiting"], booth["day"]["first_pass_yield"]) == (4, 0.5)
    assert ["overdue" in problem for problem in booth["problems"]] == [True]
    assert (lab["name"], lab["status"], lab["problems"]) == ("lab", None, [])


def test_a_harmony_fault_is_shown_although_every_reading_passes(sqlite_api):
    add_master(sqlite_api)
    add_plan(sqlite_api)
    measure(sqlite_api, "wing", 1.0)
    measure(sqlite_api, "bumper", -1.0)
    assert [body["part"] for body in overview(sqlite_api)["held_bodies"]] == ["VIN1"]
    created(decide_body(sqlite_api, "accept"))
    assert overview(sqlite_api)["held_bodies"] == []
