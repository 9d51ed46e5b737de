from datetime import timedelta

from playwright.sync_api import expect

from app.analysis.trends.watching import catch_up_drift_alarms
from app.core.schema import utc_now
from tests.support.browser import HOSTILE, TABLET, assert_accessible
from tests.support.history import record_greys
from tests.support.readings import add_master, grey_off_by, inspect


def test_the_overview_follows_the_line_without_a_reload(page, sqlite_api):
    page.goto("/")
    expect(page.get_by_text("Nothing has been measured yet")).to_be_visible()
    expect(page.locator(".first-steps .badge")).to_have_text(["To do"] * 9)
    assert_accessible(page)
    headline = page.get_by_role("region", name="The line now")

    add_master(sqlite_api)
    inspect(sqlite_api, grey_off_by(0.2, simulated=True))
    expect(headline.get_by_role("heading")).to_have_text("In colour")
    expect(headline).to_contain_text("Simulated data, not real paint")
    assert_accessible(page)

    failed = inspect(sqlite_api, grey_off_by(-3))
    expect(headline.get_by_role("heading")).to_have_text("Out of colour")
    expect(headline).to_contain_text("too dark")
    expect(headline).to_contain_text("Includes simulated data")
    newest = page.locator("#latest-verdicts a").first
    expect(newest).to_have_attribute("href", f"/inspections/{failed['id']}")
    assert_accessible(page)


def test_one_click_leads_from_a_drift_to_its_chart(sign_in_as, sqlite_api):
    add_master(sqlite_api, HOSTILE, name=HOSTILE)
    names = dict.fromkeys(("master", "batch", "station", "zone"), HOSTILE)
    record_greys(sqlite_api, [1.2, 1.1] * 15, utc_now() - timedelta(minutes=30), **names)
    beat = {"station": HOSTILE, "clock": utc_now().isoformat(), "waiting": 7, "faults": [HOSTILE]}
    sqlite_api.post("/stations/heartbeats", json=beat).raise_for_status()
    catch_up_drift_alarms(sqlite_api.app.state.database)

    page = sign_in_as("read-only", viewport=TABLET)
    page.goto("/")
    expect(page.get_by_role("heading", name="Drifting")).to_be_visible()
    expect(page.get_by_role("group", name="Stations")).to_contain_text(HOSTILE)
    assert_accessible(page)
    page.get_by_role("region", name="The line now").get_by_text("Running too light").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(HOSTILE)
    expect(page.get_by_role("heading", name="ΔL* at −15°")).to_be_visible()
    assert_accessible(page)
