"""What a visitor does with the demo, in Chromium.

`open_page` fails the test on any console error, and on any request to another host.
"""

import pytest
from playwright.sync_api import expect

from tests.support.browser import PASSWORD, assert_accessible
from tests.support.demo import Demo
from tests.support.measurement_files import EXAMPLES
from tests.support.operator import at_the_station, scan, touch

PART = "DEMO-3"
REASON = "Darker than the wing in the booth."


@pytest.fixture
def demo(tmp_path):
    with Demo(tmp_path) as running:
        running.wait_until_ready()
        yield running


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def sign_in(page, name, password):
    page.goto("/")
    assert_accessible(page)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    press(page, "Sign in")
    expect(page.get_by_role("region", name="The line now")).to_be_visible()


def widths_that_cut_off_the_colours(page):
    colours = page.get_by_role("group", name="Colours")
    cut_off = []
    for width in (1536, 1440, 1366, 1280):
        page.set_viewport_size({"width": width, "height": 768})
        if colours.evaluate("table => table.scrollWidth > table.clientWidth"):
            cut_off.append(width)
    return cut_off


def measure_until_the_door_fails(operator):
    at_the_station(operator)
    expect(operator.locator("#word")).to_have_text("Scan the part")
    scan(operator, PART)
    for zone in ("front bumper", "bonnet", "left front wing", "left front door"):
        expect(operator.locator("#go")).to_have_text(f"Measure {zone}")
        touch(operator)
    expect(operator.locator("#word")).to_have_text("FAIL")
    assert_accessible(operator)


def send_to_rework(page):
    page.get_by_text("Rework", exact=True).click()
    page.get_by_label("Reason").first.fill(REASON)
    page.get_by_label("By eye").select_option("unacceptable")
    press(page, "Record the decision")
    expect(page.get_by_text("Your decision is recorded.")).to_be_visible()
    expect(page.get_by_text(REASON)).to_be_visible()


def upload_a_master(page, folder):
    file = folder / "moonstone.csv"
    file.write_text((EXAMPLES / "master.csv").read_text().replace("SILVER", "MOONSTONE"))
    page.get_by_role("navigation").get_by_role("link", name="Upload").click()
    page.get_by_label("Measurement file").set_input_files(file)
    page.get_by_label("It holds").select_option("masters")
    page.get_by_label("Average limit").fill("1.2")
    page.get_by_label("Maximum limit").fill("1.8")
    press(page, "Preview")
    press(page, "Import 1 master")
    expect(page.get_by_text("Stored 1 master")).to_be_visible()
    assert_accessible(page)


def add_a_viewer(page):
    page.goto("/accounts")
    page.get_by_label("Name").fill("wall")
    page.get_by_label("Role").select_option("read-only")
    page.locator("main input[type=password]").first.fill(PASSWORD)
    page.locator("main button.primary").click()
    expect(page.get_by_text("wall can now sign in.")).to_be_visible()


def try_to_change_things(viewer, inspection):
    for path in (inspection, f"/bodies/{PART}", "/masters/MOONSTONE", "/orders", "/stations"):
        assert viewer.goto(path).ok
        expect(viewer.locator("main form[method=post]")).to_have_count(0)
    for path in ("/upload", "/masters/MOONSTONE/edit", "/tolerances/new", "/new-plan", "/accounts"):
        assert viewer.goto(path).status == 403
    assert_accessible(viewer)
    # With its own valid CSRF token, so that only the role stands in the way.
    viewer.goto("/password")
    form = {"csrf_token": viewer.locator("[name=csrf_token]").first.input_value()}
    form |= {"decision": "accept", "reason": "Looks fine to me."}
    for path in (f"{inspection}/decisions", f"{inspection}/void"):
        refused = viewer.request.post(path, form=form)
        assert refused.status == 403
        assert "has the role read-only" in refused.text()


@pytest.mark.timeout(900)
def test_from_the_operators_scan_to_the_supervisors_decision(demo, open_page, tmp_path):
    page = open_page(demo.printed("Dashboard"))
    sign_in(page, "demo", demo.printed("Sign in +demo /"))
    assert_accessible(page)
    assert widths_that_cut_off_the_colours(page) == []
    page.evaluate("window.neverReloaded = true")
    arrivals = page.locator("#latest-verdicts a").filter(has_text=PART)
    expect(arrivals).to_have_count(0)

    measure_until_the_door_fails(open_page(demo.printed("Operator's page")))
    failed = arrivals.filter(has_text="left front door")
    expect(failed).to_contain_text("Fail", ignore_case=True)
    assert page.evaluate("window.neverReloaded")

    inspection = failed.get_attribute("href")
    failed.click()
    expect(page.get_by_text("too dark").first).to_be_visible()
    assert_accessible(page)
    send_to_rework(page)
    upload_a_master(page, tmp_path)

    add_a_viewer(page)
    viewer = open_page(demo.url)
    sign_in(viewer, "wall", PASSWORD)
    try_to_change_things(viewer, inspection)

    with demo.api() as api:
        stored = api.get(inspection).json()
        assert (stored["verdict"], stored["station"], stored["part"]) == ("fail", "line-1", PART)
        assert "void" not in stored
        [decision] = stored["decisions"]
        assert (decision["decision"], decision["decided_by"]) == ("rework", "user:demo")
        assert api.get("/masters/MOONSTONE").json()["tolerance"]["average"] == 1.2

    viewer.goto("/docs")
    expect(viewer.get_by_text("/api/v1/score").first).to_be_visible()
