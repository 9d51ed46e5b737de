import re
from datetime import timedelta

from playwright.sync_api import expect

from tests.support.browser import assert_accessible, wait_for_charts
from tests.support.history import START, record_greys, record_line
from tests.support.readings import TOLERANCE, add_master, created


def test_charts_capability_causes_and_filters(page, sqlite_api):
    add_master(sqlite_api)
    record_greys(sqlite_api, [0.1, -0.2, 0.3, 0.0], zone="roof")
    tighter = {"based_on": 1, "tolerance": TOLERANCE | {"average": 1.0}}
    created(sqlite_api.post("/masters/GREY/versions", json=tighter))
    record_greys(sqlite_api, [0.2, -1.2], START + timedelta(hours=1), zone="door")

    page.goto("/trends")
    assert_accessible(page)
    expect(page.locator(".legendtext", has_text="Tolerance changed")).to_be_visible()
    expect(page.locator(".ytick", has_text="too dark")).to_be_visible()
    # The mean is -0.133 and the standard deviation 0.550, against limits of ±1.
    page.get_by_role("link", name="0.53 for ΔL* at 110°").click()
    expect(page.get_by_role("heading", name="ΔL* at 110°")).to_be_visible()
    page.get_by_role("link", name="At 45°", exact=True).click()
    expect(page.get_by_role("heading", name="ΔE at 45°")).to_be_visible()
    wait_for_charts(page)

    page.get_by_label("Zone").fill("roof")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_text("of 4 readings")).to_be_visible()
    expect(page.get_by_text("None of these readings failed")).to_be_visible()


def test_empty_and_error_states(page, sqlite_api):
    page.goto("/trends")
    expect(page.get_by_text("There is no colour to follow yet")).to_be_visible()
    add_master(sqlite_api)
    record_greys(sqlite_api, [0.1])
    page.goto("/trends?zone=nowhere")
    expect(page.get_by_text("No readings to show")).to_be_visible()
    page.get_by_role("link", name="Clear the filters").click()
    expect(page.get_by_text("of 1 reading")).to_be_visible()
    assert_accessible(page)
    assert page.goto("/trends?master=NONE").status == 404
    assert page.goto("/trends?angle=7").status == 422


def test_it_says_where_a_drift_comes_from_in_any_period(page, sqlite_api):
    add_master(sqlite_api)
    record_line(sqlite_api, lambda panel: 0.7 * (panel.zone == "roof" and panel.body >= 40))
    page.goto("/trends")
    wait_for_charts(page)
    expect(page.get_by_role("heading", name="Where it comes from, by zone")).to_be_visible()
    expect(
        page.get_by_text(re.compile("^Since 03 Mar 08:42, too light .* in zone 'roof'"))
    ).to_be_visible()
    expect(page.locator(".legendtext", has_text="roof")).to_be_visible()
    assert_accessible(page)
    page.get_by_label("Until").fill("2026-03-03T08:00")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_text("Nothing stands out")).to_be_visible()
