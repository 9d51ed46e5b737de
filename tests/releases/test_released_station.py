"""The released stations themselves, taken from git, against today's server."""

import subprocess
import tarfile
from io import BytesIO

import httpx
import pytest

from app.scoring.from_instrument import reading_from
from drivers import open_instrument
from tests.support import processes
from tests.support.bodies import add_order, add_plan, decide_body, release
from tests.support.prerequisites import PROJECT_ROOT, program, unavailable
from tests.support.processes import bearer, wait_until
from tests.support.readings import add_master, flat_spectra
from tests.support.station import GreyInstrument, Network, StationProcess, station_in_process

COMMITS = {"1.0.0": "bf32fc62e109", "1.1.0": "0ea54a088773"}
SIMULATOR = "multiangle:sim?seed=1"


@pytest.fixture
def released_source(request, tmp_path, monkeypatch):
    """Commands that a test starts then run this source."""
    version, commit = request.param, COMMITS[request.param]
    packages = ["app", "drivers", "formulas", "migrations"]
    archive = subprocess.run(
        [program("git"), "archive", commit, *packages], cwd=PROJECT_ROOT, capture_output=True
    )
    if archive.returncode:
        unavailable(f"git does not have the commit {commit} of {version} here")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / version, filter="data")
    monkeypatch.setattr(processes, "PROJECT_ROOT", tmp_path / version)
    return version


@pytest.mark.long
@pytest.mark.parametrize("released_source", COMMITS, indirect=True)
def test_it_works_with_this_server_and_its_spool_opens_after_the_upgrade(
    released_source, server_url, tmp_path
):
    with open_instrument(SIMULATOR) as instrument:
        paint = reading_from(instrument.measure()).model_dump(mode="json")
    with (
        httpx.Client(base_url=f"{server_url}/api/v1", headers=bearer(), timeout=60) as plant,
        Network(server_url) as network,
    ):
        add_master(plant, "SILVER", paint)
        three = flat_spectra() | {"instrument_class": "three-angle"}
        three["spectra"] = {angle: three["spectra"][angle] for angle in ("25", "45", "75")}
        add_master(plant, "NEW", three, tolerance={"average": 1, "maximum": 2, "formula": "cielab"})
        tile = {"serial": "THREE", "kind": "tile", "reading": three}
        plant.post("/calibration/records", json=tile).raise_for_status()
        assert "THREE" in plant.get("/calibration?any_angles=true").json()["instruments"]
        add_plan(plant)
        add_order(plant, master="SILVER", batch="LOT-1", new_cycle=True)
        plant.put("/release-rules", json={"hold_on": ["uncertain-order"]}).raise_for_status()

        def measure(station, zone):
            return station.post("/measure", json={"part": "VIN1", "zone": zone}).json()

        with StationProcess(tmp_path, network.url, SIMULATOR) as old, old.client() as station:
            station.wait_until_drained()
            assert station.post("/calibration/white").is_success
            first = measure(station, "wing")
            assert (first["verdict"], first["provisional"], "body" in first) == (
                "pass",
                False,
                released_source != "1.0.0",
            )
            network.up = False
            assert measure(station, "bumper")["provisional"]
            network.up = True
            station.wait_until_drained()
            assert (release(plant)["may_leave"], station.status()["faults"]) == (True, [])
            network.up = False
            assert measure(station, "wing")["provisional"]

        with station_in_process(network.url, old.spool, GreyInstrument()) as station:
            offline = station.get("/body?part=VIN1").json()
            assert (offline["state"], station.status()["waiting"]) == ("unconfirmed", 1)
            network.up = True
            station.wait_until_drained()
            assert station.get("/body?part=VIN1").json()["may_leave"]
        assert len(plant.get("/inspections").json()["items"]) == 3


@pytest.mark.long
@pytest.mark.parametrize("released_source", ["1.1.0"], indirect=True)
def test_it_holds_a_body_for_reasons_that_are_newer_than_itself(
    released_source, server_url, tmp_path
):
    with open_instrument(SIMULATOR) as instrument:
        paint = reading_from(instrument.measure()).model_dump(mode="json")
    with (
        httpx.Client(base_url=f"{server_url}/api/v1", headers=bearer(), timeout=60) as plant,
        StationProcess(tmp_path, server_url, SIMULATOR) as old,
        old.client() as station,
    ):
        add_master(plant, "SILVER", paint)
        add_plan(plant)
        station.wait_until_drained()
        for part, rules in {
            "VIN1": {"hold_on": ["unsent-reading", "unanswered-hold", "reordered", "restored"]},
            "VIN2": {"hold_on": "all", "except": ["simulated", "restored"]},
        }.items():
            plant.put("/release-rules", json=rules).raise_for_status()
            add_order(plant, part, master="SILVER", batch="LOT-1")
            for zone in ("wing", "bumper"):
                result = station.post("/measure", json={"part": part, "zone": zone}).json()
            assert (result["provisional"], result["body"]["may_leave"]) == (False, True)

            beat = {"station": "line-2", "clock": "2026-03-02T06:00:00Z"}
            for unsent in ([{"key": part, "part": part, "zone": "wing", "verdict": "fail"}], []):
                plant.post("/stations/heartbeats", json=beat | {"unsent": unsent})
            assert "unanswered-hold" in [it["kind"] for it in release(plant, part)["cautions"]]
            held = station.get(f"/body?part={part}").json()
            assert (held["may_leave"], held["provisional"]) == (False, False)
            assert held["reasons"] == release(plant, part)["reasons"]

            decide_body(plant, "accept", part).raise_for_status()
            assert station.get(f"/body?part={part}").json()["may_leave"]
        # Its cache follows the catalogue under these rules too.
        add_master(plant, "LATER", paint)
        wait_until(lambda: len(station.get("/choices").json()["colours"]) == 2, timeout_s=20)
        assert (station.status()["online"], station.status()["faults"]) == (True, [])
