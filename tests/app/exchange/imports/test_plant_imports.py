"""Reports and files of differences on their way into the records."""

import pytest

from app.files.folder import WatchedFolder
from app.rules.schemas.masters import Master
from tests.support.measurement_files import as_bytes, as_workbook, upload
from tests.support.plant_files import FJORD, MASTER, differences, headings, lab, report
from tests.support.readings import TOLERANCE, add_master, created, problem

ZONES = (("Hood", "Pass", 0.2), ("Roof", "Pass", 4.0))
REPORT = as_workbook(Car=report(zones=ZONES, absolute=False))
PATTERN = "{part} {model} {master}"


def test_a_report_of_differences_is_stored_once_with_the_vendors_status(sqlite_api):
    api = sqlite_api
    add_master(api, "FJD", MASTER)
    assert "standard 'FJORD', but the master is 'FJD'" in problem(
        upload(api, REPORT, master="FJD"), 422
    )
    query = {"job_pattern": PATTERN, "standard": "FJORD=FJD"}
    answer = created(upload(api, REPORT, **query))
    assert [
        (i["part"], i["zone"], i["verdict"], i["vendor_disagrees"]) for i in answer["items"]
    ] == [
        ("7700123", "Hood", "pass", False),
        ("7700123", "Roof", "fail", True),
    ]
    assert "disagrees with ours for 1 of 2" in answer["warnings"][-1]
    assert {"heading": "dL* -15", "meaning": "dL* at -15°"} in answer["columns"]
    stored = api.get("/inspections/2").json()
    assert (stored["reading"]["derived"], stored["reading"]["vendor_status"]) == (True, "Pass")
    assert upload(api, REPORT, **query).json()["duplicates"] == 2
    exported = api.get("/exports/inspections?format=csv").content
    assert upload(api, exported).json()["duplicates"] == 2


def test_a_limit_that_needs_spectra_makes_a_derived_reading_invalid(sqlite_api):
    spectral = {"wavelengths": list(range(400, 701, 10)), "scale": "percent"}
    spectral["spectra"] = dict.fromkeys(FJORD, [20] * 31)
    limits = [{"quantity": "metamerism_a", "upper": 1}]
    add_master(sqlite_api, "FJORD", spectral, tolerance=TOLERANCE | {"limits": limits})
    (item, _) = created(upload(sqlite_api, REPORT))["items"]
    assert item["verdict"] == "invalid"
    assert "no spectra" in item["reasons"][0]


def test_three_angles_are_stored_as_master_and_batch(sqlite_api):
    def panel(lighter_by):
        return [["Name", "Illuminant", *headings()[6:15]], ["A", "D65/10", *lab(lighter_by)[6:15]]]

    as_master = {"kind": "masters", **TOLERANCE}
    assert "audi2000nf" in problem(upload(sqlite_api, panel(0), **as_master), 422)
    created(upload(sqlite_api, panel(0), formula="cielab", **as_master))
    (item,) = created(upload(sqlite_api, panel(1.5), master="A"))["items"]
    assert (item["verdict"], item["average"]) == ("fail", pytest.approx(1.5))


def test_readings_go_in_oldest_first_and_say_how_well_their_time_is_known(sqlite_api):
    add_master(sqlite_api, "FJORD", MASTER)
    times = ["", "2025-10-26 02:30", "2025-10-25", "2025-10-24 10:15"]
    rows = [["Date", *headings()], *([time, *lab(n / 10)] for n, time in enumerate(times))]
    stated = {"illuminant": "D65", "observer": 10, "time_zone": "Europe/Berlin"}
    created(upload(sqlite_api, rows, master="FJORD", **stated))
    found = [sqlite_api.get(f"/inspections/{n}").json()["timing"] for n in range(1, 5)]
    assert found == ["stated", "date", "ambiguous", "none"]


def test_a_folder_rebuilds_differences_only_from_their_own_master(sqlite_api, tmp_path):
    masters = {"FJORD": Master(**add_master(sqlite_api, "FJORD", MASTER))}
    (exports := tmp_path / "exports").mkdir()
    for colour in ("FJORD", "LAVA"):
        rows = [["Color", *headings("dL", "da", "db")], [colour, *differences(0.5)]]
        (exports / f"{colour}.csv").write_bytes(as_bytes(rows))
    folder = WatchedFolder(f"{exports}?settle=0&master=FJORD")
    (arrival,) = folder.poll(find_master=masters.get)
    assert arrival.inspections[0][1].reading.lab["45"][0] == pytest.approx(50.8)
    assert "standard 'LAVA'" in folder.set_aside()[0].reason
