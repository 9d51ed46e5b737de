"""What would move readings, widen limits or be final is put to the person first."""

import pytest
from playwright.sync_api import expect

from tests.support.bodies import add_order
from tests.support.browser import new_session
from tests.support.forms import Page, visitor, words_of
from tests.support.gate import ALL_RULES, ZONES, Clock, Line
from tests.support.measurement_files import EXAMPLES, import_example_master

EDITOR = "/plans/SALOON/edit"


@pytest.fixture
def admin(sqlite_api, sqlite_url):
    return visitor(sqlite_api.app, new_session(sqlite_url, name="anna"))


@pytest.fixture
def line(sqlite_api, monkeypatch):
    line = Line(sqlite_api, Clock(monkeypatch))
    line.set_rules(**ALL_RULES)
    return line


@pytest.mark.parametrize(
    ("first_two", "button", "failed"),
    [
        ([ZONES[1], ZONES[0]], {"keep_names": "true"}, ZONES[0]),
        ([ZONES[1], ZONES[0]], {}, ZONES[1]),
        (["sill", ZONES[0].upper()], {"keep_names": "true"}, ZONES[0].upper()),
    ],
)
def test_a_zone_that_takes_anothers_name_is_questioned(line, admin, first_two, button, failed):
    line.good_body("VIN1", but=[ZONES[0]])
    line.measure("VIN1", ZONES[0], 3)
    question = Page(admin.get(EDITOR)).form().send(admin, {"zone.name": [*first_two, *ZONES[2:]]})
    assert f"“{ZONES[0]}” would move to “{first_two[0]}”" in words_of(question)
    assert line.api.get("/plans/SALOON").json()["version"] == 1

    form = Page(question).form()
    assert button in form.buttons
    assert "Saved as version 2" in words_of(form.send(admin, button))
    zones = line.api.get("/plans/SALOON").json()["zones"]
    assert [zone["name"] for zone in zones[:2]] == first_two
    holds = line.release("VIN1")["holds"]
    assert [hold["zones"] for hold in holds if hold["kind"] == "fail"] == [[failed]]


def preview(client, name="master.csv", code=b"SILVER", **entries):
    form = Page(client.get("/upload?kind=masters")).form("/upload")
    file = (name, (EXAMPLES / name).read_bytes().replace(b"SILVER", code))
    return words_of(form.send(client, {"action": "preview", **entries}, file))


def test_the_limits_of_an_uploaded_master_are_questioned(sqlite_api, admin):
    plausible = preview(admin, average="1,4", maximum="2,0")
    assert "Import 1 master" in plausible
    assert "“SILVER”:" not in plausible
    assert "Are the two swapped?" in preview(admin, average="2", maximum="1,4")
    assert "“SILVER”: The average of 14 is very wide" in preview(admin, average="14", maximum="20")
    assert "can be read in two ways" in preview(admin, average="1,440", maximum="2")
    import_example_master(sqlite_api)
    assert "times the present" in preview(admin, maximum="20", update="true")


def test_a_mistyped_master_or_body_is_questioned_on_upload(sqlite_api, admin):
    import_example_master(sqlite_api)
    lower_case = preview(admin, code=b"silver", average="1,4", maximum="2")
    assert "There is a master “SILVER” already" in lower_case

    add_order(sqlite_api, "VIN1", master="SILVER")
    entries = {"kind": "batches", "master": "SILVER", "zone": "wing"}
    assert "No body “vin1”" in preview(admin, "batches.csv", part="vin1", **entries)
    known = preview(admin, "batches.csv", part="VIN1", **entries)
    assert "Import 4 readings" in known
    assert "No body" not in known


def test_dispatch_and_undoing_a_cycle_wait_for_a_yes(line, page):
    def say_no(button):
        page.evaluate(
            "() => { window.confirm = (text) => { window.asked = text; return false; }; }"
        )
        page.get_by_role("button", name=button, exact=True).click()
        assert "cannot be undone" in page.evaluate("window.asked")
        page.reload()
        expect(page.locator("button", has_text=button)).to_have_count(1)

    line.good_body("VIN1")
    page.goto("/bodies/VIN1")
    say_no("Dispatch")
    line.order("VIN1", new_cycle=True)
    page.reload()
    page.get_by_text("Not painted anew after all?").click()
    page.get_by_label("Why the cycle began").fill("The wrong VIN was typed")
    say_no("Undo this paint cycle")
    assert line.release("VIN1")["cycle"] == 2
