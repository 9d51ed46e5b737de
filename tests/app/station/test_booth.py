"""The real CS-2000 driver, with its steps confirmed over HTTP."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.processes import wait_until
from tests.support.readings import problem


@pytest.fixture
def pool():
    with ThreadPoolExecutor(1) as threads:
        yield threads


def next_step(station):
    return wait_until(lambda: station.status()["step"], "a step")


def test_a_plc_is_led_through_the_steps(start, booth, pool):
    with start(instrument=booth.address) as station:
        for expected in (["white", "sample"], ["sample"]):
            measuring = pool.submit(station.measure, master="SOLID")
            for target in expected:
                step = next_step(station)
                assert (step["target"], step["angle"]) == (target, 45)
                booth.simulator.position(target, 45)
                assert station.post("/confirm", json={"id": step["id"]}).status_code == 204
                problem(station.post("/confirm", json={"id": step["id"]}), 409)
            assert measuring.result()["verdict"] == "pass"


def test_a_reading_can_be_cancelled_and_does_not_wait_for_ever(start, booth, pool, plant):
    with start(instrument=booth.address) as station:
        measuring = pool.submit(station.try_measure, master="SOLID")
        next_step(station)
        station.post("/cancel")
        assert measuring.result().json()["code"] == "cancelled"
    with start(instrument=booth.address, step_timeout_s=0.05) as station:
        station.post("/cancel")
        assert station.try_measure(master="SOLID").json()["code"] == "step-timeout"
    assert plant.get("/inspections").json()["items"] == []
