import time

from drivers import DeviceError
from tests.support.processes import wait_until
from tests.support.readings import created, problem
from tests.support.station import SERIAL


def set_policy(plant, **rules):
    created(plant.post("/calibration/policies", json={"serial": "*", **rules}))


def check_tile(station, instrument, percent):
    instrument.script = [percent]
    return station.post("/calibration/tile").json()["tile"]


def test_readings_are_invalid_from_the_policy_until_the_calibration(station, plant, instrument):
    assert station.measure()["verdict"] == "pass"
    set_policy(plant, white_interval_h=8)
    result = station.measure()
    assert "Calibrate on the white standard" in result["reasons"][0]
    assert plant.get(f"/inspections/{result['id']}").json()["verdict"] == "invalid"
    assert station.post("/calibration/white").json()["status"] == "ok"
    assert station.measure()["verdict"] == "pass"
    wait_until(lambda: plant.get("/stations").json()["items"][0]["calibration"])
    assert plant.get("/stations").json()["items"][0]["calibration"]["status"] == "ok"
    instrument.serial = "SPARE"
    assert station.measure()["verdict"] == "invalid"


def test_a_white_that_the_instrument_rejects_counts_as_failed(station, plant, instrument):
    set_policy(plant, white_interval_h=8)
    station.post("/calibration/white")
    instrument.calibration_error = DeviceError("The white is too dark")
    problem(station.post("/calibration/white"), 502)
    assert "failed: The white is too dark" in station.measure()["reasons"][0]


def test_the_rules_hold_offline_and_across_restarts(start, network, plant, instrument):
    set_policy(plant, tile_interval_h=24, tile_limit=0.5)
    with start() as station:
        assert station.measure()["verdict"] == "invalid"
    network.up = False
    with start() as station:
        assert check_tile(station, instrument, 20)["status"] == "ok"
        assert station.measure()["verdict"] == "pass"
        assert check_tile(station, instrument, 21)["status"] == "failed"
    with start() as station:
        # L* is 51.837 at 20 % and 52.949 at 21 %.
        assert "ΔE*ab 1.11 is over 0.50" in station.measure()["reasons"][0]
        assert check_tile(station, instrument, 20.1)["status"] == "ok"
    for hours, lapse in ((25, "every 24 h"), (-25, "check the clock")):
        with start(clock=lambda hours=hours: time.time() + hours * 3600) as station:
            assert lapse in station.measure()["reasons"][0]
    network.up = True
    with start() as station:
        station.wait_until_drained()
        assert station.measure()["verdict"] == "pass"
    assert len(plant.get("/calibration/records", params={"serial": SERIAL}).json()["items"]) == 3
    assert len(plant.get("/inspections?verdict=invalid").json()["items"]) == 4


def test_a_station_that_has_lost_its_rules_passes_nothing(start, network, tmp_path):
    with start() as station:
        station.measure()
    (tmp_path / "spool" / "calibration.json").write_text('{"polic')
    network.up = False
    with start() as station:
        problem(station.try_measure(), 503)
