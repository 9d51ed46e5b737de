"""Choosing the release rules, and accepting a caution, on the dashboard."""

import re

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from app.cli.doctor.common import release_rules as doctor_finding
from app.core.findings import Level
from app.rules.schemas.gate import ReleaseRules
from app.standards.release_rules.tables import release_rules
from tests.support.browser import HOSTILE, assert_accessible
from tests.support.gate import Clock, Line, fresh
from tests.support.processes import ADMIN_TOKEN

NOTICE = "No release rules were ever chosen"


@pytest.mark.parametrize(
    ("unticked", "saved"),
    [(None, ("all", [], 2)), ("orders", ("all", ["no-order"], 2)), ("hold", ([], [], None))],
)
def test_the_first_account_page_offers_every_caution(sqlite_api, unticked, saved):
    browser = TestClient(sqlite_api.app, "http://localhost")
    page = browser.get("/setup").text
    ticked = re.findall(r'type="checkbox" name="(\w+)" value="true" checked', page)
    form = {name: "true" for name in ticked if name != unticked}
    form |= dict.fromkeys(("password", "repeated"), "flop index of silver")
    form |= {"csrf_token": re.findall(r'name="csrf_token" value="([^"]+)"', page)[0]}
    form |= {"token": ADMIN_TOKEN, "name": "first"}
    if unticked != "hold":
        assert "or tick that there is no limit" in browser.post("/setup", data=form).text
    overview = browser.post("/setup", data=form | {"max_retests": "2"})
    assert "Your account is ready" in overview.text
    rules = sqlite_api.get("/release-rules").json()
    assert (rules["hold_on"], rules["except"], rules["max_retests"]) == saved
    assert (NOTICE in overview.text) == (unticked == "hold")


def test_a_supervisor_previews_and_saves_rules_and_accepts_a_caution(
    sqlite_api, sign_in_as, monkeypatch
):
    line = Line(sqlite_api, Clock(monkeypatch))
    line.good_body(HOSTILE)
    line.order(HOSTILE, new_cycle=True)
    line.good_body(HOSTILE, reading=fresh())
    line.good_body("SOUND")
    page = sign_in_as("supervisor")
    page.goto("/")
    page.get_by_role("link", name="Choose the release rules").click()
    page.get_by_label("A reading is simulated").uncheck()
    page.get_by_label("Fails before a pass").fill("2")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_text("1 would be held")).to_be_visible()
    assert_accessible(page)
    assert sqlite_api.get("/release-rules").json()["version"] == 0

    page.get_by_role("button", name="Save as version 1").click()
    rules = sqlite_api.get("/release-rules").json()
    assert (rules["hold_on"], rules["except"], rules["max_retests"]) == ("all", ["simulated"], 2)
    assert NOTICE not in page.request.get("/").text()

    page.goto("/bodies")
    page.get_by_role("link", name=HOSTILE).click()
    verdict = page.get_by_role("region", name="Verdict")
    expect(verdict).to_contain_text("exactly the numbers of the earlier inspection 4")
    expect(verdict).to_contain_text("Held")
    expect(page.get_by_text("Paint cycle 1: GREY, LOT-1, pass")).to_be_visible()
    assert_accessible(page)
    page.get_by_text("Accept", exact=True).click()
    page.get_by_label("Reason").fill("Measured again by hand")
    page.get_by_role("button", name="Record the decision").click()
    expect(verdict).to_contain_text("May leave")


def test_a_list_that_is_older_than_a_caution_asks_for_a_review(sqlite_api, page):
    def finding():
        return doctor_finding(ReleaseRules.model_validate(sqlite_api.get("/release-rules").json()))

    sqlite_api.put("/release-rules", json={"hold_on": ["calibration"]})
    with sqlite_api.app.state.database.write() as connection:
        # As 1.1.0 left it, which knew ten kinds.
        connection.execute(release_rules.update().values(kinds_offered=10))
    assert (finding().level, "restored" in finding().detail) == (Level.WARNING, True)
    page.goto("/")
    page.get_by_role("link", name="Review the release rules").click()
    page.get_by_role("button", name="Save as version 2").click()
    expect(page.get_by_text("Version 2 is in force")).to_be_visible()
    spared = sqlite_api.get("/release-rules").json()["except"]
    assert "simulated" in spared
    assert {"calibration", "unanswered-hold", "reordered", "restored"}.isdisjoint(spared)
    assert finding().level is Level.OK
    assert "Review the release rules" not in page.request.get("/").text()
