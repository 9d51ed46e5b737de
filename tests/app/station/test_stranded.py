"""A fail that never reaches the server still holds its body."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.bodies import add_order, add_plan, measure, release
from tests.support.processes import wait_until
from tests.support.readings import add_master, flat_spectra, problem
from tests.support.station import export_file

PARTS = ("VIN1", "VIN2", "VIN3")
FAIL, BROKEN = ("VIN1", "wing", 40), ("VIN2", "wing", "#N/A")


@pytest.fixture
def passed(plant):
    """Three bodies that may leave, under rules that hold on all that these stories raise."""
    add_plan(plant)
    for number, part in enumerate(PARTS):
        add_order(plant, part, batch="LOT-1")
        for zone, percent in (("wing", 50.11), ("bumper", 50.21)):
            reading = flat_spectra(percent + number / 100) | {"simulated": True}
            measure(plant, zone, reading=reading, part=part, batch="LOT-1", **ago(60))
    rules = {"hold_on": ["unsent-reading", "unanswered-hold"]}
    plant.put("/release-rules", json=rules).raise_for_status()
    assert held(plant) == {}
    return plant


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "exports").mkdir()
    return tmp_path / "exports"


@pytest.fixture
def watcher(passed, start, folder):
    with start(instrument=f"folder:{folder}?settle=0") as station:
        station.wait_until_drained()
        yield station


def ago(minutes):
    return {"measured_at": (datetime.now(UTC) - timedelta(minutes=minutes)).isoformat()}


def held(plant):
    releases = {part: release(plant, part) for part in PARTS}
    return {
        part: sorted({it["kind"] for it in each["cautions"] if it["holds"]})
        + ["fail"] * (each["verdict"] == "fail")
        for part, each in releases.items()
        if not each["may_leave"]
    }


def becomes(plant, **expected):
    try:
        wait_until(lambda: held(plant) == expected, timeout_s=15)
    finally:
        assert held(plant) == expected


def drop(folder, name, *readings, time=""):
    export_file(folder / f"{name}.tmp", *readings, time=time)
    (folder / f"{name}.tmp").rename(folder / name)
    wait_until(lambda: not (folder / name).exists(), "the file to be taken")


def may_leave(station, part="VIN1"):
    return station.get("/body", params={"part": part}).json()["may_leave"]


def refused_fail(station, network, instrument):
    network.on_upload, instrument.script = 422, [40]
    problem(station.try_measure(part="VIN1", zone="wing"), 422)
    network.on_upload = None
    return wait_until(lambda: station.get("/refused").json()["items"])[0]["key"]


@pytest.mark.parametrize("mending", ["in place", "without times", "by a spreadsheet"])
def test_a_set_aside_file_holds_its_bodies_until_it_is_mended(passed, watcher, folder, mending):
    moment = (datetime.now(UTC) - timedelta(minutes=5)).replace(second=30, microsecond=0)
    time = "" if mending == "without times" else moment.isoformat()
    drop(folder, "shift.csv", FAIL, BROKEN, time=time)
    assert not may_leave(watcher)
    becomes(passed, VIN1=["unsent-reading"], VIN2=["unsent-reading"])
    if mending == "by a spreadsheet":
        time = moment.replace(second=0).isoformat()
    else:
        (folder / "set-aside/shift.csv").unlink()
    drop(folder, "mended.csv", FAIL, ("VIN2", "wing", 50.3), time=time)
    becomes(passed, VIN1=["fail"])
    [hold] = passed.get("/holds?part=VIN2").json()["items"]
    assert (hold["kind"], hold["closed_how"]) == ("unsent-reading", "delivery")
    assert [it["kind"] for it in release(passed)["holds"]] == ["fail", "mismatch"]
    drop(folder, "repaired.csv", ("VIN1", "wing", 50.35), time=ago(0)["measured_at"])
    becomes(passed)
    assert may_leave(watcher)


def test_they_stay_held_if_it_is_deleted_or_mended_by_losing_rows(passed, watcher, folder, network):
    time = ago(5)["measured_at"]
    old_rows = [("VIN3", "wing", 50.3), ("VIN2", "wing", 50.32)]
    drop(folder, "growing.csv", *old_rows, time=time)
    watcher.wait_until_drained()
    network.up = False
    drop(folder, "growing.csv", *old_rows, FAIL, BROKEN, time=time)
    (folder / "set-aside/growing.csv").unlink()
    drop(folder, "growing.csv", *old_rows, time=time)
    network.up = True
    becomes(passed, VIN1=["unanswered-hold"], VIN2=["unanswered-hold"])
    assert [may_leave(watcher, part) for part in PARTS] == [False, False, True]


def test_a_fail_that_is_edited_into_a_pass_is_not_delivered(passed, watcher, folder):
    time = ago(5)["measured_at"]
    drop(folder, "shift.csv", FAIL, BROKEN, time=time)
    becomes(passed, VIN1=["unsent-reading"], VIN2=["unsent-reading"])
    drop(folder, "shift.csv", ("VIN1", "wing", 50.35), ("VIN2", "wing", 50.3), time=time)
    becomes(passed, VIN1=["unsent-reading"])


@pytest.mark.parametrize("act", ["dismiss", "no part", "other colour"])
def test_an_operator_cannot_take_a_fail_off_its_body(passed, start, network, instrument, act):
    add_master(passed, "DARK", flat_spectra(40))
    with start() as station:
        station.wait_until_drained()
        # The server hears nothing of it before the station has been started again.
        network.on_heartbeat = 503
        key = refused_fail(station, network, instrument)
        if act == "dismiss":
            station.post(f"/refused/dismiss?key={key}").raise_for_status()
        else:
            corrected = {"part": None} if act == "no part" else {"part": "VIN9", "master": "DARK"}
            station.post(f"/refused/correct?key={key}", json=corrected).raise_for_status()
        assert held(passed) == {}
        assert not may_leave(station)
    network.on_heartbeat = None
    with start() as station:
        station.wait_until_drained()
        assert not may_leave(station)
        wait_until(lambda: held(passed) == {"VIN1": ["unanswered-hold"]})
        [hold] = release(passed)["holds"]
        assert [hold] == station.get("/body?part=VIN1").json()["holds"]
        instrument.script = [50.3, 50.35]
        station.measure(part="VIN1", zone="bumper")
        assert not may_leave(station)
        assert station.measure(part="VIN1", zone="wing")["body"]["may_leave"]


@pytest.mark.parametrize(
    ("labels", "part"), [({"batch": "L2"}, "VIN1"), ({"part": "VIN2"}, "VIN2")]
)
def test_a_fail_sent_under_mended_labels_is_delivered(
    passed, station, network, instrument, labels, part
):
    key = refused_fail(station, network, instrument)
    becomes(passed, VIN1=["unsent-reading"])
    station.post(f"/refused/correct?key={key}", json=labels).raise_for_status()
    becomes(passed, **{part: ["fail"]})


def test_a_lost_spool_and_another_parts_reading_close_nothing(passed):
    beat = {"station": "line-1", "clock": datetime.now(UTC).isoformat()}
    named = [{"key": "k", "part": "VIN1", "zone": "wing", "verdict": "fail"}]
    passed.post("/stations/heartbeats", json=beat | {"unsent": named}).raise_for_status()
    of_another = passed.get("/inspections?part=VIN2").json()["items"][0]["id"]
    for number in (of_another, 999):
        news = {"unsent": [], "delivered": [{"key": "k", "inspection": number}]}
        passed.post("/stations/heartbeats", json=beat | news).raise_for_status()
        assert held(passed) == {"VIN1": ["unanswered-hold"]}
