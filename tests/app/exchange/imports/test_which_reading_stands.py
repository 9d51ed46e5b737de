"""Ordinary files that could let an old pass stand over a later fail."""

import io
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from app.files.folder import WatchedFolder
from tests.support.bodies import add_plan, body, measure, plan
from tests.support.measurement_files import LAB_HEADINGS, as_text, grey_table, read, upload
from tests.support.readings import ANGLES, add_master

PLACE, TIMED = ("VIN", "Zone"), ("VIN", "Zone", "Date")
PASS, FAIL = 50, 55


@pytest.fixture
def line(sqlite_api):
    add_master(sqlite_api)
    add_plan(sqlite_api, **plan(["wing"]))
    return sqlite_api


def send(api, rows):
    response = upload(api, rows, master="GREY", batch="L1", model="SALOON")
    assert response.is_success, response.text
    return response.json()


def latest_first_in_a_zone_ahead():
    ahead = datetime.now(UTC).replace(tzinfo=None) + timedelta(hours=2)
    earlier = ahead - timedelta(minutes=20)
    return grey_table(["VIN1", "wing", ahead, FAIL], ["VIN1", "wing", earlier, PASS], labels=TIMED)


def test_times_in_the_future_keep_their_order(line):
    (warning,) = send(line, latest_first_in_a_zone_ahead())["warnings"]
    assert "check the time zone" in warning
    assert body(line)["verdict"] == "fail"


def test_a_folder_gives_times_in_the_future_oldest_first(tmp_path):
    (tmp_path / "a.csv").write_text(as_text(latest_first_in_a_zone_ahead()))
    (arrival,) = WatchedFolder(f"{tmp_path}?settle=0&master=GREY").poll()
    assert [new.reading.lab["45"][0] for _, new in arrival.inspections] == [PASS, FAIL]
    assert "check the time zone" in arrival.warnings[0]


def test_a_growing_export_without_times_does_not_bring_an_old_pass_back(api):
    add_master(api)
    add_plan(api, **plan(["wing"]))
    first, other = ["VIN1", "wing", PASS], ["VIN2", "wing", PASS]
    send(api, grey_table(first, labels=PLACE))
    measure(api, "wing", 5)
    report = send(api, grey_table(first, other, labels=PLACE))
    assert (report["added"], report["duplicates"]) == (1, 1)
    assert body(api)["verdict"] == "fail"
    assert send(api, grey_table(first, ["VIN1", "wing", 50.1], labels=PLACE))["added"] == 1
    assert body(api)["verdict"] == "pass"


def test_a_folder_knows_a_parts_reading_under_another_file_name(tmp_path):
    rows = [["VIN1", "wing", PASS], ["VIN2", "wing", PASS]]
    taken = []
    for count in (1, 2):
        text = as_text(grey_table(*rows[:count], labels=PLACE))
        (tmp_path / f"export-{count}.csv").write_text(text)
        (arrival,) = WatchedFolder(f"{tmp_path}?settle=0&master=GREY&batch=L1").poll()
        taken.append(arrival.inspections)
        arrival.done()
    assert taken[1][:1] == taken[0]
    assert taken[1][1][0] != taken[0][0][0]


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (["VIN1", "wing", "2026-01-05"], "count as later: row 8"),
        (["", "wing", "2026-01-05 09:00"], "counts for no body: row 8"),
    ],
)
def test_a_reading_that_may_not_count_is_named(line, second, expected):
    rows = grey_table(["VIN1", "wing", "2026-01-05 08:00", PASS], [*second, FAIL], labels=TIMED)
    (warning,) = send(line, rows)["warnings"]
    assert warning.endswith(expected)


def test_a_standard_that_goes_in_as_a_batch_is_named(line):
    (warning,) = send(line, line.get("/exports/masters?format=json").content)["warnings"]
    assert "standard was judged as a batch" in warning


def test_a_merged_cell_holds_for_all_its_rows():
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.append([])
    sheet.append([None, *PLACE, *(f"45as{a} {h}" for a in ANGLES for h in LAB_HEADINGS)])
    for place in (["VIN1", "wing"], [None, "roof"], [None, "door"]):
        sheet.append([None, *place, *[PASS, 0, 0] * len(ANGLES)])
    sheet.merge_cells("B3:B4")
    workbook.save(content := io.BytesIO())
    assert [sample.part for sample in read(content.getvalue()).samples] == ["VIN1", "VIN1", None]
