"""The body's verdict at the station. Grey at 50.7 % and at 49.3 % both pass, and do not match."""

import time

import pytest

from tests.support.bodies import add_order, add_plan, decide_body, measure, plan, release
from tests.support.processes import wait_until
from tests.support.readings import flat_spectra, problem
from tests.support.station import DARKER, LIGHTER


@pytest.fixture
def ordered(plant):
    add_plan(plant)
    for part in ("VIN1", "VIN2"):
        add_order(plant, part, batch="LOT-1")
    return plant


def body_after(station, instrument, zone, percent=50.1, part="VIN1"):
    instrument.percent = percent
    return station.measure(part=part, zone=zone)["body"]


def gist(body):
    return body["state"], body["verdict"], body["may_leave"], body["provisional"]


def standing(station, part="VIN1"):
    return station.get("/body", params={"part": part}).json()


def test_online_the_body_is_the_servers_release(ordered, station, instrument):
    first = body_after(station, instrument, "wing", LIGHTER)
    assert (*gist(first), first["to_measure"]) == (
        *("measuring", "incomplete", False, False),
        ["bumper"],
    )
    held = body_after(station, instrument, "bumper", DARKER)
    assert gist(held) == ("hold", "fail", False, False)
    assert held["reasons"] == release(ordered)["reasons"]
    assert held["reasons"][0].startswith("Zone 'bumper' does not match 'wing'")
    assert held["at_fault"] == ["wing", "bumper"]
    assert gist(body_after(station, instrument, "bumper", 50.3)) == (
        *("may-leave", "pass", True, False),
    )
    decide_body(ordered, "rework", zones=["wing"])
    assert (standing(station)["to_measure"], standing(station)["may_leave"]) == (["wing"], False)
    assert station.status()["last_result"]["body"] == standing(station)
    assert "body" not in station.measure()


def test_offline_it_finds_the_same_fault_and_lets_nothing_leave(
    ordered, start, network, instrument
):
    with start() as station:
        station.wait_until_drained()
        body_after(station, instrument, "wing", LIGHTER)
        station.wait_until_drained()
    network.up = False
    with start() as station:
        held = body_after(station, instrument, "bumper", DARKER)
        assert gist(held) == ("hold", "fail", False, True)
        body_after(station, instrument, "wing", part="VIN2")
        good = body_after(station, instrument, "bumper", 50.2, part="VIN2")
        assert gist(good) == ("unconfirmed", "pass", False, True)
        # What the station could not see.
        decide_body(ordered, "reject", "VIN2")
        network.up = True
        station.wait_until_drained()
        assert held["faults"] == release(ordered)["reasons"]
        assert gist(standing(station, "VIN2")) == ("hold", "pass", False, False)
    timings = {each["timing"] for each in ordered.get("/inspections").json()["items"]}
    assert timings == {"station"}


def test_another_stations_reading_still_counts_when_the_server_goes(
    ordered, station, network, instrument
):
    measure(ordered, "wing", reading=flat_spectra(LIGHTER))
    [scanned] = station.get("/scan?text=VIN1").json()["parts"]
    assert scanned["body"]["to_measure"] == ["bumper"]
    network.up = False
    assert gist(body_after(station, instrument, "bumper", DARKER)) == ("hold", "fail", False, True)


def test_a_fail_that_waits_or_is_refused_holds_the_body_until_it_is_corrected(
    ordered, station, network, instrument
):
    assert ordered.put("/release-rules", json={"hold_on": ["unsent-reading"]}).is_success
    body_after(station, instrument, "wing")
    assert body_after(station, instrument, "bumper", 50.2)["may_leave"]
    network.on_upload = 503
    assert gist(body_after(station, instrument, "wing", 40)) == ("hold", "fail", False, True)
    wait_until(lambda: not release(ordered)["may_leave"], "the heartbeat to name the part")
    network.on_upload = 422
    wait_until(lambda: "refused" in release(ordered)["reasons"][0], "the refusal")
    assert not standing(station)["may_leave"]

    network.on_upload = None
    [refused] = station.get("/refused").json()["items"]
    correct = f"/refused/correct?key={refused['key']}"
    assert "no zone 'boot'" in problem(station.post(correct, json={"zone": "boot"}), 422)
    assert "paint lot" in problem(station.post(correct, json={"batch": None}), 422)
    assert station.post(correct, json={"part": "vin2", "batch": "LOT-2"}).is_success
    assert station.post(correct, json={}).status_code == 404
    station.wait_until_drained()
    [moved] = ordered.get("/inspections?part=VIN2").json()["items"]
    assert (moved["zone"], moved["batch"], moved["verdict"]) == ("wing", "LOT-2", "fail")
    assert (moved["measured_at"], moved["timing"]) == (refused["taken_at"], "station")
    wait_until(lambda: release(ordered)["may_leave"], "the heartbeat to take it back")
    assert station.status()["refused"] == 0


def test_without_rules_a_refused_fail_still_holds_at_its_own_station(
    ordered, station, network, instrument
):
    body_after(station, instrument, "wing")
    body_after(station, instrument, "bumper", 50.2)
    network.on_upload, instrument.percent = 422, 40
    problem(station.try_measure(part="VIN1", zone="wing"), 422)
    assert release(ordered)["may_leave"]
    assert gist(standing(station)) == ("hold", "pass", False, True)
    [refused] = station.get("/refused").json()["items"]
    station.post(f"/refused/dismiss?key={refused['key']}")
    assert gist(standing(station)) == ("may-leave", "pass", True, False)


def test_a_time_from_before_a_restart_is_not_vouched_for_if_the_clock_was_wrong(
    plant, start, network
):
    with start() as station:
        station.wait_until_drained()
    network.up = False
    with start(clock=lambda: time.time() + 3600) as station:
        station.measure(part="BEFORE")
    with start(clock=lambda: time.time() + 3600) as station:
        station.measure(part="SINCE")
        network.up = True
        station.wait_until_drained()
    stored = plant.get("/inspections").json()["items"]
    assert {each["part"]: each["timing"] for each in stored} == {
        "BEFORE": "stated",
        "SINCE": "station",
    }


def test_it_shows_the_servers_holds_and_follows_a_renamed_zone(ordered, station, instrument):
    body_after(station, instrument, "bumper")
    holds = body_after(station, instrument, "wing", 40)["holds"]
    assert holds == release(ordered)["holds"]
    assert "Repair 'wing'" in holds[0]["way_out"]
    zones = [{"name": "left wing", "was": "wing"}, {"name": "bumper"}]
    ordered.post(
        "/plans/SALOON/versions",
        json=plan(["left wing", "bumper"]) | {"zones": zones, "based_on": 1},
    ).raise_for_status()
    assert standing(station)["at_fault"] == ["left wing"]
    # A PLC that nobody has told still gives the old name.
    mended = body_after(station, instrument, "wing", 50.2)
    assert (mended["may_leave"], mended["holds"]) == (True, [])


@pytest.mark.parametrize("online", [True, False])
def test_a_zone_that_left_the_plan_is_measured_on_the_body_that_is_held_for_it(
    ordered, station, instrument, network, online
):
    body_after(station, instrument, "wing", 40)
    ordered.post(
        "/plans/SALOON/versions", json=plan(["bumper"]) | {"based_on": 1}
    ).raise_for_status()
    held = body_after(station, instrument, "bumper")
    assert (held["may_leave"], held["at_fault"]) == (False, ["wing"])
    assert [zone["name"] for zone in held["zones"] if zone["dropped"]] == ["wing"]
    assert "no zone 'wing'" in problem(station.try_measure(part="VIN2", zone="wing"), 422)
    network.up = online
    mended = body_after(station, instrument, "wing", 50.2)
    assert (mended["state"], mended["holds"]) == ("may-leave" if online else "unconfirmed", [])
    network.up = True
    station.wait_until_drained()
    assert release(ordered)["may_leave"]
