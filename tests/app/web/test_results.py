"""Inspections, bodies, lots and orders in the browser."""

import csv
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from app.core.schema import utc_now
from app.foundation.access.sessions import SESSION_COOKIE
from tests.app.web.production import produce
from tests.support.bodies import add_plan, decide, measure
from tests.support.browser import PASSWORD, assert_accessible, new_session
from tests.support.readings import add_master, created, inspect


@pytest.fixture
def plant(sqlite_api):
    produce(sqlite_api, part="WXP1234567A000417")
    return sqlite_api


def rows(page):
    return page.locator("main tbody tr")


def test_sign_in_search_filter_and_export(plant, server_url, sqlite_url, open_page):
    add_master(plant)
    inspect(plant, batch="OTHER")
    new_session(sqlite_url, "read-only", "wall")
    page = open_page(server_url)
    page.goto("/inspections")
    assert_accessible(page)
    page.get_by_label("Name").fill("wall")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(rows(page)).to_have_count(6)

    page.get_by_label("VIN or lot").fill("a000417")
    page.get_by_label("Verdict").select_option("fail")
    page.get_by_role("button", name="Search").click()
    expect(page).to_have_url("/inspections?verdict=fail&part=WXP1234567A000417")
    expect(rows(page)).to_have_count(1)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        [row] = list(csv.reader(file))[1:]
    assert "left front door" in row


def test_pages_of_a_list_keep_its_filters(plant, page):
    page.goto("/inspections?verdict=pass&limit=2")
    page.get_by_role("link", name="Older").click()
    expect(rows(page)).to_have_count(1)
    expect(rows(page)).to_contain_text("front bumper")


def test_a_fail_is_explained_decided_and_voided(plant, sign_in_as):
    page = sign_in_as("supervisor", "day-shift")
    page.goto("/inspections/1")
    stored = plant.get("/inspections/1").json()
    expect(page.get_by_role("region", name="Verdict")).to_contain_text(stored["reasons"][0])
    expect(page.get_by_role("group", name="What to correct")).to_contain_text("too dull")
    expect(page.locator(".multiples [data-drawn]")).to_have_count(6)

    page.get_by_label("Accept", exact=True).check()
    page.get_by_label("Reason").fill("Fine in the booth")
    page.get_by_label("Grade").fill("4.5")
    page.get_by_role("button", name="Record the decision").click()
    expect(page.get_by_label("By eye")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("By eye").select_option("acceptable")
    page.get_by_role("button", name="Record the decision").click()
    expect(page.get_by_text("Your decision is recorded")).to_be_visible()
    [made] = plant.get("/inspections/1").json()["decisions"]
    assert (made["reason"], made["decided_by"]) == ("Fine in the booth", "user:day-shift")
    assert made["visual"] == {"acceptable": True, "grade": 4.5}

    page.get_by_text("Measured by mistake?").click()
    page.get_by_label("Why it should not count").fill("Wrong body")
    page.get_by_role("button", name="Void this inspection").click()
    expect(page.get_by_text("Voided, so it counts for nothing")).to_be_visible()
    assert plant.get("/inspections/1").json()["void"]["reason"] == "Wrong body"


def test_a_body_is_drawn_and_never_accepted_unseen(plant, page):
    page.goto("/bodies")
    page.get_by_role("link", name="WXP1234567A000417").click()
    for mark in (
        "front bumper and left wing: fail",
        "left front door: fail",
        "left rear door: invalid",
        "bonnet: pass",
        "roof SALOON: missing",
    ):
        expect(page.get_by_role("img", name=mark, exact=True)).to_be_visible()
    expect(page.locator(".release")).to_contain_text("Held")

    page.get_by_label("Accept", exact=True).check()
    page.get_by_label("Let it go without").check()
    page.get_by_label("Reason").fill("A test body")
    plant.post("/inspections/3/void", json={"reason": "Meanwhile"})
    page.get_by_role("button", name="Record the decision").click()
    expect(page.get_by_text("Look at it again")).to_be_visible()
    expect(page.get_by_role("img", name="bonnet: missing", exact=True)).to_be_visible()
    assert not plant.get("/bodies/WXP1234567A000417/release").json()["may_leave"]
    page.get_by_role("button", name="Record the decision").click()
    expect(page.locator(".release")).to_contain_text("May leave")
    assert plant.get("/bodies/WXP1234567A000417/release").json()["may_leave"]


def test_an_order_is_entered_and_closed(plant, page):
    add_master(plant)
    page.goto("/orders")
    page.get_by_text("Add or replace an order").click()
    page.get_by_label("VIN").fill("A/2")
    page.get_by_label("Model").fill("SALOON")
    page.get_by_label("Colour", exact=True).select_option("RED")
    page.get_by_role("button", name="Add a zone").click()
    page.get_by_label("Zone", exact=True).fill("bonnet")
    page.get_by_label("Its colour").select_option("GREY")
    page.get_by_role("button", name="Save the order").click()
    rows(page).filter(has_text="A/2").get_by_role("button", name="Close").click()
    page.get_by_role("button", name="Close the order").click()
    expect(page.get_by_text("The order for A/2 is closed")).to_be_visible()
    order = plant.get("/orders/A/2").json()
    assert (order["zone_masters"], order["open"]) == ({"bonnet": "GREY"}, False)
    page.get_by_role("link", name="A/2").click()
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Incomplete")


def test_pages_have_the_reservations_of_their_certificates(sqlite_api, page):
    add_master(sqlite_api)
    add_plan(sqlite_api)
    measure(sqlite_api, "bumper")
    created(decide(sqlite_api, measure(sqlite_api, "wing"), "rework"))
    for address in ("/lots/LOT-1", "/bodies/VIN1"):
        assert "Pass, with reservations" in page.request.get(address).text()
    measure(sqlite_api, "wing")
    assert "reservations" not in page.request.get("/lots/LOT-1").text()


def test_a_decision_outlives_its_session(plant, page, server_url, sqlite_url):
    failed = plant.get("/inspections", params={"verdict": "fail"}).json()["items"][0]
    page.goto(f"/inspections/{failed['id']}")
    page.get_by_label("Reject", exact=True).check()
    page.get_by_label("Reason", exact=True).fill("Too dark in the booth")
    page.context.clear_cookies()
    page.clock.set_fixed_time(utc_now() + timedelta(hours=1))
    page.get_by_role("button", name="Record the decision").click()
    expect(page.get_by_text("Your session has ended")).to_be_visible()

    session = new_session(sqlite_url, "supervisor")
    page.context.add_cookies([{"name": SESSION_COOKIE, "value": session, "url": server_url}])
    page.get_by_role("button", name="Record the decision").click()
    expect(page.locator(".timeline")).to_contain_text("Too dark in the booth")
    assert all("401" in complaint for complaint in page.complaints)
    page.complaints.clear()
