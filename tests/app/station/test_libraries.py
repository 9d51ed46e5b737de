"""From a library written in C, through a station, to the server."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.libraries import TARGETS, bench, libraries, real_panels
from tests.support.processes import wait_until

__all__ = ["bench", "libraries"]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the libraries are for Linux")


@pytest.fixture(params=TARGETS)
def station(request, start, bench):
    bench.put_greys([50] * 6)
    with start(instrument=bench.address(request.param, "class=multiangle&timeout_s=3")) as client:
        client.wait_until_drained()
        yield client


@pytest.mark.long
def test_real_spectra_give_the_vendors_lab(station, bench, plant):
    differences = []
    for rows in list(real_panels())[::10]:
        bench.put(rows)
        stored = plant.get(f"/inspections/{station.measure()['id']}").json()
        ours = [angle["batch_lab"] for angle in stored["angles"]]
        differences += np.linalg.norm(ours - np.array(rows)[:, :3], axis=1).tolist()
    assert len(differences) >= 60
    assert max(differences) < 0.001


@pytest.mark.long
def test_no_fault_leaves_a_verdict(station, bench, plant):
    faults = ("tilt", "calibration-due", "unplugged", "stale", "missing-angle", "crash", "hang")
    for fault in faults:
        bench.set(fault)
        assert station.try_measure().status_code == 502, fault
        assert station.measure(zone="afterwards")["verdict"] == "pass", fault
    zones = [each["zone"] for each in plant.get("/inspections").json()["items"]]
    assert zones == ["afterwards"] * len(faults)


def test_the_station_guides_zero_and_white_and_keeps_warnings(start, bench, plant):
    bench.set("needs-zero", "warnings")
    with start(instrument=bench.address("cmm6")) as station, ThreadPoolExecutor() as pool:
        station.wait_until_drained()
        calibrating = pool.submit(station.post, "/calibration/white")
        for standard in ("zero", "white"):
            wait_until(lambda: station.status()["step"], "the next step")
            step = station.status()["step"]
            assert (step["target"], step["calibration"]["standard"]) == ("calibration", standard)
            station.post("/confirm", json={"id": step["id"]})
        assert calibrating.result().json()["white"]["last"]["fault"] is None
        # With the zero done, the white alone asks nothing.
        assert station.post("/calibration/white").status_code == 200
        stored = plant.get(f"/inspections/{station.measure()['id']}").json()
    assert "The lamp is weak (0x10)" in stored["reading"]["warnings"]
    # The master has no reading of this instrument's class.
    assert (stored["instrument_class"], stored["verdict"]) == ("cmm6", "invalid")
