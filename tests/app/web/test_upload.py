import threading

import pytest
from playwright.sync_api import expect

from app.exchange.imports import importing
from tests.support.browser import HOSTILE, TABLET, assert_accessible
from tests.support.measurement_files import EXAMPLES, as_workbook, grey_table, import_example_master
from tests.support.plant_files import MASTER, report
from tests.support.readings import add_master


@pytest.fixture
def upload(page, sqlite_api):
    import_example_master(sqlite_api)
    page.goto("/upload")
    return page


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def stored(api):
    return api.get("/inspections").json()["items"]


def test_a_file_is_previewed_then_imported_once(upload, sqlite_api):
    upload.get_by_label("Measurement file").set_input_files(EXAMPLES / "batches.csv")
    upload.get_by_label("Master code").fill("SILVER")
    click(upload, "Preview")
    expect(upload.get_by_text("4 new, 0 already stored")).to_be_visible()
    assert stored(sqlite_api) == []
    assert_accessible(upload)

    upload.get_by_label("Zone", exact=True).fill(HOSTILE)
    expect(upload.get_by_role("button", name="Import 4 readings")).to_have_count(0)
    click(upload, "Preview")
    click(upload, "Import 4 readings")
    expect(upload.get_by_text("Stored 4 readings")).to_be_visible()
    expect(upload.get_by_role("cell", name=HOSTILE)).to_have_count(4)
    assert [found["zone"] for found in stored(sqlite_api)] == [HOSTILE] * 4

    click(upload, "Preview")
    expect(upload.get_by_text("0 new, 4 already stored")).to_be_visible()


def test_a_wrong_kind_a_long_import_and_a_corrected_lot_are_explained(upload, monkeypatch):
    go_on = threading.Event()
    monkeypatch.setattr(importing, "_let_others_write", lambda: go_on.wait(30))
    upload.get_by_label("Measurement file").set_input_files(EXAMPLES / "batches.csv")
    click(upload, "Preview")
    expect(upload.get_by_role("alert")).to_contain_text("choose “Masters” under “It holds”")
    upload.get_by_label("Master code").fill("SILVER")
    click(upload, "Preview")
    click(upload, "Import 4 readings")
    expect(upload.get_by_role("progressbar", name="Storing 0 of 4")).to_be_visible()
    go_on.set()
    expect(upload.get_by_text("Stored 4 readings")).to_be_visible()
    expect(upload.get_by_role("progressbar")).to_be_hidden()

    upload.get_by_label("Lot", exact=True).fill("L9")
    click(upload, "Preview")
    expect(upload.get_by_role("cell", name="If that is wrong, relabel it")).to_have_count(4)


def test_a_report_shows_its_columns_and_the_vendors_status_first(upload, sqlite_api):
    add_master(sqlite_api, "FJORD", MASTER)
    sheet = report(zones=[("Hood", "Pass", 0.2), ("Roof", "Pass", 4)], absolute=False)
    file = {"name": "car.xlsx", "mimeType": "application/zip", "buffer": as_workbook(Car=sheet)}
    upload.get_by_label("Measurement file").set_input_files(file)
    upload.get_by_text("What the file does not say").click()
    upload.get_by_label("Job pattern").fill("{part} {model} *")
    click(upload, "Preview")
    understood = upload.locator(".understood div")
    expect(understood).to_have_count(20)
    assert understood.nth(2).inner_text().split("\n") == ["dL* -15", "dL* at -15°"]
    expect(upload.get_by_role("row", name="Roof")).to_contain_text("Disagrees")
    assert stored(sqlite_api) == []
    assert_accessible(upload)
    click(upload, "Import 2 readings")
    expect(upload.get_by_text("Stored 2 readings")).to_be_visible()
    assert {found["part"] for found in stored(sqlite_api)} == {"7700123"}


def test_an_unknown_layout_is_mapped_once(upload, sqlite_api):
    def preview():
        upload.get_by_label("Measurement file").set_input_files(EXAMPLES / "own-layout.csv")
        upload.get_by_label("Master code").fill("SILVER")
        click(upload, "Preview")

    upload.set_viewport_size(TABLET)
    preview()
    theirs = "Charge", "Blickwinkel", "Helligkeit", "Rot-Grün", "Gelb-Blau"
    for heading, meaning in zip(theirs, ("batch", "angle", "L*", "a*", "b*"), strict=True):
        upload.get_by_label(heading).fill(meaning)
    upload.get_by_label("Angle names").fill("Flop=110")
    click(upload, "Preview with these columns")
    expect(upload.get_by_role("alert")).to_contain_text("give the Illuminant and the Observer")
    upload.get_by_label("Illuminant").select_option("D65")
    upload.get_by_label("Observer").select_option("10")
    click(upload, "Preview")
    upload.get_by_label("Name for this mapping").fill(HOSTILE)
    click(upload, "Save mapping")
    expect(upload.get_by_text("is saved.")).to_be_visible()
    assert_accessible(upload)

    upload.goto("/upload")
    upload.get_by_label("Saved mapping", exact=True).select_option(HOSTILE)
    preview()
    click(upload, "Import 1 reading")
    expect(upload.get_by_text("Stored 1 reading")).to_be_visible()
    assert [(found["batch"], found["verdict"]) for found in stored(sqlite_api)] == [
        ("LOT-0415", "pass")
    ]
    click(upload, "Delete")
    expect(upload.get_by_text("is deleted.")).to_be_visible()
    assert sqlite_api.get("/column-mappings").json()["items"] == []


def test_masters_need_their_limits(page, sqlite_api):
    page.goto("/upload")
    page.get_by_label("Measurement file").set_input_files(EXAMPLES / "master.csv")
    page.get_by_label("It holds").select_option("masters")
    click(page, "Preview")
    expect(page.get_by_role("alert")).to_contain_text("needs an Average limit")
    page.get_by_label("Average limit").fill("1.4")
    page.get_by_label("Maximum limit").fill("2")
    click(page, "Preview")
    click(page, "Import 1 master")
    expect(page.get_by_text("Stored 1 master")).to_be_visible()
    assert sqlite_api.get("/masters/SILVER").json()["tolerance"]["maximum"] == 2


def test_only_supervisors_upload(sign_in_as):
    page = sign_in_as("read-only")
    assert page.goto("/upload").status == 403
    token = page.locator("[name=csrf_token]").first.get_attribute("value")
    assert page.request.post("/upload", form={"csrf_token": token}).status == 403


def test_one_click_makes_a_field_and_adds_it_to_stored_readings(upload, sqlite_api):
    add_master(sqlite_api)
    rows = [(f"P{n}", "ACME", f"DN-{n}", 50 + n / 10) for n in range(2)]
    table = grey_table(*rows, labels=("Part", "Supplier", HOSTILE))
    file = {"name": "in.xlsx", "mimeType": "application/zip", "buffer": as_workbook(Data=table)}
    upload.get_by_label("Measurement file").set_input_files(file)
    upload.get_by_label("Master code").fill("GREY")
    upload.get_by_label("Purpose").select_option("incoming")
    click(upload, "Preview")
    click(upload, "Keep as a field: Supplier")
    expect(upload.get_by_role("cell", name="ACME")).to_have_count(2)
    assert_accessible(upload)
    click(upload, "Import 2 readings")
    expect(upload.get_by_text("Stored 2 readings")).to_be_visible()

    click(upload, f"Keep as a field: {HOSTILE}")
    click(upload, "Add fields to 2 stored readings")
    expect(upload.get_by_text("Added fields to 2 stored readings")).to_be_visible()
    kinds = {each["label"]: each["kind"] for each in sqlite_api.get("/fields").json()["items"]}
    assert kinds == {"Supplier": "choice", HOSTILE: "text"}
    assert [(each["supplier"], sorted(each["fields"].values())) for each in stored(sqlite_api)] == [
        ("ACME", ["ACME", "DN-1"]),
        ("ACME", ["ACME", "DN-0"]),
    ]


def test_orders_are_previewed_then_stored(upload, sqlite_api):
    rows = [["Karosse", "Colour"], [HOSTILE, "SILVER"], ["V2", "SILVER"]]
    file = {"name": "day.xlsx", "mimeType": "application/zip", "buffer": as_workbook(Day=rows)}
    upload.get_by_label("Measurement file").set_input_files(file)
    upload.get_by_label("It holds").select_option("orders")
    upload.get_by_label("Model").fill("Estate")
    click(upload, "Preview")
    upload.get_by_label("Karosse").fill("part")
    click(upload, "Preview with these columns")
    expect(upload.get_by_role("cell", name=HOSTILE)).to_be_visible()
    assert sqlite_api.get("/orders").json()["items"] == []
    assert_accessible(upload)
    click(upload, "Import 2 orders")
    expect(upload.get_by_text("Stored 2 orders")).to_be_visible()
    orders = sqlite_api.get("/orders").json()["items"]
    assert {(each["part"], each["model"], each["master"]) for each in orders} == {
        (HOSTILE, "Estate", "SILVER"),
        ("V2", "Estate", "SILVER"),
    }
