"""Holds on the dashboard: what a decision reaches, and what is asked before a change."""

import pytest
from playwright.sync_api import expect

from app.records.bodies.restores import record_restore
from tests.support.bodies import add_profile, plan, release
from tests.support.browser import HOSTILE, assert_accessible
from tests.support.gate import ALL_RULES, ZONES, Clock, Line, fresh
from tests.support.measurement_files import as_bytes, grey_table
from tests.support.readings import created


@pytest.fixture
def line(sqlite_api, monkeypatch):
    line = Line(sqlite_api, Clock(monkeypatch))
    line.set_rules(**ALL_RULES)
    return line


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def decide(page, decision):
    page.get_by_label(decision, exact=True).check()
    page.get_by_label("Reason", exact=True).fill("Seen in the booth")
    press(page, "Record the decision")


def kinds(line, part):
    return {hold["kind"] for hold in release(line.api, part)["holds"]}


def measure_with_tile(line, part, door=0.2):
    line.order(part)
    for zone in ZONES:
        reading = fresh(door if zone == "door" else 0.2, instrument={"serial": "SN-1"})
        line.measure(part, zone, reading=reading)


def fail_the_tile(line):
    line.clock.advance(minutes=30)
    line.check_tile("SN-1", 2)
    line.catch_up()


def test_accepting_a_false_alarm_for_all_leaves_a_rejection_and_a_fail_held(line, page):
    line.require_checks("SN-1"), line.check_tile("SN-1")
    for part, door in ((HOSTILE, 0.2), ("REJECTED", 0.2), ("FAILED", 13)):
        measure_with_tile(line, part, door)
    line.decide("REJECTED", "reject")
    fail_the_tile(line)
    page.goto("/bodies/FAILED")
    expect(page.locator(".holds")).to_contain_text("Zones 'door', 'wing', 'bumper': the next tile")
    page.goto("/bodies?instrument_serial=SN-1")
    page.get_by_label("Tick all").check()
    page.get_by_label("Decision", exact=True).select_option("accept")
    page.get_by_label("One reason for all").fill("A fingerprint on the tile")
    press(page, "Record the decision")
    expect(page.get_by_role("alert")).to_contain_text("choose which holds you accept")
    page.get_by_label("Holds to accept").select_option("calibration")
    press(page, "Record the decision")
    told = page.locator(".alert", has_text="Still held for other reasons: 2")
    expect(told).to_contain_text("REJECTED: Rejected by")
    expect(told).to_contain_text("FAILED: Zone 'door' fails")
    assert_accessible(page)
    assert (kinds(line, "REJECTED"), kinds(line, "FAILED")) == ({"rejection"}, {"fail"})
    page.goto("/bodies?may_leave=true")
    expect(page.get_by_role("rowheader")).to_have_text([HOSTILE])


def test_after_a_restore_the_overview_leads_to_confirming_every_body_at_once(line, page):
    for part in ("VIN1", "VIN2"):
        line.good_body(part)
    line.clock.advance(minutes=5)
    with line.api.app.state.database.write() as connection:
        record_restore(connection)
    line.catch_up()
    page.goto("/")
    page.get_by_role("link", name="Look them over and confirm them").click()
    page.get_by_label("Tick all").check()
    page.get_by_label("Decision", exact=True).select_option("accept")
    page.get_by_label("One reason for all").fill("Compared with the shift's book")
    press(page, "Record the decision")
    expect(page.get_by_text("recorded on 2 bodies")).to_be_visible()
    assert all(line.release(part)["may_leave"] for part in ("VIN1", "VIN2"))


def test_confirming_unanswered_holds_at_once_lifts_no_rejection(line, page):
    for part, decision in (("REWORK", "rework"), ("REJECTED", "reject")):
        line.good_body(part)
        door = line.measure(part, "door")["id"]
        made = {"decision": decision, "reason": "Mottled"}
        if decision == "rework":
            created(line.api.post(f"/inspections/{door}/decisions", json=made))
            created(line.api.post(f"/inspections/{door}/void", json={"reason": "Twice"}))
        else:
            line.decide(part, decision)
            line.api.delete(f"/orders/{part}")
            line.good_body(part, batch="LOT-2")
    page.goto("/bodies?caution=unanswered-hold")
    page.get_by_label("Tick all").check()
    page.get_by_label("Decision", exact=True).select_option("accept")
    page.get_by_label("One reason for all").fill("Looked at in the booth")
    press(page, "Record the decision")
    expect(page.get_by_role("alert")).to_contain_text("Decided: 1. Not decided: 1.")
    assert line.release("REWORK")["may_leave"]
    assert "rejection" in kinds(line, "REJECTED")


def test_a_rejection_is_lifted_only_by_ticking_it_and_the_page_tells_what_happened(line, page):
    line.good_body("VIN1", but=["door"])
    line.measure("VIN1", "door", 3)
    line.decide("VIN1", "reject")
    page.goto("/bodies/VIN1")
    expect(page.locator(".holds li")).to_have_count(2)
    expect(page.locator(".holds li", has_text="Way out")).to_have_count(2)
    assert_accessible(page)
    line.clock.advance(minutes=1)
    decide(page, "Accept")
    expect(page.locator(".holds li")).to_have_count(1)
    assert kinds(line, "VIN1") == {"rejection"}
    decide(page, "Accept")
    expect(page.get_by_text("Tick what you accept")).to_be_visible()
    page.get_by_role("checkbox", name="Rejected by").check()
    line.clock.advance(minutes=1)
    press(page, "Record the decision")
    line.clock.advance(minutes=1)
    press(page, "Dispatch")
    expect(page.locator(".release")).to_contain_text("Dispatched")
    told = page.locator("section", has_text="What happened").locator(".badge").all_inner_texts()
    assert told[::-1] == [
        *("Ordered", "Held: Failed zone", "Rejected, lapsed", "Held: Rejected"),
        *("Accepted", "Hold closed: Failed zone", "Accepted", "Hold closed: Rejected"),
        *("Order closed", "Dispatched"),
    ]


def test_a_decision_on_an_inspection_is_refused_if_someone_decided_meanwhile(line, page):
    line.good_body("VIN1", but=["door"])
    failed = line.measure("VIN1", "door", 3)["id"]
    page.goto(f"/inspections/{failed}")
    rejection = {"decision": "reject", "reason": "Mottled in sunlight"}
    created(line.api.post(f"/inspections/{failed}/decisions", json=rejection))
    decide(page, "Accept")
    expect(page.locator("#decision .alert")).to_contain_text("Mottled in sunlight")
    assert not line.release("VIN1")["may_leave"]


def test_a_body_that_left_and_is_now_in_doubt_is_on_the_overview(line, page):
    line.require_checks("SN-1"), line.check_tile("SN-1")
    measure_with_tile(line, "SOLD")
    assert line.api.post("/bodies/SOLD/dispatch").is_success
    page.goto("/")
    expect(page.get_by_role("heading", name="Left, now in doubt")).to_have_count(0)
    fail_the_tile(line)
    page.reload()
    expect(page.get_by_role("heading", name="Bodies on hold")).to_have_count(0)
    page.get_by_role("link", name="decide on those in doubt").click()
    expect(page.get_by_role("row", name="SOLD")).to_contain_text("Left, now in doubt")


def test_a_paint_cycle_that_began_by_mistake_is_undone(line, page):
    line.good_body("VIN1")
    line.order("VIN1", new_cycle=True)
    page.goto("/bodies/VIN1")
    page.get_by_text("Not painted anew after all?").click()
    page.get_by_label("Why the cycle began").fill("The wrong VIN was typed")
    press(page, "Undo this paint cycle")
    expect(page.locator(".release")).to_contain_text("May leave")
    expect(page.get_by_text("Paint cycle undone")).to_be_visible()


def test_a_plant_without_an_mes_is_not_told_of_missing_orders(line, page):
    line.good_body("ORDERED")
    for zone in ZONES:
        line.measure("VIN1", zone)
    for spared, is_told in (([], True), (["no-order"], False)):
        line.set_rules(hold_on="all", **{"except": spared})
        line.catch_up()
        for address in ("/bodies/VIN1", "/bodies", "/"):
            page.goto(address)
            text = page.locator("main").inner_text().split("What happened")[0]
            assert ("never announced" in text or ": no-order" in text) == is_told, address


def test_saving_asks_first_and_again_if_other_bodies_would_be_held(line, page):
    add_profile(line.api, "harmony")
    created(line.api.post("/plans/SALOON/versions", json={"based_on": 1, **plan(ZONES, "harmony")}))

    def paint(part):
        line.good_body(part, but=["bumper"])
        line.measure(part, "bumper", -1)

    paint(HOSTILE)
    page.goto("/tolerances/profiles/harmony/edit")
    page.get_by_label("Average", exact=True).fill("1")
    press(page, "Save as version 2")
    expect(page.get_by_role("heading", name="Saving would hold 1 body")).to_be_visible()
    assert_accessible(page)
    press(page, "Back to my entries")
    expect(page.get_by_label("Average", exact=True)).to_have_value("1")
    press(page, "What if?")
    expect(page.get_by_role("rowheader", name=HOSTILE)).to_be_visible()
    paint("LATER")
    press(page, "Save as version 2")
    expect(page.get_by_role("heading", name="Saving would hold 2 bodies")).to_be_visible()
    assert line.release("LATER")["may_leave"]
    press(page, "Confirm and save")
    expect(page.get_by_text("Saved as version 2")).to_be_visible()
    assert not line.release("LATER")["may_leave"]


def test_every_other_way_to_change_a_standard_shows_the_bodies_first(line, page):
    line.good_body("VIN1")
    for zone in ZONES:
        line.measure("VAN-1", zone, model="VAN")
    line.order("VAN-1", model="VAN")
    holds_one = page.get_by_role("heading", name="Saving would hold 1 body")

    page.goto("/new-plan?like=SALOON")
    page.get_by_label("Model").fill("VAN")
    press(page, "Save the plan")
    expect(page.get_by_role("heading", name="Saving would release 1 body")).to_be_visible()

    page.goto("/tolerances/masters/GREY")
    page.get_by_label("Average", exact=True).fill("0.1")
    press(page, "Save as version 2")
    expect(holds_one).to_be_visible()

    repeats = {"code": "GREY", "readings": [fresh(5), fresh(5), fresh(5)]}
    proposal = created(line.api.post("/master-proposals", json=repeats))
    page.goto(f"/master-proposals/{proposal['id']}")
    press(page, "Adopt")
    expect(holds_one).to_be_visible()

    page.goto("/upload?kind=masters&master=GREY&update=true")
    file = {"name": "new.csv", "mimeType": "text/csv", "buffer": as_bytes(grey_table(["G", 60]))}
    page.locator("[name=file]").set_input_files(file)
    press(page, "Preview")
    expect(holds_one).to_be_visible()
    assert line.api.get("/masters/GREY").json()["version"] == 1


def test_a_zone_that_is_renamed_in_the_editor_keeps_its_readings(line, page):
    line.good_body("VIN1", but=["door"])
    line.measure("VIN1", "door", 3)
    page.goto("/plans/SALOON/edit")
    page.get_by_label("Zone name").first.fill("left front door")
    press(page, "Save the plan")
    expect(page.get_by_text("Saved as version 2")).to_be_visible()
    assert kinds(line, "VIN1") == {"fail"}
    line.measure("VIN1", "left front door")
    assert line.release("VIN1")["may_leave"]
