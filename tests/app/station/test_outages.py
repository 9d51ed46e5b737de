import time
from datetime import UTC, datetime

import pytest

from tests.support.processes import wait_until
from tests.support.readings import add_token, created, flat_spectra, problem


def stored(plant):
    return sorted(plant.get("/inspections").json()["items"], key=lambda each: each["id"])


def darken_master(plant):
    change = {"based_on": 1, "reading": flat_spectra(45)}
    created(plant.post("/masters/GREY/versions", json=change))


def test_it_starts_with_the_server_down_and_says_what_it_lacks(start, network, instrument):
    network.up = False
    with start() as station:
        assert station.get("/health").json()["online"] is False
        assert "yet to fetch" in problem(station.try_measure(), 503)
        assert instrument.taken == 0
        network.up = True
        assert station.measure()["verdict"] == "pass"


def test_offline_verdicts_are_provisional_and_both_are_recorded(start, network, plant):
    with start() as station:
        online = station.measure(part="P0")
    network.up = False
    with start() as station:
        results = [station.measure(part=f"P{n}") for n in (1, 2)]
        assert [(r["id"], r["provisional"], r["waiting"]) for r in results] == [
            (None, True, 1),
            (None, True, 2),
        ]
        assert results[0]["angles"] == online["angles"]
        darken_master(plant)
        network.up = True
        station.wait_until_drained()
    assert [each["part"] for each in stored(plant)] == ["P0", "P1", "P2"]
    for late in stored(plant)[1:]:
        assert (late["verdict"], late["master_version"]) == ("fail", 2)
        assert late["provisional_verdict"] == {"verdict": "pass", "master_version": 1}


def test_a_lost_answer_is_retried_byte_for_byte_across_a_restart(start, network, plant):
    network.on_upload = "lose-answer"
    with start() as station:
        assert station.measure()["provisional"] is True
    network.on_upload = None
    with start(name="renamed", clock=lambda: time.time() + 7200) as station:
        station.wait_until_drained()
        assert station.status()["refused"] == 0
    assert len(network.uploads) > 1
    assert len(set(network.uploads)) == len(stored(plant)) == 1


def test_a_verdict_given_after_the_first_sending_is_recorded_too(station, network, plant):
    network.on_upload = "lose-request"
    assert station.measure()["verdict"] == "pass"
    darken_master(plant)
    network.on_upload = None
    station.wait_until_drained()
    assert len(set(network.uploads)) == 1
    [entry] = plant.get("/audit?action=inspection.provisional-verdict").json()["items"]
    assert entry["subject"] == str(stored(plant)[0]["id"])
    assert entry["detail"] == {
        "provisional": {"verdict": "pass", "master_version": 1},
        "stored": {"verdict": "fail", "master_version": 2},
    }


def test_a_hanging_server_does_not_hold_up_the_line(start, network, plant):
    with start(patience_s=0.3) as station:
        station.wait_until_drained()
        network.on_upload = "hang"
        assert [station.measure()["provisional"] for _ in range(3)] == [True] * 3
        network.release.set()
        station.wait_until_drained()
    assert len(stored(plant)) == 3


def test_a_refused_reading_is_kept_blocks_nothing_and_can_be_retried(start, network, plant):
    network.on_upload = lambda body: 422 if b"BAD" in body else None
    with start() as station:
        assert "kept at the station" in problem(station.try_measure(part="BAD-1"), 422)
        problem(station.try_measure(part="BAD-2"), 422)
        assert station.measure(part="GOOD")["id"]
    with start(keep_days=0) as station:
        wait_until(lambda: len(station.status()["recent"]) == 2, "the stored one to be pruned")
        wait_until(lambda: plant.get("/stations").json()["items"][0]["refused"] == 2)
        first, second = station.get("/refused").json()["items"]
        assert first["outcome"] == {"reason": "Made to answer 422."}
        station.post("/refused/dismiss", params={"key": second["key"]})
        problem(station.post("/refused/retry", params={"key": "unknown"}), 404)
        network.on_upload = None
        assert station.post("/refused/retry").json() == {"retried": 1}
        station.wait_until_drained()
        assert [each["state"] for each in station.status()["recent"]] == ["dismissed", "stored"]
    assert [each["part"] for each in stored(plant)] == ["GOOD", "BAD-1"]


def test_a_reading_that_always_crashes_the_server_is_set_aside(station, network, plant):
    network.on_upload = lambda body: 500 if b"BAD" in body else None
    station.measure(part="BAD")
    for _ in range(4):
        station.measure(part="GOOD")
    station.wait_until_drained()
    assert (len(stored(plant)), station.status()["refused"]) == (4, 1)


def test_trouble_that_is_not_the_readings_own_keeps_it_waiting(station, network, plant):
    for count, status in enumerate((401, 403, 404, 429, 502, 503, 200), start=1):
        network.on_upload = status
        assert station.measure()["waiting"] == count
        assert station.status()["refused"] == 0
    network.on_upload = None
    station.wait_until_drained()
    assert len(stored(plant)) == 7


def test_readings_outlast_a_revoked_token(start, plant):
    with start(token=add_token(plant, "station", "line-1")) as station:
        station.measure()
        plant.delete(f"/tokens/{plant.get('/tokens').json()['items'][-1]['id']}")
        assert station.measure()["provisional"] is True
        assert "revoked" in station.status()["server_problem"]
    with start(token=add_token(plant, "station", "line-1")) as station:
        station.wait_until_drained()
    assert len(stored(plant)) == 2


@pytest.mark.parametrize(
    "hours_off", [(5, 5, 5), (0, -7, -7), (0, 7, 7), (0, 0, 9), (0, 0, -9), (6, 6, 0)], ids=str
)
def test_a_wrong_clock_never_reaches_the_record(start, network, plant, hours_off):
    """Three runs, each with its own clock: online, offline, online again."""
    spans = []
    for run, hours in enumerate(hours_off):
        network.up = run != 1
        with start(clock=lambda hours=hours: time.time() + hours * 3600) as station:
            before = datetime.now(UTC)
            station.measure()
            spans.append((before, datetime.now(UTC)))
            if network.up:
                station.wait_until_drained()
    for inspection, (before, after) in zip(stored(plant), spans, strict=True):
        error = datetime.fromisoformat(inspection["measured_at"]) - before
        assert abs(error.total_seconds()) < 30 + (after - before).total_seconds()
    offset_s = plant.get("/stations").json()["items"][0]["clock_offset_s"]
    assert offset_s == pytest.approx(hours_off[-1] * 3600, abs=30)
