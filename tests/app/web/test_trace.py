"""A supervisor's way through a wrong master: try the right one, trace, decide, relabel."""

import pytest
from playwright.sync_api import expect

from tests.support.bodies import add_order, add_plan, measure, release
from tests.support.browser import HOSTILE, assert_accessible
from tests.support.measurement_files import as_bytes, grey_table
from tests.support.readings import add_master, created, grey_off_by

PARTS = ("LEFT", f"1:{HOSTILE}", "MOVED")


@pytest.fixture
def shop(sqlite_api):
    add_master(sqlite_api), add_plan(sqlite_api)
    for number, part in enumerate(PARTS, 1):
        add_order(sqlite_api, part)
        measure(sqlite_api, "wing", number / 10, part=part)
        measure(sqlite_api, "bumper", -number / 10, part=part)
    sqlite_api.delete("/orders/LEFT")
    return sqlite_api


@pytest.mark.long
def test_from_a_wrong_master_to_a_decision_on_every_body_that_it_judged(shop, page):
    page.goto("/masters/GREY")
    page.get_by_role("link", name="Try another reading").click()
    file = {"name": "right.csv", "mimeType": "text/csv", "buffer": as_bytes(grey_table(["R", 53]))}
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_role("button", name="What if?").click()
    expect(page.get_by_text("6 of 6 verdicts would change")).to_be_visible()
    assert_accessible(page)

    created(shop.post("/masters/GREY/versions", json={"based_on": 1, "reading": grey_off_by(9)}))
    shop.put("/release-rules", json={"hold_on": ["master-changed"]})
    page.goto("/masters/GREY?version=1")
    page.get_by_role("link", name="Trace this version").click()
    expect(page.get_by_role("row", name="LEFT has left")).to_contain_text("master-changed")
    expect(page.get_by_role("row", name="LOT-1")).to_contain_text("3")
    assert_accessible(page)

    page.get_by_label("Tick all").check()
    expect(page.get_by_text("3 of 3 ticked")).to_be_visible()
    page.get_by_label("Decision", exact=True).select_option("accept")
    page.get_by_label("Holds to accept").select_option("master-changed")
    page.get_by_label("One reason for all").fill("Checked in the booth")
    measure(shop, "wing", 20, part="MOVED")
    page.get_by_role("button", name="Record the decision").click()
    expect(page.get_by_role("alert")).to_contain_text("Decided: 2. Not decided: 1.")
    assert [release(shop, part)["may_leave"] for part in ("LEFT", "MOVED")] == [True, False]

    page.get_by_role("checkbox", name="MOVED").check()
    page.get_by_label("Decision", exact=True).select_option("rework")
    page.get_by_role("button", name="Record the decision").click()
    expect(page.get_by_text("recorded on 1 body")).to_be_visible()
    expect(page.get_by_label("Master version")).to_have_value("1")
    page.goto("/")
    expect(page.locator(".feed a", has_text="MOVED").first).to_contain_text("Zone 'wing' fails")


@pytest.mark.long
def test_a_reading_is_relabelled_on_its_page(shop, page):
    page.goto("/inspections/1")
    page.get_by_text("Wrong body, zone, lot, master or purpose?").click()
    page.get_by_label("Right zone").fill("roof")
    page.get_by_label("What went wrong").fill("The wrong zone was chosen")
    page.get_by_role("button", name="Relabel").click()
    expect(page.get_by_label("Right zone")).to_have_accessible_description(
        "The plan for 'SALOON' has no zone 'roof', only wing, bumper"
    )
    page.get_by_label("Right zone").fill("bumper")
    page.get_by_role("button", name="Relabel").click()
    page.get_by_role("link", name="inspection 1").click()
    expect(page.get_by_text("It was relabelled as inspection 7")).to_be_visible()
