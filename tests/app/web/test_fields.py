"""The plant's own fields, purposes and suppliers' lots, on the dashboard and in PDFs."""

import csv
import re
from io import BytesIO

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from app.web.formats import url
from tests.support.bodies import add_order, add_plan, add_profile, body, decide, measure
from tests.support.browser import HOSTILE, TABLET, assert_accessible, new_session
from tests.support.forms import Page, visitor, words_of
from tests.support.readings import add_master, created, grey_off_by, inspect


@pytest.fixture
def plant(api):
    """Inspections 1 to 3 are each of a part 0001 in a lot L1: our own, ACME's and Bolt's."""
    add_master(api), add_plan(api)
    for name, label in (("supplier", "Supplier"), ("note", HOSTILE)):
        assert api.put(f"/fields/{name}", json={"label": label}).is_success
    add_order(api, "0001", fields={"note": HOSTILE})
    measure(api, "wing", 0.1, part="0001", batch="L1")
    for supplier, off_by, note in (("ACME", 3, "DN-7"), ("Bolt", 0.2, "DN-70")):
        reading = grey_off_by(off_by, instrument={"serial": f"SN-{supplier}"})
        fields = {"supplier": supplier, "note": note}
        inspect(api, reading, part="0001", batch="L1", purpose="incoming", fields=fields)
    return api


@pytest.fixture
def supervisor(api, database_url):
    return visitor(api.app, new_session(database_url, "supervisor"))


def listed(answer):
    assert answer.status_code == 200, words_of(answer)
    return [int(each) for each in re.findall(r"<small>No\. (\d+)", answer.text)]


def lots_in(answer):
    return {link for link in Page(answer).links if link.startswith("/lots/")}


def pdf_words(answer):
    pages = PdfReader(BytesIO(answer.raise_for_status().content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def test_like_named_lots_stay_apart_on_pages_in_pdfs_and_in_files(plant, supervisor):
    created(decide(plant, {"id": 2}, "reject", reason="Back to the sender"))
    addresses = {1: "/lots/L1", 2: "/lots/L1?supplier=ACME", 3: "/lots/L1?supplier=Bolt"}
    assert lots_in(supervisor.get("/lots")) == set(addresses.values())
    for number, address in addresses.items():
        page = supervisor.get(address)
        assert listed(page) == [number]
        links = Page(page).links
        assert ("/bodies/0001" in links, "Incoming" in page.text) == (number == 1, number != 1)
        [pdf], [excel] = ([it for it in links if at in it] for at in ("/certific", "/exports"))
        assert listed(supervisor.get("/inspections?" + excel.partition("xlsx&")[2])) == [number]
        words = pdf_words(supervisor.get(pdf))
        of_acme = [it in words for it in ("SN-ACME", "Back to the sender", "FAIL", "from ACME")]
        assert of_acme == [number == 2] * 4
        assert ("SN-Bolt" in words) == (number == 3)
        assert "Measured again since" not in words
    assert "/bodies/0001" not in Page(supervisor.get("/inspections/2")).links
    rows = csv.DictReader(plant.get("/exports/lots?format=csv").text.splitlines())
    assert {row["supplier"]: row["failed"] for row in rows} == {"": "0", "ACME": "1", "Bolt": "0"}

    for supplier in ("ACME", "Bolt"):
        inspect(plant, batch="L2", purpose="incoming", fields={"supplier": supplier})
    assert lots_in(supervisor.get("/lots/L2")) == {
        f"/lots/L2?supplier={s}" for s in ("ACME", "Bolt")
    }
    assert plant.get("/certificates/lots/L2").status_code == 409


def test_lists_filter_by_fields_and_purpose_and_the_search_finds_a_value(plant, supervisor):
    for query, ids in {
        "field.supplier=acme": [2],
        "field=note=DN-70": [3],
        "purpose=incoming&field.note=": [3, 2],
        "search=dn-7": [2],
        "search=N-70": [3],
    }.items():
        assert listed(supervisor.get(f"/inspections?{query}")) == ids, query
    assert f"{HOSTILE}: DN-7 {HOSTILE}: DN-70" in words_of(supervisor.get("/inspections?search=DN"))
    links = Page(supervisor.get("/inspections?field.supplier=ACME")).links
    assert "/api/v1/exports/inspections?format=csv&field.supplier=ACME" in links
    assert lots_in(supervisor.get("/lots?field.note=DN-7")) == {"/lots/L1?supplier=ACME"}
    assert lots_in(supervisor.get("/lots?purpose=production")) == {"/lots/L1"}
    assert len(lots_in(supervisor.get("/lots?purpose=incoming"))) == 2
    for note, is_listed in ((HOSTILE, True), ("DN-7", False)):
        links = Page(supervisor.get(url("/bodies", **{"field.note": note}))).links
        assert ("/bodies/0001" in links) == is_listed
    trend = "/trends?master=GREY&purpose=incoming"
    assert "Failed 1 of 2 readings" in words_of(supervisor.get(trend))
    assert "Failed 0 of 1 reading" in words_of(supervisor.get(f"{trend}&field.supplier=Bolt"))
    add_master(plant, "BOUGHT"), inspect(plant, master="BOUGHT", purpose="incoming")
    assert "Failed 0 of 1 reading" in words_of(supervisor.get("/trends?master=BOUGHT"))


def test_a_field_is_defined_changed_retired_and_deleted(plant, supervisor):
    def send(address, action, **entries):
        return Page(supervisor.get(address)).form(action).send(supervisor, entries)

    send("/fields", "/fields", label="Paint line", headings="Linie\r\n\r\nLine", choices="1\r\n2")
    send("/fields/paint_line", "/fields/paint_line", label="Booth", retired="true")
    field = plant.get("/fields/paint_line").json()
    assert (field["label"], field["retired"], field["kind"]) == ("Booth", True, "choice")
    assert (field["headings"], field["choices"]) == (["Linie", "Line"], ["1", "2"])
    assert "fields.paint_line" not in supervisor.get("/orders").text
    assert "fills the field" in words_of(send("/fields", "/fields", label="supplier"))
    for label in ("线", "班"):
        send("/fields", "/fields", label=label)
    assert "Retire it instead" in words_of(send("/fields/note", "/fields/note/delete"))
    send("/fields/paint_line", "/fields/paint_line/delete")
    names = [each["name"] for each in plant.get("/fields").json()["items"]]
    assert names == ["field", "field_2", "note", "supplier"]


def test_forms_take_fields_purposes_and_their_profiles(plant, supervisor):
    def send(address, action, entries):
        answer = Page(supervisor.get(address)).form(action).send(supervisor, entries)
        if "Confirm and save" in answer.text:
            answer = Page(answer).form().send(supervisor)
        assert answer.status_code == 200, words_of(answer)

    send("/inspections/3", "/inspections/3/fields", {"fields.supplier": "acme", "fields.note": ""})
    assert plant.get("/inspections/3").json()["fields"] == {"supplier": "ACME"}
    assert lots_in(supervisor.get("/lots")) == {"/lots/L1", "/lots/L1?supplier=ACME"}

    measure(plant, "bumper", part="0001", fields={"note": "DN-8"})
    send("/bodies/0001", "/body-fields?part=0001", {"fields.supplier": "Us"})
    assert body(plant, "0001")["fields"] == {"note": [HOSTILE, "DN-8"], "supplier": ["Us"]}
    assert f"{HOSTILE} {HOSTILE}, DN-8" in pdf_words(plant.get("/certificates/bodies/0001"))

    order = {"part": "VIN2", "model": "SALOON", "master": "GREY", "fields.note": "DN-9"}
    send("/orders", "/orders", order)
    assert plant.get("/orders/VIN2").json()["fields"] == {"note": "DN-9"}

    add_profile(plant, "loose", average=5, maximum=6)
    send("/masters/GREY/edit", "/masters/GREY/edit", {"purpose_profiles.trial": "loose"})
    send("/masters/GREY/edit", "/masters/GREY/edit", {"name": "Renamed"})
    send("/inspections/2", "/inspections/2/relabel", {"purpose": "trial", "reason": "A slip"})
    new = plant.get("/inspections/5").json()
    assert (new["purpose"], new["profile"], new["verdict"]) == ("trial", "loose", "pass")


def test_names_and_values_stay_text(sqlite_api, sign_in_as):
    add_master(sqlite_api), add_plan(sqlite_api)
    definition = {"label": HOSTILE, "names_supplier": True, "choices": [HOSTILE]}
    assert sqlite_api.put("/fields/from", json=definition).is_success
    for purpose in ("incoming", "production"):
        measure(sqlite_api, "wing", purpose=purpose, fields={"from": HOSTILE})
    page = sign_in_as("supervisor", viewport=TABLET)
    of_it = url("/lots", "LOT-1", supplier=HOSTILE)
    for address in ("/fields", "/fields/from", "/inspections/1", "/bodies/VIN1", "/lots", of_it):
        page.goto(address)
        assert HOSTILE in page.locator("main").inner_text(), address
        expect(page.locator("main img")).to_have_count(0)
        assert_accessible(page)
    page.goto("/inspections")
    page.get_by_label("Purpose").select_option("Incoming")
    page.get_by_label(HOSTILE).select_option(HOSTILE)
    page.get_by_role("button", name="Search").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.get_by_label(HOSTILE)).to_have_value(HOSTILE)
