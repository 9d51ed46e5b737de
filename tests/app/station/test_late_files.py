"""A file that comes late is judged by the checks and the master of its own time."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.measurement_files import as_bytes, grey_table
from tests.support.processes import ADMIN_TOKEN, wait_until
from tests.support.readings import ANGLES, add_master, created, grey

# 1.44 seconds
INTERVAL_H = 0.0004


def now():
    return datetime.now(UTC)


def drop(start, tmp_path, table):
    (folder := tmp_path / "exports").mkdir()
    (folder / "late.csv").write_bytes(as_bytes(table))
    with start(instrument=f"folder:{folder}?settle=0&master=LAB") as station:
        wait_until(lambda: not (folder / "late.csv").exists())
        station.wait_until_drained()


def check_tile(plant, lightness):
    check = {"serial": "SN", "kind": "tile", "reading": grey(lightness)}
    record = created(plant.post("/calibration/records", json=check))
    return datetime.fromisoformat(record["performed_at"])


@pytest.mark.parametrize("then", ["no check", "a good check", "a failed check"])
def test_calibration_is_as_it_was_at_measuring_time(start, plant, tmp_path, then):
    add_master(plant, "LAB")
    policy = {"serial": "SN", "tile_interval_h": INTERVAL_H, "tile_limit": 0.5}
    created(plant.post("/calibration/policies", json=policy))
    checked = check_tile(plant, 60)
    in_time, overdue = (checked + timedelta(hours=INTERVAL_H * share) for share in (0.1, 1.1))
    wait_until(lambda: now() > overdue)
    if then != "no check":
        check_tile(plant, 60 if then == "a good check" else 65)
    rows = ["FIT", in_time.isoformat(), "SN", 50.1], ["UNFIT", overdue.isoformat(), "SN", 50.2]
    drop(start, tmp_path, grey_table(*rows, labels=("Part", "Date/Time", "Instrument serial")))
    stored = {each["part"]: each for each in plant.get("/inspections").json()["items"]}
    assert (stored["FIT"]["verdict"], stored["UNFIT"]["verdict"]) == ("pass", "invalid")
    assert "overdue" in stored["UNFIT"]["reasons"][0]


@pytest.mark.parametrize("route", ["station", "command"])
def test_differences_are_added_to_the_master_of_their_time(
    start, plant, tmp_path, paintqc, server_url, route
):
    add_master(plant, "LAB")
    taken = (now() - timedelta(hours=1)).isoformat()
    created(plant.post("/masters/LAB/versions", json={"based_on": 1, "reading": grey(53)}))
    rows = [["VIN", taken, angle, 0.1, 0, 0] for angle in ANGLES]
    table = [["Part", "Date/Time", "Angle", "dL*", "da*", "db*"], *rows]
    if route == "station":
        drop(start, tmp_path, table)
    else:
        (folder := tmp_path / "exports").mkdir()
        (folder / "late.csv").write_bytes(as_bytes(table))
        address = f"folder:{folder}?settle=0&master=LAB"
        paintqc("measure", address, "--server", server_url, "--token", ADMIN_TOKEN)
    stored = plant.get("/inspections/1").json()
    assert (stored["reading"]["lab"]["45"][0], stored["master_version"]) == (50.1, 1)
    assert "master-changed" in [
        c["kind"] for c in plant.get("/bodies/VIN/release").json()["cautions"]
    ]


def test_a_station_forgets_its_own_check_once_that_is_voided(station, instrument, plant):
    created(plant.post("/calibration/policies", json={"serial": "*", "tile_limit": 0.5}))
    for percent in (20, 25):
        instrument.script = [percent]
        station.post("/calibration/tile")
    station.wait_until_drained()
    assert station.measure()["verdict"] == "invalid"
    created(plant.post("/calibration/records/2/void", json={"reason": "The wrong tile"}))
    assert station.measure()["verdict"] == "pass"
