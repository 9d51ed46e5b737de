import httpx
import pytest

from app.core.settings import Settings
from app.foundation.api.serving import serving_in_background
from app.server.application import create_app
from tests.support.measurement_files import as_text, as_workbook, grey_table
from tests.support.plant_files import MASTER, report
from tests.support.processes import ADMIN_TOKEN, bearer, wait_until
from tests.support.readings import ANGLES, WAVELENGTHS, add_master, flat_spectra
from tests.support.station import export_file, station_in_process


def export(path, master, percent=50):
    lines = [",".join(["Name", "Master", "Batch", "Part", "Angle", *map(str, WAVELENGTHS)])]
    for angle in ANGLES:
        values = [str(percent)] * len(WAVELENGTHS)
        lines.append(",".join(["Panel", master, "LOT-1", path.stem, angle, *values]))
    path.write_text("\n".join(lines) + "\n")


def test_files_are_taken_once_through_an_outage_and_a_restart(start, network, plant, tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    address = f"folder:{folder}?settle=0.1"
    with start(instrument=address) as station:
        station.wait_until_drained()
        assert station.try_measure().status_code == 409
        network.up = False
        export(folder / "P1.csv", "GREY")
        export(folder / "P2.csv", "LATER", 45)
        (folder / "notes.csv").write_text("nothing of use\n")
        wait_until(lambda: station.status()["waiting"] == 2 and station.status()["set_aside"])
        assert station.get("/set-aside").json()["items"][0]["name"] == "notes.csv"
        told = [each["summary"].get("provisional_verdict") for each in station.status()["recent"]]
        assert told == [None, {"verdict": "pass", "master_version": 1}]
    # As if the station had died between spooling a file and moving it.
    next(folder.glob("done/*/P1.csv")).rename(folder / "P1.csv")
    network.up = True
    with start(instrument=address) as station:
        wait_until(lambda: not (folder / "P1.csv").exists())
        station.wait_until_drained()
        assert "LATER" in station.get("/refused").json()["items"][0]["outcome"]["reason"]
        add_master(plant, "LATER", flat_spectra())
        station.post("/refused/retry")
        station.wait_until_drained()
    stored = plant.get("/inspections").json()["items"]
    assert sorted((each["part"], each["verdict"]) for each in stored) == [
        ("P1", "pass"),
        ("P2", "fail"),
    ]


@pytest.mark.parametrize(("variable", "utc"), [(None, "13:00"), ("Europe/Berlin", "07:00")])
def test_local_times_are_in_the_servers_zone_unless_the_pc_names_one(
    sqlite_url, tmp_path, monkeypatch, paintqc, variable, utc
):
    detroit = Settings(
        database_url=sqlite_url, admin_token=ADMIN_TOKEN, time_zone="America/Detroit"
    )
    if variable:
        monkeypatch.setenv("PAINTQC_TIME_ZONE", variable)
    folder = tmp_path / "exports"
    folder.mkdir()
    # It lies there before the station has first heard from the server.
    export_file(folder / "early.csv", ("VIN1", "door", 45), time="2026-01-05 08:00:00")
    with (
        serving_in_background(create_app(detroit)) as url,
        httpx.Client(base_url=f"{url}/api/v1", headers=bearer(), timeout=60) as plant,
    ):
        add_master(plant, reading=flat_spectra())
        with station_in_process(url, tmp_path / "spool", f"folder:{folder}?settle=0"):
            wait_until(lambda: plant.get("/inspections").json()["items"])
        export_file(folder / "by-hand.csv", ("VIN2", "door", 46), time="2026-01-05 08:00:00")
        paintqc("measure", f"folder:{folder}?settle=0", "--server", url, "--token", ADMIN_TOKEN)
        stored = plant.get("/inspections").json()["items"]
    times = [(each["measured_at"], each["timing"]) for each in stored]
    assert times == [(f"2026-01-05T{utc}:00Z", "stated")] * 2


def test_a_report_of_differences_is_rebuilt_from_the_catalogues_master(start, plant, tmp_path):
    add_master(plant, "FJORD", MASTER)
    (folder := tmp_path / "exports").mkdir()
    zones = [("Hood", "Pass", 0.2), ("Roof", "Pass", 4)]
    (folder / "car.xlsx").write_bytes(as_workbook(Car=report(zones=zones, absolute=False)))
    with start(instrument=f"folder:{folder}?settle=0.1&job_pattern={{part}} *") as station:
        wait_until(lambda: not (folder / "car.xlsx").exists())
        station.wait_until_drained()
    stored = plant.get("/inspections").json()["items"]
    assert sorted((each["part"], each["zone"], each["verdict"]) for each in stored) == [
        ("7700123", "Hood", "pass"),
        ("7700123", "Roof", "fail"),
    ]


def test_a_growing_file_gains_a_new_field_and_repeats_no_row(server_url, tmp_path):
    rows = [("0001", f"2026-01-05 08:0{n}:10", name, 50) for n, name in enumerate(["ACME", "Beta"])]
    (folder := tmp_path / "exports").mkdir()
    address = f"folder:{folder}?settle=0&master=GREY&batch=L1&purpose=incoming&field.gate=North"
    with httpx.Client(base_url=f"{server_url}/api/v1", headers=bearer(), timeout=60) as plant:
        add_master(plant)
        # The second spool is new, so the server sees the first row's key again.
        for count, name in enumerate(["gate", "supplier"], 1):
            plant.put(f"/fields/{name}", json={"label": name})
            table = grey_table(*rows[:count], labels=("Part", "Date/Time", "Supplier"))
            (folder / "day.csv").write_text(as_text(table))
            with station_in_process(server_url, tmp_path / name, address):
                wait_until(lambda n=count: len(plant.get("/inspections").json()["items"]) >= n)
        stored = plant.get("/inspections").json()["items"]
    assert [(each["purpose"], each["supplier"], each["fields"]) for each in stored] == [
        ("incoming", "Beta", {"gate": "North", "supplier": "Beta"}),
        ("incoming", "(unnamed)", {"gate": "North"}),
    ]
