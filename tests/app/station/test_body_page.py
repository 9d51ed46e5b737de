"""The body on the operator's page, in Chromium."""

import re
from contextlib import closing
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from app.demo import plant as demo
from app.demo.gauges import gauges_by_station
from app.demo.live import LiveLine
from app.demo.paint_shop import HISTORY_BODIES, PaintShop
from app.demo.standards import set_up_standards
from app.foundation.database.database import Database
from tests.support.bodies import add_order, add_plan, decide_body, measure, plan
from tests.support.browser import DESKTOP, TABLET, assert_accessible
from tests.support.operator import LINE_PC, assert_fits, at_the_station, pause, scan, shows, touch
from tests.support.readings import add_master, flat_spectra
from tests.support.station import DARKER, LIGHTER, Network, StationClient, export_file

pytestmark = pytest.mark.long
RED = "rgb(194, 31, 40)"
HOLD_IN = {
    "de": ("GESPERRT", "passt nicht zu", r"Mittel \d,\d\d"),
    "es": ("RETENER", "no coincide con", r"Media \d,\d\d"),
    "zh": ("扣留", "不匹配", r"平均值 \d\.\d\d"),
}


@pytest.fixture
def demo_line(server_url, sqlite_url, tmp_path):
    """The demo's standards, bodies and operator's station, without its history."""
    with (
        closing(Database(sqlite_url)) as database,
        gauges_by_station() as gauges,
        Network(server_url) as network,
    ):
        gauge = gauges[demo.OPERATOR_STATION]
        with database.write() as connection:
            set_up_standards(connection, gauge)
        shop = PaintShop(1)
        for _ in range(HISTORY_BODIES):
            shop.next_body()
        line = LiveLine(database, shop)
        with line.running(network.url, {demo.OPERATOR_STATION: gauge}, tmp_path):
            with StationClient(line.operator_url) as station:
                station.wait_until_drained()
                for check in ("white", "tile"):
                    station.post(f"/calibration/{check}").raise_for_status()
            yield SimpleNamespace(url=line.operator_url, network=network)


@pytest.mark.parametrize("server_is_up", [True, False])
def test_demo_2_ends_on_a_red_hold_that_names_both_panels(
    demo_line, open_page, server_is_up, tmp_path
):
    demo_line.network.up = server_is_up
    page = at_the_station(open_page(demo_line.url, viewport=LINE_PC))
    shows(page, "Scan the part")
    scan(page, "demo-2")
    for zone in demo.ZONES:
        expect(page.locator("#go")).to_have_text(f"Measure {zone}")
        if zone == demo.FRONT_DOOR:
            shows(page, "MISMATCH")
            expect(page.locator("#lines")).to_contain_text(
                f"{demo.WING} does not match {demo.BUMPER}"
            )
            assert_fits(page, tmp_path / "mismatch.png")
        if zone == demo.REAR_DOOR:
            expect(page.locator("#faults")).to_contain_text(demo.BUMPER)
            assert_fits(page, tmp_path / "going-on.png")
        scan(page, "")
    shows(page, "HOLD", "Not released: scan the next part")
    expect(page.locator("#panel")).to_have_css("background-color", RED)
    expect(page.locator("#lines")).to_contain_text(f"'{demo.WING}' does not match '{demo.BUMPER}'")
    expect(page.locator("#drawing .link.fail")).to_have_count(1)
    expect(page.locator("#figures strong")).to_have_text(f"{demo.BUMPER} / {demo.WING}")
    assert ("Provisional" in page.inner_text("#tags")) != server_is_up
    assert_accessible(page)
    assert_fits(page, tmp_path / "en.png")
    for language, (word, mismatch, number) in HOLD_IN.items():
        page.select_option("#language", language)
        shows(page, word)
        expect(page.locator("#lines")).to_contain_text(mismatch)
        expect(page.locator("#lines")).to_contain_text(re.compile(number))
        for size in (DESKTOP, TABLET, LINE_PC):
            page.set_viewport_size(size)
            assert_fits(page, tmp_path / f"{language}-{size['width']}.png")
    page.close()


def test_the_repair_bay_is_led_to_the_fault_and_a_release_is_withdrawn(plant, station, open_page):
    add_plan(plant)
    add_order(plant, batch="LOT-1")
    measure(plant, "wing", reading=flat_spectra(50.2))
    measure(plant, "bumper", reading=flat_spectra(45) | {"simulated": True})
    page = at_the_station(open_page(station.url, locale="es-MX"))
    shows(page, "Escanee la pieza")
    scan(page, "VIN1")
    shows(page, "RETENER", "Medir bumper de nuevo")
    # Mexico writes its numbers with a point.
    expect(page.locator("#lines")).to_contain_text(re.compile(r"media \d\.\d\d"))
    page.select_option("#language", "en")
    shows(page, "HOLD")
    scan(page, "VIN1")
    shows(page, "MAY LEAVE", "Done: scan the next part")
    decide_body(plant, "rework", zones=["wing"])
    shows(page, "PASS", "Measure wing again")
    expect(page.locator("#faults")).to_contain_text("Sent to rework")


def test_a_held_body_shows_its_way_out_through_a_zone_that_left_the_plan(
    plant, station, open_page, tmp_path
):
    add_plan(plant)
    add_order(plant, batch="LOT-1")
    measure(plant, "wing", reading=flat_spectra(45) | {"simulated": True})
    plant.post("/plans/SALOON/versions", json=plan(["bumper"]) | {"based_on": 1}).raise_for_status()
    measure(plant, "bumper", reading=flat_spectra(50.2))
    page = at_the_station(open_page(station.url, viewport=LINE_PC))
    shows(page, "Scan the part")
    scan(page, "VIN1")
    shows(page, "HOLD", "Measure wing again")
    expect(page.locator("#lines")).to_contain_text("Repair 'wing' and measure it again")
    assert_fits(page, tmp_path / "way-out.png")
    scan(page, "")
    shows(page, "MAY LEAVE")


def test_body_202_is_not_taken_for_colour_202(plant, station, instrument, open_page, tmp_path):
    add_master(plant, "202", flat_spectra())
    add_plan(plant)
    add_order(plant, "201", batch="LOT-1")
    page = at_the_station(open_page(station.url))
    shows(page, "Scan the part")
    instrument.script = [LIGHTER, DARKER]
    scan(page, "201")
    for zone in ("wing", "bumper"):
        expect(page.locator("#go")).to_have_text(f"Measure {zone}")
        scan(page, "")
    shows(page, "HOLD")
    for code in ("202", "", "202"):
        scan(page, code)
    shows(page, "Which is it?")
    assert_accessible(page)
    assert_fits(page, tmp_path / "which.png")
    touch(page, "Part 202")
    shows(page, "Unknown part", "The number is right")
    assert_fits(page, tmp_path / "unknown.png")
    scan(page, "")
    shows(page, "Pick the colour")
    for code in ("COLOUR:202", "LOT:7", "MODEL:SALOON"):
        scan(page, code)
    shows(page, "Ready", "Measure wing")
    scan(page, "202")
    shows(page, "PASS", "Measure bumper")
    parts = [each["part"] for each in plant.get("/inspections").json()["items"]]
    assert sorted(parts) == ["201", "201", "202"]


def test_a_folder_station_shows_a_files_worst_and_its_labels_can_be_corrected(
    plant, start, open_page, tmp_path
):
    add_plan(plant)
    add_order(plant)
    folder = tmp_path / "exports"
    folder.mkdir()
    with start(instrument=f"folder:{folder}?settle=0.1") as station:
        page = at_the_station(open_page(station.url))
        shows(page, "Watching the folder")
        export_file(folder / "a.csv", ("P1", "", 50), ("P2", "", 45), ("P3", "", 50.1))
        shows(page, "FAIL")
        expect(page.locator("#about")).to_contain_text("P2")
        expect(page.locator("#tags")).to_have_text("The worst of 3 readings in the file")
        export_file(folder / "b.csv", ("VIN1", "wing", LIGHTER), ("VIN1", "bmper", DARKER))
        shows(page, "No verdict")
        page.get_by_role("button", name="Show").click()
        pause(page, 1500)
        page.get_by_role("button", name="Correct").click()
        page.locator("dialog").get_by_label("Zone").fill("bumper")
        assert_accessible(page)
        page.screenshot(path=tmp_path / "correct.png")
        page.keyboard.press("Enter")
        shows(page, "HOLD")
        page.screenshot(path=tmp_path / "folder.png")
        page.close()
