"""Fields and purposes come in by file, go out by file, and no form of a reading is stored twice."""

import csv
import io

import openpyxl
import pytest

from tests.support.bodies import void
from tests.support.measurement_files import grey_table, upload
from tests.support.readings import ANGLES, WAVELENGTHS, add_master, flat_spectra, problem

COLUMNS = ("Batch", "Part", "Date/Time", "Supplier", "Delivery note")
DELIVERIES = grey_table(
    ("L1", "0001", "2026-04-13 06:00:10", "ACME", "DN-1", 50.1),
    ("L1", "0001", "2026-04-13 06:05:10", "Beta", "=1+1", 58),
    labels=COLUMNS,
)


def define(api, **labels):
    for name, label in labels.items():
        assert api.put(f"/fields/{name}", json={"label": label}).status_code == 200


def stored(api, *names):
    items = api.get("/inspections", params={"voided": False}).json()["items"]
    return [tuple(each[name] for name in names) for each in reversed(items)]


def test_suppliers_stay_apart_and_a_column_goes_before_what_is_said_of_the_file(api):
    add_master(api)
    define(api, supplier="Supplier", note="Delivery note", line="Paint line")
    whole = {"master": "GREY", "purpose": "incoming", "field.line": "2", "field.note": "DN-9"}
    rows = DELIVERIES
    report = upload(api, rows, **whole).json()
    assert "The file names its own Delivery note, which was used over 'DN-9'" in report["warnings"]
    assert stored(api, "supplier", "fields") == [
        ("ACME", {"supplier": "ACME", "note": "DN-1", "line": "2"}),
        ("Beta", {"supplier": "Beta", "note": "=1+1", "line": "2"}),
    ]
    assert api.get("/bodies").json()["items"] == []
    problem(upload(api, rows, master="GREY", **{"field.shift": "A"}), 422)
    problem(upload(api, rows, kind="masters", purpose="trial"), 422)


def test_a_file_sent_again_adds_what_is_missing_and_changes_nothing_else(api):
    add_master(api)
    define(api, line="Paint line")
    rows = DELIVERIES[: 1 + len(ANGLES)]
    upload(api, rows, master="GREY", field="line=1")
    define(api, note="Delivery note")
    again = {"master": "GREY", "field": "line=2"}
    assert upload(api, rows, dry_run=True, **again).json()["completed"] == 1
    assert stored(api, "fields") == [({"line": "1"},)]
    answer = upload(api, rows, **again)
    assert (answer.status_code, answer.json()["added"]) == (201, 0)
    assert "with the Paint line '1', and left so" in answer.json()["warnings"][0]
    assert stored(api, "fields") == [({"line": "1", "note": "DN-1"},)]
    assert upload(api, rows, **again).json()["completed"] == 0
    bodies = api.get("/exports/bodies").content.decode("utf-8-sig")
    [body] = csv.DictReader(io.StringIO(bodies))
    assert (body["Paint line"], body["Delivery note"]) == ("1", "DN-1")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_our_export_reads_back_with_fields_purpose_and_history(api, suffix):
    add_master(api)
    define(api, supplier="Supplier", note="Delivery note", odd="=A1;@B", verdict="Verdict")
    whole = {"purpose": "incoming", "history": True, "field": ["odd=007", "verdict=invalid"]}
    upload(api, DELIVERIES[: 1 + len(ANGLES)], master="GREY", **whole)
    other = grey_table(("0002", "2026-04-13 06:05:10", 58), labels=("Part", "Date/Time"))
    upload(api, other, master="GREY", field=["supplier=Total", "note==1+1", "odd=---"], batch="---")
    kept = "purpose", "history", "supplier", "fields", "batch", "verdict"
    before = stored(api, *kept)
    assert [each[:3] for each in before] == [("incoming", True, "ACME"), ("production", False, "")]
    data = api.get("/exports/inspections", params={"format": suffix}).content
    if suffix == "xlsx":
        cells = [cell for row in openpyxl.load_workbook(io.BytesIO(data)).active for cell in row]
        assert [c.data_type for c in cells if c.value in ("=A1;@B", "=1+1", "007")] == ["s"] * 3
    else:
        assert b"'=A1;'@B" in data
        assert b",'=1+1," in data
    for each in api.get("/inspections").json()["items"]:
        void(api, each)
    assert upload(api, data, bring_back_voided=True).json()["added"] == 2
    assert stored(api, *kept) == before


@pytest.mark.parametrize("part", ["VIN1", ""])
def test_a_reading_in_another_form_is_the_same_reading(api, part):
    add_master(api, reading=flat_spectra())
    labels = ["Batch", "Part", "Zone", "Date/Time"]

    def lab(lightness, zone="hood", time="06:00:10"):
        return grey_table(("L1", part, zone, f"2026-04-13 {time}", lightness), labels=labels)

    def added(content, **query):
        return upload(api, content, master="GREY", dry_run=True, **query).json()["added"]

    spectra = [[*labels, "Angle", *WAVELENGTHS]]
    spectra += [[*lab(0)[1][:4], angle, *[50] * len(WAVELENGTHS)] for angle in ANGLES]
    spectra_and_more = spectra + [[*row[:2], "roof", *row[3:]] for row in spectra[1:]]
    assert upload(api, spectra_and_more, master="GREY", scale="percent").json()["added"] == 2
    export = api.get("/exports/inspections", params={"spectra": False}).content
    # A flat 50 % has L* = 116 * 0.5 ** (1 / 3) - 16 = 76.0693.
    assert [added(export), added(lab(76.07)), added(lab(76.069))] == [0, 0, 0]
    others = lab(76.06), lab(76.071), lab(76.07, zone="door"), lab(76.07, time="06:00:40")
    assert [added(each) for each in others] == [1] * 4

    void(api, api.get("/inspections", params={"zone": "hood"}).json()["items"][0])
    assert [added(export), added(lab(76.07))] == [0, 0]

    upload(api, lab(76.07, time="07:00:10"), master="GREY")
    later = [spectra[0], *([*row[:3], "2026-04-13 07:00:10", *row[4:]] for row in spectra[1:])]
    assert added(later, scale="percent") == 0
