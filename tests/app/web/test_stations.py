from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.support.browser import HOSTILE, TABLET, assert_accessible
from tests.support.readings import add_master, created, grey


def report(api):
    heartbeat = {
        "station": HOSTILE,
        "clock": (datetime.now(UTC) + timedelta(hours=5)).isoformat(),
        "waiting": 3,
        "instrument": {"serial": "S1"},
    }
    assert api.post("/stations/heartbeats", json=heartbeat).is_success
    for lightness in (50, 52):
        check = {"serial": "S1", "kind": "tile", "reading": grey(lightness)}
        created(api.post("/calibration/records", json=check))


def test_a_supervisor_voids_a_check_and_confirms_a_masters_class(page, sqlite_api):
    report(sqlite_api)
    page.goto("/stations")
    page.get_by_text("Void", exact=True).first.click()
    page.get_by_label("Why record 2 is void").fill("Another tile")
    page.get_by_role("button", name="Void this record").first.click()
    expect(page.get_by_role("row").filter(has_text="Another tile")).to_contain_text("Voided")

    add_master(sqlite_api, readings=[grey(instrument_class="handheld")])
    created(sqlite_api.post("/masters/GREY/versions", json={"based_on": 1, "reading": grey(52)}))
    page.goto("/masters/GREY")
    assert_accessible(page)
    page.get_by_role("button", name="Confirm this reading").click()
    expect(page.get_by_text("Confirmed in version 3")).to_be_visible()
    assert "unconfirmed_classes" not in sqlite_api.get("/masters/GREY").json()


def test_a_supervisor_sets_a_policy_and_a_reference(page, sqlite_api):
    page.goto("/stations")
    expect(page.get_by_text("No station has reported yet")).to_be_visible()
    report(sqlite_api)
    page.get_by_label("Hours between white calibrations").fill("8")
    page.get_by_label("Hours between tile checks").fill("24")
    page.get_by_role("button", name="Save the policy").click()
    expect(page.get_by_text("needs a tile limit")).to_be_visible()
    page.get_by_label("Tile limit").fill("0.5")
    page.get_by_role("button", name="Save the policy").click()
    row = page.get_by_role("row").filter(has_text=HOSTILE)
    for text in ("3 waiting", "5.0 h fast", "Overdue", "Failed"):
        expect(row).to_contain_text(text)
    assert_accessible(page)

    page.get_by_text("Was it a new tile?").click()
    page.get_by_role("button", name="Use as reference").first.click()
    expect(page.get_by_text("New reference")).to_be_visible()
    row.get_by_role("link", name="S1").click()
    page.get_by_role("button", name="Record a white calibration").click()
    expect(row).to_contain_text("In date")
    book = sqlite_api.get("/calibration").json()
    assert book["instruments"]["S1"]["reference"]["lab"]["45"] == [52, 0, 0]


def test_a_read_only_account_can_only_look(sign_in_as, sqlite_api):
    report(sqlite_api)
    page = sign_in_as("read-only", viewport=TABLET)
    page.goto("/stations")
    expect(page.get_by_text("ΔE*ab 2.00")).to_be_visible()
    expect(page.locator("main form")).to_have_count(0)
    assert_accessible(page)
    form = {"csrf_token": page.locator("[name=csrf_token]").first.input_value(), "serial": "S1"}
    for action in ("policy", "white", "references/1", "remove"):
        assert page.request.post(f"/stations/{action}", form=form).status == 403
