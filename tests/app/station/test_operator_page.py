import re

from playwright.sync_api import expect

from drivers import DeviceError
from tests.support.browser import HOSTILE, TABLET, assert_accessible
from tests.support.operator import at_the_station, read, scan, shows, touch
from tests.support.readings import add_master, created, flat_spectra


def tap(page):
    read(page)
    page.tap("#go")


def test_a_scanner_alone_leads_through_an_ordered_body(station, plant, instrument, open_page):
    add_master(plant, "BLACK", flat_spectra(5))
    zones = [{"name": HOSTILE}, {"name": "roof"}]
    created(plant.post("/plans", json={"model": "M", "zones": zones}))
    order = {"part": "VIN1", "model": "M", "master": "GREY", "batch": "LOT-9"}
    plant.post("/orders", json=order | {"zone_masters": {"roof": "BLACK"}})
    page = at_the_station(open_page(station.url))
    shows(page, "Scan the part")
    scan(page, "VIN1")
    shows(page, "Ready", f"Measure {HOSTILE}")
    scan(page, "BLACK")
    shows(page, "Wrong colour", "Use GREY")
    scan(page, "VIN1")
    scan(page, "VIN1")
    shows(page, "PASS", "Measure roof")
    assert_accessible(page)
    scan(page, "CMD:GO")
    shows(page, "HOLD", "Not released: scan the next part")
    expect(page.locator("#tags")).to_have_text("roof: Fail")
    assert_accessible(page)
    scan(page, "VIN2")
    shows(page, "Unknown part")
    scan(page, "CMD:GO")
    shows(page, "Pick the colour")
    stored = plant.get("/inspections").json()["items"]
    assert {(each["zone"], each["master"], each["batch"]) for each in stored} == {
        (HOSTILE, "GREY", "LOT-9"),
        ("roof", "BLACK", "LOT-9"),
    }


def test_touch_alone_gets_through_a_check_a_fault_and_an_outage(
    station, plant, network, instrument, open_page
):
    plant.post("/calibration/policies", json={"serial": "*", "white_interval_h": 8})
    page = at_the_station(open_page(station.url, viewport=TABLET, has_touch=True))
    page.get_by_label("Colour").select_option("GREY")
    touch(page, re.compile("^Paint lot"))
    page.keyboard.type("LOT-1")
    tap(page)
    shows(page, "White calibration needed", "Calibrate on white")
    assert_accessible(page)
    tap(page)
    shows(page, "White calibration", "It is in place")
    tap(page)
    shows(page, "White calibration recorded", "Measure")
    assert not page.complaints

    instrument.script = [DeviceError("Tilted", "Hold it flat.")]
    tap(page)
    shows(page, "No reading", "Measure again")
    expect(page.locator("#lines")).to_contain_text("Hold it flat.")
    network.up, network.on_upload = False, 422
    tap(page)
    shows(page, "PASS")
    expect(page.locator("#tags")).to_contain_text("Provisional")
    expect(page.locator("#lamps")).to_contain_text("Offline, 1 waiting")
    network.up = True
    touch(page, "Show")
    shows(page, "No verdict")
    network.on_upload = None
    touch(page, "Send again")
    expect(page.locator("#notices")).to_be_hidden()
    [complaint] = page.complaints
    assert "502" in complaint
    page.complaints.clear()


def test_a_provisional_pass_is_taken_back_when_the_server_disagrees(
    station, plant, network, open_page
):
    page = at_the_station(open_page(station.url))
    shows(page, "Scan the part")
    network.up = False
    station.measure(part="FROM-A-PLC")
    shows(page, "PASS")
    change = {"based_on": 1, "reading": flat_spectra(45)}
    created(plant.post("/masters/GREY/versions", json=change))
    network.up = True
    shows(page, "FAIL")
    expect(page.locator("#recent")).to_contain_text("Was: Pass")


def test_the_operator_is_led_through_a_booth(start, booth, open_page):
    with start(instrument=booth.address) as station:
        page = at_the_station(open_page(station.url))
        shows(page, "Scan the part")
        for code in ("SOLID", "LOT:7", ""):
            scan(page, code)
        for target, prompt in (("white", "White plaque"), ("sample", "Sample")):
            expect(page.locator("#about")).to_have_text(prompt)
            shows(page, "45°", "It is in place")
            booth.simulator.position(target, 45)
            scan(page, "")
        shows(page, "PASS")
        page.close()


def test_a_locked_station_asks_for_its_token(start, open_page):
    with start(access_token="a-token-for-the-station") as station:
        page = open_page(station.url)
        page.goto("/")
        for token, text in (
            ("wröng", "not the station's token"),
            ("a-token-for-the-station", "Scan the part"),
        ):
            page.get_by_label("Access token").fill(token)
            page.keyboard.press("Enter")
            expect(page.get_by_text(text).first).to_be_visible()
        page.close()
    assert all("status of 401" in complaint for complaint in page.complaints)
    page.complaints.clear()
