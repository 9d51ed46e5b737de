import time
from concurrent.futures import ThreadPoolExecutor

from drivers import DeviceError, Disconnected
from tests.support.processes import wait_until
from tests.support.readings import add_master, add_token, flat_spectra, problem
from tests.support.station import SERIAL


def test_a_reading_is_answered_as_the_server_stored_it(station, plant, instrument):
    result = station.measure(part="VIN1", zone="roof")
    stored = plant.get(f"/inspections/{result['id']}").json()
    assert result.pop("body")["provisional"] is False
    assert result == stored | {"key": result["key"], "provisional": False, "waiting": 0}
    assert (stored["verdict"], stored["station"], stored["zone"]) == ("pass", "line-1", "roof")
    assert stored["provisional_verdict"] is None
    instrument.percent = 45
    assert station.measure()["verdict"] == "fail"


def test_a_master_made_a_moment_ago_works_at_once(station, plant, instrument):
    assert "no master with the code 'NEW'" in problem(station.try_measure(master="NEW"), 422)
    assert instrument.taken == 0
    add_master(plant, "NEW", flat_spectra())
    assert station.measure(master="NEW")["verdict"] == "pass"


def test_a_station_token_names_the_station(start, plant):
    with start(token=add_token(plant, "station", "booth 2")) as station:
        assert station.measure()["station"] == station.status()["name"] == "booth 2"


def test_repeats_are_averaged_and_invalid_when_they_disagree(station, plant, instrument):
    instrument.script = [49.9, 50.0, 50.1]
    result = station.measure(repeats=3)
    assert (result["verdict"], result["reading"]["repeats"]["count"]) == ("pass", 3)
    assert result["maximum"]["value"] < 1e-9
    # Their mean is the master's exactly, but each lies about 3 L* away from it.
    instrument.script = [45, 55]
    result = station.measure(repeats=2)
    assert "2 readings disagree" in result["reasons"][0]
    assert plant.get(f"/inspections/{result['id']}").json()["verdict"] == "invalid"


def test_a_request_cannot_loosen_the_spread(start, instrument):
    with start(repeats=2, max_spread=0.1) as station:
        instrument.script = [49.8, 50.2]
        assert station.measure(max_spread=5)["verdict"] == "invalid"


def test_an_instrument_fault_names_its_remedy_and_stores_nothing(station, plant, instrument):
    tilt = DeviceError("Tilted", "Hold it flat.", code="tilt")
    instrument.script = [tilt, RuntimeError("SDK"), 0.0]
    answer = station.try_measure()
    assert problem(answer, 502) == "Tilted. Hold it flat."
    assert (answer.json()["code"], answer.json()["remedy"]) == ("tilt", "Hold it flat.")
    assert station.try_measure().json()["code"] == "driver-failed"
    assert station.try_measure().json()["code"] == "impossible-reading"
    assert plant.get("/inspections").json()["items"] == []
    assert station.measure()["verdict"] == "pass"


def test_the_server_lists_a_lost_instrument_until_it_is_back(station, plant, instrument):
    def listed():
        return plant.get("/stations").json()["items"][0]

    def unplugged():
        raise Disconnected("Unplugged")

    wait_until(lambda: listed()["instrument"] == {"model": "Grey", "serial": SERIAL})
    instrument.identify = unplugged
    problem(station.try_measure(), 502)
    assert "Unplugged" in wait_until(lambda: listed()["faults"])[0]
    del instrument.identify
    wait_until(lambda: not listed()["faults"])


def test_callers_take_turns_at_the_instrument(station, instrument):
    measure, inside, seen = instrument.measure, [], []

    def watched():
        inside.append(1)
        time.sleep(0.02)
        seen.append(len(inside))
        inside.pop()
        return measure()

    instrument.measure = watched
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda n: station.measure(part=f"P{n}"), range(6)))
    assert seen == [1] * 6
    assert len({result["id"] for result in results}) == 6


def test_bad_requests_take_no_reading(station, instrument):
    for fields in ({"repeats": 0}, {"repeats": True}, {"batch": ""}, {"zoen": "x"}, {"part": "\0"}):
        problem(station.try_measure(**fields), 422)
    assert "master" in problem(station.post("/measure", json={"batch": "LOT-1"}), 422)
    assert "batch" in problem(station.post("/measure", json={"master": "GREY"}), 422)
    assert instrument.taken == 0
