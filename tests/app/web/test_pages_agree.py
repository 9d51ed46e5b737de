"""The pages agree with each other, and say what happened and what to do."""

import html
import re
from datetime import timedelta
from io import BytesIO

import pytest
from pypdf import PdfReader

from app.analysis.trends.watching import catch_up_drift_alarms
from app.core.schema import utc_now
from tests.support.bodies import (
    add_order,
    add_plan,
    body,
    decide,
    decide_body,
    measure,
    release,
    void,
)
from tests.support.history import record_greys, record_line
from tests.support.pages import Visitor, words_of
from tests.support.readings import add_master, created, grey, grey_off_by, inspect


def prepared(api):
    add_master(api)
    add_plan(api)
    return Visitor(api)


@pytest.fixture
def visitor(sqlite_api):
    return prepared(sqlite_api)


def paint(api, part, off_by=0.0, **fields):
    add_order(api, part)
    zones = {"wing": off_by, "bumper": off_by + 0.01}
    return [measure(api, zone, zones[zone], part=part, **fields) for zone in zones]


def relabel(api, inspection, **labels):
    change = {"reason": "Misread", **labels}
    return created(api.post(f"/inspections/{inspection['id']}/relabel", json=change))


def rows_at(visitor, address):
    """The words of each row of a list, through all its pages."""
    page = visitor.main(address).rpartition('role="search"')[2]
    rows = re.findall(r"<tr.*?</tr>", page.partition("<tbody>")[2].partition("</tbody>")[0], re.S)
    later = rows_at(visitor, visitor.link(address, "Older →")) if "Older →" in page else []
    return [*map(words_of, rows), *later]


def follow_counted_links(visitor, address):
    """Check each against its list, and return the counts."""
    links = re.findall(r'href="([^"]+)" data-count="(\d+)"', visitor.main(address))
    for href, count in links:
        assert len(rows_at(visitor, html.unescape(href))) == int(count), href
    return [int(count) for _, count in links]


def test_every_count_of_bodies_is_that_of_the_list_behind_it(api):
    visitor = prepared(api)
    paint(api, "GOOD")
    paint(api, "FAILED", 3)
    paint(api, "CLOSED", 3)
    api.delete("/orders/CLOSED").raise_for_status()
    for part in ("UNSEEN-1", "UNSEEN-2"):
        add_order(api, part)
        created(decide_body(api, "reject", part))
    add_order(api, "WAITING")
    measure(api, "wing", part="HALF")
    void(api, measure(api, "wing", part="EMPTY"))
    left, _ = paint(api, "LEFT")
    api.post("/bodies/LEFT/dispatch").raise_for_status()
    void(api, left)

    assert follow_counted_links(visitor, "/") == [1, 1, 5]
    assert "4 bodies held, and 1 not yet fully measured" in visitor.text("/")
    held = ["UNSEEN-2", "UNSEEN-1", "HALF", "CLOSED", "FAILED"]
    for limit in (1, 2, 50):
        rows = rows_at(visitor, f"/bodies?may_leave=false&in_plant=true&limit={limit}")
        assert [row.split()[0] for row in rows] == held
    export = api.get("/exports/bodies", params={"format": "csv", "may_leave": False}).text
    assert "UNSEEN-1" in export


def test_every_count_of_fails_is_that_of_the_list_behind_it(visitor, sqlite_api):
    record_greys(sqlite_api, [3] * 6 + [0.1] * 5 + [3] * 55, batch="OLD")
    assert follow_counted_links(visitor, "/trends?readings=60") == [55]
    paint(sqlite_api, "VIN1", 3, batch="LOT")
    measure(sqlite_api, "wing", batch="LOT")
    void(sqlite_api, measure(sqlite_api, "wing", 3, part="VIN2", batch="LOT"))
    assert follow_counted_links(visitor, "/lots/LOT") == [2]
    assert "1 standing and 1 superseded" in visitor.text("/lots/LOT")


def test_a_body_in_the_wrong_colour_is_on_the_overview(visitor, sqlite_api):
    add_master(sqlite_api, "SLATE")
    for zone in ("wing", "bumper"):
        measure(sqlite_api, zone, master="SLATE")
    add_order(sqlite_api)
    shown = visitor.text("/")
    assert "1 body held" in shown
    assert "Out of colour Last reading" in shown
    assert "VIN1 Measured in a colour or as a model that was not ordered" in shown
    assert sqlite_api.get("/overview").json()["state"] == "out_of_colour"


def test_an_empty_body_is_not_held_and_hides_no_real_one(visitor, sqlite_api):
    real = "WVW0000300005"
    relabel(sqlite_api, measure(sqlite_api, "wing", part="300005"), part=real)

    assert "Held" not in visitor.text("/bodies/300005")
    assert not release(sqlite_api, "300005")["may_leave"]
    [row] = rows_at(visitor, "/bodies?part=300005")
    assert "No readings" in row
    assert [row.split()[0] for row in rows_at(visitor, "/bodies?may_leave=false")] == [real]
    for search in ("/bodies?part=300005", "/inspections?search=300005"):
        assert real in visitor.link(search, real)


def test_a_rejection_is_never_among_the_reasons_left_out(visitor, sqlite_api):
    add_plan(sqlite_api, "VAN", zones=[{"name": name} for name in "abcd"], neighbours=[])
    for zone in "abcd":
        measure(sqlite_api, zone, 3, model="VAN")
    created(decide_body(sqlite_api, "reject", reason="Dent in the roof"))
    for address in ("/", "/bodies"):
        assert re.search("Rejected by admin: Dent in the roof.*and 3 more", visitor.text(address))


def pdf_text(api, path):
    pages = PdfReader(BytesIO(api.get(f"/certificates/{path}").content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


LAPSES = {
    "ordered in another colour": ("accept", lambda api: add_order(api, master="SLATE")),
    "has been measured again": ("accept", lambda api: paint(api, "VIN1", 3.1)),
    "later rejection withdrew": ("accept", lambda api: decide_body(api, "reject")),
    "later acceptance lifted": ("reject", lambda api: decide_body(api, "accept")),
    "was measured again since": ("rework", lambda api: paint(api, "VIN1", 0.1)),
}


@pytest.mark.parametrize("why", LAPSES)
def test_a_lapsed_decision_looks_lapsed_on_the_page_and_in_the_pdf(visitor, sqlite_api, why):
    decision, then = LAPSES[why]
    add_master(sqlite_api, "SLATE")
    paint(sqlite_api, "VIN1", 3)
    created(decide_body(sqlite_api, decision))
    assert "lapsed" not in visitor.text("/bodies/VIN1")
    then(sqlite_api)
    for shown in (visitor.text("/bodies/VIN1"), pdf_text(sqlite_api, "bodies/VIN1")):
        assert why in shown
    assert pdf_text(sqlite_api, "bodies/VIN1").count(", lapsed") == 1


def test_an_acceptance_of_a_reading_lapses_with_it_on_every_page(visitor, sqlite_api):
    wing, _ = paint(sqlite_api, "VIN1", 3, batch="LOT")
    decide(sqlite_api, wing, "accept")
    pages = ("/bodies/VIN1", f"/inspections/{wing['id']}", "/inspections", "/lots/LOT")
    assert not any("lapsed" in visitor.text(address) for address in pages)
    measure(sqlite_api, "wing", 3.1, batch="LOT")
    assert all("Accepted, lapsed" in visitor.text(address) for address in pages)
    assert "Accept, lapsed" in pdf_text(sqlite_api, "lots/LOT")


def test_a_bodys_whole_story_is_on_its_page_and_in_the_audit_search(api):
    visitor = prepared(api)
    add_order(api, "VIN1", batch="LOT-A")
    add_order(api, "VIN1", batch="LOT-B")
    void(api, measure(api, "wing", 0.3))
    relabel(api, measure(api, "wing", 0.1, part="VINX"), part="VIN1")
    decide(api, measure(api, "bumper", 0.2), "accept")
    api.delete("/orders/VIN1").raise_for_status()
    void(api, measure(api, "wing", 0.4, part="OTHER"))
    assert body(api)["dispatched_at"]
    trail = api.get("/audit").json()

    story = [
        "Dispatched",
        "Order closed",
        "Accepted inspection 4 VIN1 Seen in the booth",
        "Relabelled inspection 2 Inspection 2 Now inspection 3: body VINX → VIN1 Misread",
        "Voided inspection 1 VIN1 A reading of wing, with the verdict pass Wrong body",
        "Ordered again VIN1 SALOON in GREY, lot LOT-B",
        "Ordered VIN1 SALOON in GREY, lot LOT-A",
    ]
    for row, told in zip(rows_at(visitor, "/audit?subject=VIN1"), story, strict=True):
        assert told in row
    page = visitor.text("/bodies/VIN1").partition("What happened")[2]
    in_order = "Dispatched.*Order closed.*Accepted.*VINX → VIN1.*Wrong body.*LOT-B.*LOT-A"
    assert re.search(in_order, page)
    assert "VINX → VIN1" in visitor.text("/bodies/VINX")
    assert api.get("/audit").json() == trail


def test_the_audit_search_takes_a_period_and_the_end_of_a_number(visitor, sqlite_api):
    paint(sqlite_api, "WVW123")
    sqlite_api.post("/bodies/WVW123/dispatch").raise_for_status()
    hour_ago = f"{utc_now() - timedelta(hours=1):%Y-%m-%dT%H:%M}"
    for search in ("subject=WVW123", "actor=admin", ""):
        rows = rows_at(visitor, f"/audit?{search}&since={hour_ago}")
        assert sum("Dispatched" in row for row in rows) == 1
        assert not rows_at(visitor, f"/audit?{search}&until={hour_ago}")
    assert visitor.link("/audit?subject=123", "WVW123") == "/audit?subject=WVW123"


def test_an_alarm_says_whom_to_ask_and_when_its_words_were_true(visitor, sqlite_api):
    record_line(sqlite_api, lambda panel: 1.0 * (panel.body >= 30), bodies=45)
    catch_up_drift_alarms(sqlite_api.app.state.database)
    for address in ("/", "/trends"):
        shown = visitor.text(address)
        assert "the booth or the oven: ask the paint shop's process engineer" in shown
        assert re.search(r"As it stood on 03 Mar at \d\d:\d\d: Running too light", shown)
    assert "not measured in the last day" in visitor.text("/")
    assert "Where it comes from: everywhere alike" in shown
    assert "by zone" not in shown


def test_a_failed_tile_check_looks_failed(visitor, sqlite_api):
    created(sqlite_api.post("/calibration/policies", json={"serial": "*", "tile_limit": 0.5}))
    for reading in (grey(), grey_off_by(0.05), grey_off_by(3)):
        check = {"serial": "SN-1", "kind": "tile", "reading": reading}
        created(sqlite_api.post("/calibration/records", json=check))
    failed, good = re.findall(r"SN-1 Tile (.*?) Void", visitor.text("/stations"))[:2]
    assert re.match(r"Failed ΔE\*ab \S+ is over the limit of 0.50.*Was it a new tile\?", failed)
    assert re.fullmatch(r"ΔE\*ab \S+ Use as reference", good)


def test_the_command_for_a_station_has_its_token(visitor):
    assert re.search("paintqc station --server .* --token TOKEN", visitor.text("/stations"))


def test_orders_can_be_searched(api):
    visitor = prepared(api)
    for part in ("WVW-100", "WVW-200", "100%"):
        add_order(api, part)
    api.delete("/orders/WVW-200").raise_for_status()
    for search, found in (
        ("search=wvw", ["WVW-200", "WVW-100"]),
        ("search=%25", ["100%"]),
        ("search=wvw&open=true", ["WVW-100"]),
        ("search=none", []),
    ):
        assert [row.split()[0] for row in rows_at(visitor, f"/orders?{search}")] == found


def test_many_bodies_can_be_rejected_at_once(page, sqlite_api):
    parts = ("VIN1", "VIN2")
    add_master(sqlite_api)
    for part in parts:
        inspect(sqlite_api, grey(), part=part)
    page.goto("/bodies")
    page.get_by_label("Tick all").check()
    page.get_by_label("Decision", exact=True).select_option(label="Reject")
    page.get_by_label("One reason").fill("Wrong hardener")
    page.get_by_role("button", name="Record the decision").click()
    page.get_by_text("recorded on 2 bodies").wait_for()
    for part in parts:
        assert [hold["kind"] for hold in release(sqlite_api, part)["holds"]] == ["rejection"]


def test_a_search_says_when_it_has_more_suggestions_than_it_shows(visitor, sqlite_api):
    searches = ("/inspections?search=ab", "/bodies?part=ab", "/audit?subject=ab")
    for number in range(13):
        if number == 12:
            assert not any("More than" in visitor.text(address) for address in searches)
        inspect(sqlite_api, grey(), part=f"AB-{number}")
    for address in searches:
        shown = visitor.text(address)
        assert (shown.count("AB-"), "More than these 12 match" in shown) == (12, True)
