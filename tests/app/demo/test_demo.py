import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from app.core.schema import settable_clock, utc_now
from app.demo.plant import ZONES
from tests.support.demo import Demo
from tests.support.measurement_files import EXAMPLES
from tests.support.processes import command, environment, wait_until
from tests.support.readings import created

TOKEN = "a-token-of-the-visitors-own"
pytestmark = [pytest.mark.long, pytest.mark.timeout(600)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module")
def broker():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        yield listener


@pytest.fixture(scope="module")
def demo(folder, broker):
    """Started with a real plant's settings, and with the station's usual port taken.

    At the end SIGTERM must stop it cleanly.
    """
    settings = {
        "database_url": f"sqlite:///{folder / 'plant.db'}",
        "mqtt_url": f"mqtt://127.0.0.1:{broker.getsockname()[1]}",
        "admin_token": TOKEN,
    }
    with ExitStack() as running:
        with suppress(OSError):
            running.enter_context(socket.create_server(("127.0.0.1", 8100)))
        started = running.enter_context(Demo(folder, **settings))
        started.wait_until_ready()
        yield started
        started.process.terminate()
        assert started.process.wait(90) == 0
        assert "Traceback" not in started.output
        assert not Path(started.printed("Database").removeprefix("sqlite:///")).parent.exists()


@pytest.fixture(scope="module")
def plant(demo):
    with demo.api() as client:
        yield client


def everything(plant, path, **query):
    found, query = [], query | {"limit": 200}
    while True:
        page = plant.get(path, params=query).json()
        found += page["items"]
        if page["next"] is None:
            return found
        query["after"] = page["next"]


def span(items, field):
    times = [datetime.fromisoformat(item[field]) for item in items]
    return max(times) - min(times)


def test_it_prints_both_verdicts_and_honours_the_token(demo):
    assert "PASS" in demo.output
    assert "FAIL" in demo.output
    assert demo.printed("export PAINTQC_TOKEN=") == TOKEN


def test_it_leaves_a_real_plants_database_and_broker_alone(demo, folder, broker):
    assert not (folder / "plant.db").exists()
    with pytest.raises(BlockingIOError):
        broker.accept()


def test_two_weeks_are_on_record_and_all_of_it_is_marked(plant):
    inspections = everything(plant, "/inspections")
    assert span(inspections, "measured_at") >= timedelta(days=13.9)
    assert span(everything(plant, "/decisions"), "decided_at") >= timedelta(days=12)
    assert span(everything(plant, "/calibration/records"), "performed_at") >= timedelta(days=13)
    assert all(each["simulated"] for each in inspections)
    assert {each["station"] for each in inspections} == {"line-1", "line-2", "repair-bay"}
    for path in ("/masters", "/profiles"):
        assert {"Example limits" in each["comment"] for each in everything(plant, path)} == {True}


def test_only_the_drifting_colour_has_an_alarm_and_it_precedes_the_first_fail(plant):
    [alarm] = everything(plant, "/drift-alarms")
    fails = everything(plant, "/inspections", master="BLUE", verdict="fail")
    assert alarm["master"] == "BLUE"
    assert alarm["inspection_id"] < min(each["id"] for each in fails)


def test_a_body_whose_zones_all_pass_is_held_for_harmony(plant):
    body = plant.get("/bodies/DEMO-1127").json()
    assert {zone["verdict"] for zone in body["zones"]} == {"pass"}
    assert (body["verdict"], body["may_leave"]) == ("fail", False)


def test_a_repainted_body_may_leave(plant):
    body = plant.get("/bodies/DEMO-1070").json()
    assert [decision["decision"] for decision in body["decisions"]] == ["rework"]
    assert body["retested"]
    assert body["may_leave"]


def test_the_judgements_are_enough_to_learn_from(plant):
    assert plant.post("/studies/learn", json={"master": "SILVER"}).json()["proposal"]["better"]


def test_the_station_measures_whichever_colour_is_picked(demo, plant):
    content = (EXAMPLES / "master.csv").read_text().replace("SILVER", "OWN")
    query = {"kind": "masters", "average": 1, "maximum": 2, "file_name": "own.csv"}
    created(plant.post("/imports", params=query, content=content))
    plant.get("/masters/OWN").raise_for_status()
    with demo.station() as station:
        assert station.post("/calibration/tile").json()["status"] == "ok"
        for colour in ("RED", "BLACK", "SILVER", "WHITE", "OWN"):
            assert station.measure(master=colour)["verdict"] == "pass"


def test_a_waiting_body_fails_on_harmony_alone(demo, plant):
    job = {"master": None, "batch": None, "part": "DEMO-2"}
    with demo.station() as station:
        assert {station.measure(**job, zone=zone)["verdict"] for zone in ZONES} == {"pass"}
        station.wait_until_drained()
    assert plant.get("/bodies/DEMO-2").json()["verdict"] == "fail"


def test_a_waiting_body_fails_and_passes_once_repainted(demo):
    job = {"master": None, "batch": None, "part": "DEMO-3", "zone": "left front door"}
    with demo.station() as station:
        assert [station.measure(**job)["verdict"] for _ in range(2)] == ["fail", "pass"]


def test_readings_keep_coming_from_calibrated_stations(plant):
    def latest():
        return plant.get("/inspections?station=line-2&limit=1").json()["items"][0]["id"]

    before = latest()
    wait_until(lambda: latest() > before, "a new reading")

    def states():
        stations = everything(plant, "/stations")
        return [(each["online"], (each["calibration"] or {}).get("status")) for each in stations]

    wait_until(lambda: states() == [(True, "ok")] * 3, "the stations' heartbeats")


def test_verify_finds_nothing(demo):
    verify = command("verify", "--database-url", demo.printed("Database"))
    finished = subprocess.run(verify, env=environment(), capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "Differing: none" in finished.stdout


def test_ctrl_c_while_it_starts_leaves_nothing(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with Demo(tmp_path) as demo:
        assert list(scratch.iterdir())
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(90) == 0
    assert "Traceback" not in demo.output
    assert not list(scratch.iterdir())


def test_the_set_clock_holds_for_one_thread_and_one_block():
    past = datetime(2001, 1, 1, tzinfo=UTC)
    with settable_clock() as set_clock, ThreadPoolExecutor() as others:
        set_clock(past)
        assert utc_now() == past
        assert others.submit(utc_now).result() > past
    assert utc_now() > past
