"""What the page shows of a held body, and that it fits a small screen in every language."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.bodies import add_order, add_plan, plan
from tests.support.operator import LINE_PC, assert_fits, at_the_station, scan, shows, touch

pytestmark = pytest.mark.long
PART = "WVWZZZ1KZ9W000123"
ZONES = [f"rear quarter panel, upper {side}" for side in ("left", "right")] + ["roof"]
ANGLES = ["−15°", "15°", "25°", "45°", "75°", "110°"]


def fits_in_every_language(page, folder, name):
    for language in ("de", "es", "zh", "en"):
        page.select_option("#language", language)
        expect(page.locator("html")).to_have_attribute("lang", language)
        assert_fits(page, folder / f"{name}-{language}.png")


@pytest.mark.parametrize("server_is_up", [True, False])
def test_a_hold_shows_the_failed_zone_and_the_plants_next_step(
    start, plant, network, instrument, open_page, tmp_path, server_is_up
):
    (tmp_path / "en.po").write_text(
        'msgid "Keep it back, and call a supervisor."\nmsgstr "Push it into lane 4."\n'
    )
    add_plan(plant, **plan(ZONES))
    add_order(plant, PART, batch="LOT-2026-0412")
    with start(languages=tmp_path, name="paint-shop-line-2") as station:
        station.wait_until_drained()
        page = at_the_station(open_page(station.url, viewport=LINE_PC))
        scan(page, PART)
        shows(page, "Ready")
        network.up = server_is_up
        instrument.script = [25, 50, 50.1]
        touch(page)
        shows(page, "FAIL")
        failed = page.inner_text("#figures .angles")
        fits_in_every_language(page, tmp_path, "fail")
        touch(page)
        touch(page)
        shows(page, "HOLD")
        expect(page.locator("#next-step")).to_have_text("Push it into lane 4.")
        expect(page.locator("#figures strong")).to_have_text(ZONES[0])
        expect(page.locator("#figures .angles small")).to_have_text(ANGLES)
        assert page.inner_text("#figures .angles") == failed
        number = r"Inspection \d" if server_is_up else r"Inspection \(unsent\)"
        expect(page.locator("#lines")).to_contain_text(re.compile(number))
        drawn = page.locator("#drawing text").all_text_contents()
        assert [name.split()[-1] for name in drawn] == ["left", "right", "roof"]
        fits_in_every_language(page, tmp_path, "hold")
        scan(page, "CMD:WITE")
        fits_in_every_language(page, tmp_path, "remark")
        page.close()
