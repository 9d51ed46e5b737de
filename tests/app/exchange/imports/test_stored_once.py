"""One measurement is stored once, in whichever file and by whichever way it comes."""

from datetime import UTC, datetime, timedelta

import pytest

from app.files.folder_keys import Keyring
from app.files.labelling import Labels, as_inspection
from tests.support.bodies import void
from tests.support.measurement_files import LAB_HEADINGS, grey_table, read, upload
from tests.support.processes import bearer
from tests.support.readings import add_master, add_token, created, grey

WHOLE, CUT = "2026-04-13 06:{:02}:27", "2026-04-13 06:{:02}"


def five(time=WHOLE, part="VIN{}"):
    columns = {"Batch": "LOT-1", "Part": part, "Date/Time": time}
    given = {name: cell for name, cell in columns.items() if cell}
    rows = [[*(cell.format(n) for cell in given.values()), 50 + n / 50] for n in range(5)]
    return grey_table(*rows, labels=list(given))


def imported(api, rows, **options):
    return upload(api, rows, master="GREY", **options).json()["added"]


def standing(api):
    return api.get("/inspections", params={"voided": False}).json()["items"]


@pytest.fixture
def find_in_folder(api, tmp_path):
    """Sends a file's readings as a station that watches a folder does."""
    add_master(api)
    station = bearer(add_token(api, "station"))

    def send(rows):
        readings = [as_inspection(each, Labels(master="GREY")) for each in read(rows).samples]
        keyed = Keyring(tmp_path, "export.csv").keyed(readings, datetime(2026, 4, 14, tzinfo=UTC))
        return [
            created(
                api.post(
                    "/inspections",
                    json=new.model_dump(mode="json", exclude_defaults=True),
                    headers=station | {"Idempotency-Key": key},
                )
            )["id"]
            for key, new in keyed
        ]

    return send


def test_five_readings_stay_five_and_a_voided_one_blocks_nothing(api, find_in_folder):
    for time, part in ((WHOLE, "VIN{}"), (WHOLE, None), (None, "VIN{}"), (None, None)):
        copies = [five(time, part), *([five(CUT, part)] if time else [])]
        for first in (lambda rows: imported(api, rows), find_in_folder):
            first(copies[0])
            ids = sorted(each["id"] for each in standing(api))
            assert len(ids) == 5, (time, part)
            for rows in copies:
                assert (imported(api, rows), find_in_folder(rows)) == (0, ids), (time, part)
            for each in standing(api):
                created(void(api, each))
        assert imported(api, copies[0]) == 5
        for each in standing(api):
            created(void(api, each))


def test_the_whole_times_add_nothing_to_the_cut_ones(sqlite_api):
    add_master(sqlite_api)
    files = five(CUT), five(WHOLE), five("2026-04-13"), five("2026-04-13 07:{:02}:27")
    assert [imported(sqlite_api, rows) for rows in files] == [5, 0, 0, 5]


@pytest.mark.parametrize("between", [0, 520])
def test_a_loose_panels_rounded_copy_is_found_in_a_quiet_lot_and_a_busy_one(sqlite_api, between):
    def panels(*rows):
        start = datetime(2026, 4, 13, 6, tzinfo=UTC)
        cells = [["LOT-1", str(start + timedelta(seconds=s)), lightness] for s, lightness in rows]
        return grey_table(*cells, labels=["Batch", "Date/Time"])

    add_master(sqlite_api)
    others = [(60 + 20 * n, 49 + n / 1000) for n in range(between)]
    assert imported(sqlite_api, panels((27, 50.1234), *others, (20039, 50.4321))) == between + 2
    assert imported(sqlite_api, panels((27, 50.12), (15000, 50.12), (20039, 50.43))) == 1


def test_three_numbers_that_come_again_within_a_minute_are_two_readings(api):
    add_master(api, reading=grey(instrument_class="booth") | {"lab": {"45": [50.0, 0.0, 0.0]}})

    def at(*seconds):
        rows = [["LOT-1", f"2026-04-13 06:00{each}", 45, 50.1, 0, 0] for each in seconds]
        return [["Batch", "Date/Time", "Angle", *LAB_HEADINGS], *rows]

    files = at(":00"), at(":30"), at("", ""), at("", "", "")
    assert [imported(api, rows, instrument_class="booth") for rows in files] == [1, 1, 0, 1]


def test_a_relabelled_reading_does_not_come_back_under_its_wrong_label(api, find_in_folder):
    imported(api, five())
    mended = created(api.post("/inspections/1/relabel", json={"part": "OTHER", "reason": "Scan"}))
    for rows in (five(), five(CUT)):
        first = upload(api, rows, master="GREY").json()["items"][0]
        assert (first["outcome"], first["inspection_id"]) == ("duplicate", mended["id"])
    assert find_in_folder(five())[0] == mended["id"]
    created(void(api, mended))
    assert imported(api, five()) == 0
    assert imported(api, five(), bring_back_voided=True) == 1
