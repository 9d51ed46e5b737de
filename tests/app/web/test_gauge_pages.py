import pytest
from playwright.sync_api import expect

from tests.support.browser import HOSTILE, TABLET, assert_accessible
from tests.support.gauges import measure, plan
from tests.support.readings import add_master, grey_off_by, inspect


@pytest.mark.long
def test_a_study_is_planned_reported_and_its_guard_band_adopted(sqlite_api, sign_in_as):
    add_master(sqlite_api)
    inspect(sqlite_api, grey_off_by(1.39))
    page = sign_in_as("supervisor", viewport=TABLET)
    page.goto("/gauges")
    page.get_by_role("link", name="Plan a study").click()
    page.get_by_label("Master").select_option("GREY")
    page.get_by_label("Instrument serial").fill(HOSTILE)
    page.get_by_label("Panels").fill(f"{HOSTILE}, P2, P3, P4, P5")
    page.get_by_label("Appraisers").fill(f"{HOSTILE}, B")
    assert_accessible(page)
    page.get_by_role("button", name="Plan the study").click()
    expect(page.get_by_text("with 0 of its 30 readings")).to_be_visible()
    assert_accessible(page)

    measure(sqlite_api, sqlite_api.get("/gauge-studies/1").json(), sd=0.02)
    page.goto("/gauges")
    assert_accessible(page)
    page.get_by_role("link", name="1: Repeatability").click()
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Conditional")
    page.get_by_label("In detail").select_option("Δa* at 75°")
    expect(page.get_by_text("Δa* at 75°, trial by trial")).to_be_visible()
    expect(page.locator("main img")).to_have_count(0)
    assert_accessible(page)

    page.get_by_role("link", name="Guard band").click()
    assert_accessible(page)
    page.get_by_role("button", name="What if?").click()
    expect(page.get_by_text("1 of 1 verdicts would change")).to_be_visible()
    assert sqlite_api.get("/masters/GREY").json()["version"] == 1
    page.get_by_role("button", name="Save as version 2").click()
    master = sqlite_api.get("/masters/GREY").json()
    proposal = sqlite_api.get("/gauge-studies/1/guard-band").json()["proposal"]
    assert master["tolerance"] == proposal["tolerance"]
    assert master["comment"].startswith("Guard band from gauge study 1")

    # A second adoption would put one guard band on another, so it takes a further step.
    page.goto("/gauges/1/guard-band")
    expect(page.get_by_role("button", name="What if?")).to_have_count(0)
    for fields in ({"kind": "type1", "panels": []}, {"kind": "comparison", "other_serial": "S2"}):
        study = plan(
            sqlite_api, appraisers=[], trials=3 if "other_serial" in fields else 25, **fields
        )
        measure(sqlite_api, study)
        for address in (f"/gauges/{study['id']}", f"/gauges/{study['id']}/guard-band"):
            assert page.goto(address).status == 200
        expect(page.get_by_text("needs an R&R study")).to_be_visible()
