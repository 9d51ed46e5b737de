"""The instrument's own key, through the real driver and the simulator at the wire."""

import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from drivers.multiangle.simulator import MultiangleSimulator
from drivers.paint import ReplayPanel
from drivers.simulation import serve_tcp
from tests.support.operator import at_the_station, scan
from tests.support.processes import wait_until
from tests.support.readings import created

JOB = {"master": "GREY", "batch": "LOT-1"}


class Handheld(MultiangleSimulator):
    armings = polls = 0

    def _execute(self, command):
        self.armings += command.name == "KEY:ARM"
        self.polls += command.name == "KEY?"
        return super()._execute(command)

    def hold_on(self, percent):
        self.present(ReplayPanel(range(400, 701, 10), np.full((6, 31), percent / 100)))

    def wait_until_armed(self, times):
        wait_until(lambda: self.armings >= times, "the key to be armed")


@pytest.fixture
def handheld():
    simulator = Handheld()
    simulator.hold_on(50)
    return simulator


@pytest.fixture
def station(start, handheld):
    with (
        serve_tcp(handheld) as wire,
        start(instrument=f"multiangle:{wire.address}", key=True, repeats=2) as client,
    ):
        client.wait_until_drained()
        yield client


@pytest.fixture
def ask(station):
    with ThreadPoolExecutor() as pool:
        yield lambda **job: pool.submit(station.post, "/key/measure", json=JOB | job)
        station.post("/cancel")


def stored(plant):
    return [each["zone"] for each in plant.get("/inspections").json()["items"]]


def test_only_a_press_made_while_a_job_waits_is_recorded(station, handheld, ask, plant):
    handheld.press_key()
    waiting = ask(zone="roof")
    wait_until(lambda: handheld.polls > 2, "the station to listen")
    assert (waiting.done(), station.status()["busy"]) == (False, False)
    handheld.press_key()
    result = waiting.result().json()
    assert (result["verdict"], result["reading"]["repeats"]["count"]) == ("pass", 2)

    tilted = ask(zone="door")
    handheld.wait_until_armed(2)
    handheld.inject("tilt")
    handheld.press_key()
    assert (tilted.result().status_code, tilted.result().json()["code"]) == (502, "tilt")
    assert stored(plant) == ["roof"]


def test_the_key_finds_an_order_as_a_scan_does(station, handheld, ask, plant):
    plant.post("/orders", json={"part": "VIN-1", "model": "M", **JOB}).raise_for_status()
    waiting = ask(part="vin-1", master=None, batch=None)
    wait_until(lambda: waiting.done() or handheld.armings, "the key to be armed")
    handheld.press_key()
    assert waiting.result().json().get("part") == "VIN-1"


def test_the_wait_gives_way_and_ends_with_its_caller(station, handheld, ask, plant):
    first = ask(zone="first")
    handheld.wait_until_armed(1)
    second = ask(zone="second")
    assert first.result().status_code == 409
    handheld.wait_until_armed(2)
    station.measure(zone="by a PLC")
    assert second.result().status_code == 204

    with httpx.Client(base_url=station.url, timeout=1) as leaver, pytest.raises(httpx.ReadTimeout):
        leaver.post("/key/measure", json=JOB | {"zone": "left"})

    def has_stopped_asking():
        polls = handheld.polls
        time.sleep(0.5)
        return handheld.polls == polls

    wait_until(has_stopped_asking, "the wait to end")
    handheld.press_key()
    station.measure(zone="later")
    assert stored(plant) == ["later", "by a PLC"]
    assert ask(master="NO-SUCH").result().status_code == 422


@pytest.mark.parametrize(("key", "status"), [(False, 409), (True, 502)])
def test_it_needs_the_option_and_a_driver_that_has_a_key(start, key, status):
    with start(key=key) as station:
        station.wait_until_drained()
        assert station.post("/key/measure", json=JOB).status_code == status


@pytest.mark.long
def test_the_key_alone_leads_round_a_body(station, handheld, plant, open_page):
    created(
        plant.post("/plans", json={"model": "M", "zones": [{"name": "wing"}, {"name": "roof"}]})
    )
    for part in ("VIN0", "VIN1"):
        plant.post("/orders", json={"part": part, "model": "M", **JOB})
    page = at_the_station(open_page(station.url))
    expect(page.locator("#word")).to_have_text("Scan the part")

    def armed(times):
        wait_until(lambda: page.evaluate("0") or handheld.armings >= times, "the key")

    for times, part in enumerate(("VIN0", "VIN1"), start=1):
        scan(page, part)
        armed(times)
    handheld.inject("tilt")
    handheld.press_key()
    expect(page.locator("#lines")).to_contain_text("tilted")
    armed(3)
    handheld.press_key()
    expect(page.locator("#go")).to_have_text("Measure roof")
    armed(4)
    handheld.hold_on(40)
    handheld.press_key()
    expect(page.locator("#word")).to_have_text("HOLD")
    items = plant.get("/inspections").json()["items"]
    assert [(each["part"], each["zone"], each["verdict"]) for each in items] == [
        ("VIN1", "roof", "fail"),
        ("VIN1", "wing", "pass"),
    ]
    page.complaints.clear()  # The browser logs the tilt's status.
