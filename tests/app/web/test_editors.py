"""Changing tolerances, masters, plans, accounts and tokens in the browser."""

import pytest
from playwright.sync_api import expect

from tests.support.bodies import add_plan, add_profile
from tests.support.browser import PASSWORD
from tests.support.processes import bearer
from tests.support.readings import TOLERANCE, add_master, created, grey_off_by, inspect


def press(page, name):
    page.get_by_role("button", name=name).click()


def test_a_tolerance_is_replayed_and_survives_a_conflict(sqlite_api, page):
    add_master(sqlite_api)
    for off_by in (0.5, 1.2, 1.6):
        inspect(sqlite_api, grey_off_by(off_by))
    page.goto("/masters/GREY")
    page.get_by_role("link", name="Change the tolerance").click()
    page.get_by_label("Average").fill("1")
    press(page, "Add a limit")
    page.get_by_label("Quantity").select_option("delta_l")
    page.get_by_label("Angles", exact=True).fill("−15°, 110")
    page.get_by_label("Lower").fill("-0.9")
    page.keyboard.press("Enter")
    expect(page.get_by_text("1 of 3 verdicts would change")).to_be_visible()
    assert sqlite_api.get("/masters/GREY").json()["version"] == 1

    theirs = {"based_on": 1, "tolerance": {"average": 7.5, "maximum": 9}}
    created(sqlite_api.post("/masters/GREY/versions", json=theirs))
    press(page, "Save as version 2")
    expect(page.get_by_role("alert")).to_contain_text("7.5")
    assert sqlite_api.get("/masters/GREY").json()["tolerance"]["average"] == 7.5
    press(page, "Save as version 3")
    expect(page.get_by_text("far below the present 7.5")).to_be_visible()
    press(page, "Confirm and save")
    expect(page.get_by_text("Saved as version 3")).to_be_visible()
    saved = sqlite_api.get("/masters/GREY").json()["tolerance"]
    assert (saved["average"], saved["maximum"]) == (1, 2)
    assert saved["limits"] == [
        {"quantity": "delta_l", "angles": [-15, 110], "lower": -0.9, "upper": None}
    ]


def test_a_profile_is_made_and_a_master_follows_it(sqlite_api, page):
    add_master(sqlite_api)
    page.goto("/tolerances/new")
    page.get_by_label("Name").fill("repair")
    page.get_by_label("Average").fill("2.5")
    press(page, "Save the profile")
    expect(page.get_by_label("Maximum")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Maximum").fill("3")
    press(page, "Save the profile")
    expect(page.get_by_text("The profile is saved")).to_be_visible()

    page.goto("/tolerances/masters/GREY")
    page.get_by_label("Limits from").select_option("repair")
    expect(page.get_by_label("Average")).to_be_hidden()
    press(page, "Save as version 2")
    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Name").fill("Primer grey")
    page.get_by_label("repair").check()
    press(page, "Save")
    expect(page.get_by_text("Saved as version 3")).to_be_visible()
    master = sqlite_api.get("/masters/GREY").json()
    assert (master["name"], master["allowed_profiles"]) == ("Primer grey", ["repair"])
    assert (master["profile"], master["tolerance"]["average"]) == ("repair", 2.5)


def test_the_editors_lose_nothing_that_was_set_through_the_api(sqlite_api, page):
    intricate = {
        **{"average": 1 / 3, "maximum": 2, "warning": 0.57, "illuminant": "F11", "observer": 2},
        "k": {"l": 1.2345678901, "c": 0.5},
        "parameters": {"coefficients": "original", "power": 0.55},
        "limits": [{"quantity": "flop_index", "lower": 0, "upper": 1e-7}],
    }
    add_profile(sqlite_api, **intricate)
    zones = [
        {"name": "wing", "tolerance": intricate, "position": {"x": 0, "y": 1 / 3}},
        {"name": "bumper", "tolerance": "painted"},
    ]
    add_plan(sqlite_api, zones=zones)
    for address in ("/tolerances/profiles/painted/edit", "/plans/SALOON/edit"):
        page.goto(address)
        press(page, "Save")
        expect(page.get_by_role("alert")).to_contain_text("Nothing differs from version 1")


def test_a_plan_is_built_reordered_and_dragged(sqlite_api, page):
    page.goto("/new-plan")
    page.get_by_label("Model").fill("COUPE")
    page.get_by_label("Zone name").fill("wing")
    press(page, "Add a zone")
    page.keyboard.type("door")
    press(page, "Add a pair")
    page.get_by_label("First zone").select_option(label="wing")
    page.get_by_label("Second zone").select_option(label="door")
    page.get_by_label("Zone name").first.fill("left wing")
    page.get_by_role("button", name="Move up").last.click()
    press(page, "Save the plan")
    expect(page.get_by_role("alert")).to_contain_text("Pair 1: own limits need")

    drawing = page.locator("#drawing svg")
    size = drawing.bounding_box()
    target = {"x": 0.75 * size["width"], "y": 0.25 * size["height"]}
    door = page.get_by_role("img", name="Zone 1: door").locator("circle")
    door.drag_to(drawing, target_position=target)
    for name, limit in TOLERANCE.items():
        page.locator("#pairs").get_by_label(name).fill(str(limit))
    press(page, "Save the plan")
    expect(page.get_by_text("The plan is saved")).to_be_visible()
    plan = sqlite_api.get("/plans/COUPE").json()
    assert [zone["name"] for zone in plan["zones"]] == ["door", "left wing"]
    assert plan["zones"][0]["position"] == pytest.approx({"x": 0.75, "y": 0.25}, abs=0.01)
    assert plan["neighbours"][0]["zones"] == ["left wing", "door"]


def test_a_plan_of_the_largest_size_can_be_saved(sqlite_api, page):
    names = [f"zone {number}" for number in range(200)]
    add_plan(sqlite_api, zones=[{"name": name} for name in names], neighbours=[])
    page.goto("/plans/SALOON/edit")
    page.locator("[name='zone.name']").first.fill("first")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Saved as version 2")).to_be_visible()


def test_accounts_and_tokens_are_managed_and_audited(sqlite_api, page):
    page.goto("/accounts")
    page.get_by_label("Name").fill("night")
    page.get_by_label("First password").fill(PASSWORD)
    press(page, "Add the account")
    page.get_by_role("row", name="night").get_by_role("link", name="Edit").click()
    page.get_by_label("Disabled").check()
    press(page, "Save")
    expect(page.get_by_role("row", name="night")).to_contain_text("Disabled")

    page.get_by_role("link", name="Tokens", exact=True).click()
    page.get_by_label("Name").fill("line-1")
    press(page, "Issue the token")
    token = bearer(page.locator(".secret").inner_text())
    assert sqlite_api.get("/masters", headers=token).status_code == 200
    press(page, "Revoke")
    expect(page.get_by_text("The token line-1 is revoked")).to_be_visible()
    assert sqlite_api.get("/masters", headers=token).status_code == 401

    # The admin token is called "admin" too.
    add_master(sqlite_api)
    page.goto("/audit")
    page.get_by_role("link", name="Account admin").first.click()
    expect(page.locator("tbody tr")).to_have_count(4)
    expect(page.get_by_text("Master created")).to_have_count(0)
