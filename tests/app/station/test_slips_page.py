"""An operator's slips, in Chromium. Each is forgiven, or the page says what it did."""

import re
import threading
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.support.bodies import add_order, add_plan
from tests.support.operator import (
    LINE_PC,
    assert_fits,
    at_the_station,
    escape,
    pause,
    read,
    scan,
    scan_at_once,
    shows,
    touch,
    wait_for_prompt,
)
from tests.support.readings import add_master, flat_spectra
from tests.support.station import GreyInstrument

pytestmark = pytest.mark.long


class HeldInstrument(GreyInstrument):
    """Within `under_way`, a reading lasts until the block ends."""

    def __init__(self):
        super().__init__()
        self.begun, self.may_end = threading.Event(), threading.Event()
        self.may_end.set()

    def measure(self):
        self.begun.set()
        self.may_end.wait(60)
        return super().measure()

    @contextmanager
    def under_way(self, page):
        self.begun.clear()
        self.may_end.clear()
        try:
            touch(page)
            assert self.begun.wait(60)
            pause(page, 1000)
            yield
        finally:
            self.may_end.set()


@pytest.fixture
def instrument():
    return HeldInstrument()


@pytest.fixture
def orders(plant):
    add_plan(plant)
    for part in ("VIN1", "VIN2"):
        add_order(plant, part, batch="LOT-1")


@pytest.fixture
def page(station, open_page):
    page = at_the_station(open_page(station.url, viewport=LINE_PC))
    shows(page, "Scan the part")
    yield page
    # The browser logs each refusal's status.
    assert all("responded with a status" in each for each in page.complaints)
    page.complaints.clear()
    page.close()


def twice(page, act, until, button=None):
    """The second comes 300 ms later, when the next prompt is on the screen already."""
    read(page)
    act()
    shows(page, until, button)
    wait_for_prompt(page)
    pause(page, 300)
    act()
    assert page.get_attribute("#main", "data-phase") == "asking"
    shows(page, until, button)


def double_tap(page, until, button=None):
    read(page)
    box = page.locator("#go").bounding_box()
    spots = iter([(box["x"] + 30, box["y"] + 40), (box["x"] + 70, box["y"] + 45)])
    twice(page, lambda: page.mouse.click(*next(spots)), until, button)


def says(page, words):
    expect(page.locator("#remark")).to_contain_text(words)


def stored(plant):
    items = plant.get("/inspections").json()["items"]
    return [(each["part"], each["zone"], each["batch"]) for each in reversed(items)]


def test_a_doubled_input_takes_no_reading(orders, plant, instrument, page):
    add_master(plant, "BLACK", flat_spectra(5))
    read(page)
    scan_at_once(page, "VIN9")
    shows(page, "Unknown part")
    pause(page, 300)
    page.keyboard.press("Enter")
    shows(page, "Unknown part")
    says(page, "too soon")

    twice(page, lambda: scan_at_once(page, "VIN1"), "Ready", "Measure wing")
    says(page, "VIN1 was scanned twice")
    scan(page, "COLOUR:BLACK")
    shows(page, "Wrong colour", "Use GREY")
    double_tap(page, "Ready", "Measure wing")

    scan(page, "cmd:tile")
    shows(page, "Tile check")
    scan(page, "VIN1")
    shows(page, "Ready", "Measure wing")
    assert (instrument.taken, stored(plant)) == (0, [])
    twice(page, lambda: scan_at_once(page, "CMD:GO"), "PASS", "Measure bumper")
    assert stored(plant) == [("VIN1", "wing", "LOT-1")]


def test_a_double_tap_does_not_skip_putting_the_instrument_in_place(plant, instrument, page):
    policy = {"serial": "*", "white_interval_h": 8, "tile_interval_h": 8, "tile_limit": 1}
    plant.post("/calibration/policies", json=policy).raise_for_status()
    for button, check in (
        ("Calibrate on white", "White calibration"),
        ("Check the tile", "Tile check"),
    ):
        expect(page.locator("#go")).to_have_text(button)
        double_tap(page, check, "It is in place")
        assert instrument.taken == 0
        touch(page)
        shows(page, f"{check} recorded")
    assert instrument.taken == 1


def test_a_scan_is_taken_as_what_was_asked_for(plant, page):
    scan(page, "BODY2")
    scan(page, "GREY")
    shows(page, "Enter the paint lot")
    scan(page, "2026-0412")
    shows(page, "Ready")
    touch(page)
    shows(page, "PASS")

    touch(page, re.compile("^Paint lot"))
    expect(page.locator("#scan-label")).to_have_text("Paint lot")
    scan(page, "BODY3")
    shows(page, "Which is it?")
    touch(page, "Part BODY3")
    touch(page)
    expect(page.locator("#about")).to_have_text("BODY3 · GREY")
    shows(page, "PASS")

    scan(page, "body2")
    expect(page.locator("#choices button")).to_have_text(["Part BODY2", "Part body2"])
    touch(page, re.compile("Part BODY2"))
    for slip, why in (("COLOUR:GRAY", "no such colour"), ("CMD:WITE", "no such command")):
        scan(page, slip)
        says(page, why)
        expect(page.locator("#part")).to_have_text("BODY2")

    page.keyboard.type("BO")
    scan(page, "BODY4")
    expect(page.locator("#part")).to_have_text("BODY4")
    touch(page, "Zone (optional)")
    scan(page, "left door")
    read(page)
    page.click("#master")
    expect(page.locator("#master:open")).to_be_attached()
    scan(page, "GREEN-BODY")
    expect(page.locator("#part")).to_have_text("GREEN-BODY")
    expect(page.locator("#master:open")).to_have_count(0)
    touch(page)
    shows(page, "PASS")
    places = [("BODY2", None), ("BODY3", None), ("GREEN-BODY", "left door")]
    assert stored(plant) == [(*place, "2026-0412") for place in places]


def test_what_comes_during_a_reading_is_refused_aloud_and_escape_goes_back(
    orders, plant, station, instrument, page
):
    scan(page, "VIN1")
    with instrument.under_way(page), page.expect_response("**/cancel"):
        page.keyboard.press("Escape")
    shows(page, "No reading", "Measure wing again")
    assert stored(plant) == []

    with instrument.under_way(page):
        page.get_by_role("button", name="bumper").click()
        says(page, "That was ignored. A reading was under way.")
        expect(page.locator("#zones [aria-current]")).to_contain_text("wing")
    shows(page, "PASS", "Measure bumper")
    instrument.percent = 50.1
    with instrument.under_way(page):
        scan_at_once(page, "VIN2")
    shows(page, "MAY LEAVE", "Done: scan the next part")
    says(page, "VIN2 was ignored")
    expect(page.locator("#part")).to_have_text("VIN1")

    scan(page, "VIN2")
    shows(page, "Ready", "Measure wing")
    station.measure(part="BY-A-PLC")
    says(page, "Measured meanwhile: BY-A-PLC · Pass")
    shows(page, "Ready")

    page.keyboard.type("VI")
    twice(page, lambda: page.keyboard.press("Escape"), "Ready")
    expect(page.locator("#scan")).to_have_value("")
    escape(page)
    shows(page, "Scan the part")
    expect(page.locator("#part")).to_be_empty()


def test_a_masters_repeats_survive_slips(orders, plant, instrument, page):
    scan(page, "VIN1")
    scan(page, "CMD:MASTER")
    scan(page, "grey")
    choices = ["GREY · an existing master", "grey · a new master"]
    expect(page.locator("#choices button")).to_have_text(choices)
    page.select_option("#language", "de")
    scan(page, "A/B")
    expect(page.locator("#lines")).to_contain_text("Der Code eines Urmusters")
    page.select_option("#language", "en")
    scan(page, "NEW")
    read(page)
    page.select_option("#master-repeats", "2")
    touch(page)
    instrument.script = [30, 60, 45, 45.1]
    touch(page)
    shows(page, "Reading 2 of 2")
    scan(page, "VIN2")
    says(page, "VIN2 was ignored. Finish or cancel the master first.")
    twice(page, lambda: page.keyboard.press("Escape"), "Discard the readings?")
    escape(page)
    shows(page, "Reading 2 of 2")
    touch(page)
    shows(page, "The repeats disagree", "Repeat the furthest reading")
    expect(page.locator("#choices")).to_have_text("Send it anyway")

    escape(page)
    touch(page, "Discard them")
    shows(page, "Ready", "Measure wing")
    for code in ("CMD:MASTER", "NEW", "", "", ""):
        scan(page, code)
    shows(page, "All repeats measured", "Send to a supervisor")
    double_tap(page, "Sent", "Measure wing")
    assert (instrument.taken, stored(plant)) == (4, [])
    assert len(plant.get("/master-proposals").json()["items"]) == 1


def test_after_a_check_the_page_says_where_the_instrument_goes(orders, page, tmp_path):
    scan(page, "VIN1")
    for command, check in (("CMD:WHITE", "White calibration"), ("CMD:TILE", "Tile check")):
        scan(page, command)
        touch(page)
        shows(page, f"{check} recorded", "Measure wing")
        expect(page.locator("#next-step")).to_have_text("Put the instrument on: wing")
    assert_fits(page, tmp_path / "checked.png")


def test_a_stray_label_or_one_escape_does_not_lose_the_part(orders, plant, page, tmp_path):
    add_master(plant, "BLACK", flat_spectra(5))
    doubt = page.locator("#lot-doubt")
    scan(page, "VIN1")
    scan(page, "LOT-1")
    says(page, "It is the paint lot already.")
    for slip, word, button in (
        ("bumper", "Ready", "Measure bumper"),
        ("COLOUR:BLACK", "Wrong colour", "Use GREY"),
    ):
        scan(page, slip)
        shows(page, word, button)
        escape(page)
        shows(page, "Ready", "Measure wing")
    expect(doubt).to_be_hidden()

    scan(page, "LOT:LOT-2")
    expect(doubt).to_have_text("Its order names lot LOT-1")
    assert_fits(page, tmp_path / "lot.png")
    touch(page)
    shows(page, "PASS")
    page.reload()
    scan(page, "VIN1")
    expect(doubt).to_have_text("Measured before in lot LOT-2")
    assert stored(plant) == [("VIN1", "wing", "LOT-2")]


def test_a_lot_becomes_neither_a_part_nor_another_colours_lot(plant, page, tmp_path):
    add_master(plant, "BLACK", flat_spectra(5))
    for code in ("BODY1", "BLACK", "2026-0412", ""):
        scan(page, code)
    shows(page, "FAIL")
    # Grey is over 100 from black.
    assert_fits(page, tmp_path / "far.png")
    scan(page, "2026-0412")
    expect(page.locator("#choices button")).to_have_text(["Paint lot 2026-0412", "Part 2026-0412"])
    scan(page, "BODY2")
    scan(page, "COLOUR:GREY")
    shows(page, "Enter the paint lot")
