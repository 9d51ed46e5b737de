"""A slip is read rightly, questioned or refused in the screen's words, and can be undone."""

import re
from html import unescape
from itertools import product

import pytest
from playwright.sync_api import expect

from app.core.errors import BadInput
from app.web.forms import number_in
from app.web.wording import plain
from tests.support import bodies
from tests.support.browser import assert_accessible, new_session
from tests.support.forms import Page, visitor, words_of
from tests.support.readings import TOLERANCE, add_master, created, grey, grey_off_by, inspect

METHOD = {
    "formula": "ciede2000",
    "k": {"l": 0.2},
    "limits": [{"quantity": "delta_b", "lower": -0.3, "upper": 0.3}],
}
EDITOR = "/tolerances/masters/GREY"


@pytest.fixture
def admin(sqlite_api, sqlite_url):
    return visitor(sqlite_api.app, new_session(sqlite_url))


def send(client, address, entries, action=None):
    return Page(client.get(address)).form(action).send(client, entries)


def confirm(client, question):
    return Page(question).form().send(client)


def press(page, name):
    page.get_by_role("button", name=name).click()


@pytest.mark.parametrize(
    ("text", "number"),
    [("1,2", 1.2), (" 1.2 ", 1.2), (",5", 0.5), ("−0,9", -0.9), ("0,125", 0.125), ("1e-07", 1e-7)],
)
def test_a_number_takes_a_comma_or_a_point(text, number):
    assert number_in(text, "average") == number


@pytest.mark.parametrize("text", ["1,440", "1,2,3", "1.000,5", "1 2", "1_2", "nan", "inf", ","])
def test_a_number_that_could_be_misread_is_refused(text):
    with pytest.raises(BadInput):
        number_in(text, "average")


def test_limits_are_typed_tried_questioned_and_undone(sqlite_api, page):
    def limits():
        tolerance = sqlite_api.get("/masters/GREY").json()["tolerance"]
        return tolerance["average"], tolerance["maximum"]

    def type_limits(*texts):
        for label, text in zip(("Average", "Maximum"), texts, strict=True):
            page.get_by_label(label).clear()
            page.get_by_label(label).press_sequentially(text)

    add_master(sqlite_api)
    inspect(sqlite_api, grey_off_by(1.3))
    page.goto(EDITOR)
    type_limits("1,1", "1,8")
    press(page, "What if?")
    expect(page.get_by_text("1 of 1 verdict")).to_be_visible()
    type_limits("12", "1,8")
    expect(page.get_by_text("1 of 1 verdict")).to_have_count(0)
    expect(page.get_by_text("You have changed your entries")).to_be_visible()

    press(page, "Save as version 2")
    expect(page.get_by_text("The average of 12 is above the maximum of 1.8")).to_be_visible()
    expect(page.get_by_text("9 times the present 1.4")).to_be_visible()
    assert_accessible(page)
    press(page, "Back to my entries")
    expect(page.get_by_label("Maximum")).to_have_value("1,8")
    assert limits() == (1.4, 2)
    type_limits("1,2", "1,8")
    press(page, "Save as version 2")
    expect(page.get_by_text("Saved as version 2")).to_be_visible()
    assert limits() == (1.2, 1.8)

    page.get_by_role("link", name="Undo").click()
    press(page, "Save as version 3")
    expect(page.get_by_text("Saved as version 3")).to_be_visible()
    assert limits() == (1.4, 2)


def test_a_confirmation_holds_only_for_the_doubts_that_were_shown(sqlite_api, admin):
    add_master(sqlite_api)
    question = send(admin, "/tolerances/new", {"name": "wide", "average": "12", "maximum": "18"})
    assert "9 times your masters' usual 1.4" in words_of(question)
    again = Page(question).form().send(admin, {"maximum": "180"})
    assert "90 times" in words_of(again)
    assert sqlite_api.get("/profiles/wide").status_code == 404
    assert "The profile is saved" in words_of(confirm(admin, again))


def own_limits(**more):
    zone = {"zone.name": "roof", "zone.limits": "own", "zone.average": "1,0", "zone.maximum": "1,5"}
    return {"model": "SALOON", **zone, **more}


def test_a_zones_tighter_limits_fail_what_the_master_fails(sqlite_api, admin):
    add_master(sqlite_api, tolerance=TOLERANCE | METHOD)
    assert "The plan is saved" in words_of(send(admin, "/new-plan", own_limits()))
    too_yellow = grey(at={"45": [50, 0, 0.35]})
    for reading in (grey(50.3), too_yellow):
        assert inspect(sqlite_api, reading)["verdict"] == "fail"
        judged = bodies.measure(sqlite_api, "roof", reading=reading)
        assert (judged["tolerance_from"], judged["verdict"]) == ("zone", "fail")


def test_where_masters_differ_own_limits_need_a_choice_and_are_questioned(sqlite_api, admin):
    add_master(sqlite_api, tolerance=TOLERANCE | METHOD)
    add_master(sqlite_api, "RED")
    refused = send(admin, "/new-plan", own_limits())
    assert "Method for own limits: your masters differ" in words_of(refused)
    question = send(admin, "/new-plan", own_limits(method_of="GREY"))
    assert "further limits of “RED”" in words_of(question)
    confirm(admin, question)
    [zone] = sqlite_api.get("/plans/SALOON").json()["zones"]
    assert (zone["tolerance"]["formula"], zone["tolerance"]["k"]["l"]) == ("ciede2000", 0.2)


def test_zones_that_differ_only_in_case_are_questioned(sqlite_api, admin):
    rows = {"model": "COUPE", "zone.key": ["0", "1"], "zone.name": ["Roof", "roof"]}
    assert "“Roof”, “roof” look like one zone" in words_of(send(admin, "/new-plan", rows))
    assert sqlite_api.get("/plans/COUPE").status_code == 404


def undo(client, answer, **entries):
    return send(client, unescape(re.search(r'href="([^"]+)">Undo', answer.text)[1]), entries)


def test_a_renamed_zone_and_changed_rules_are_undone(sqlite_api, admin):
    bodies.add_plan(sqlite_api)
    undo(admin, send(admin, "/plans/SALOON/edit", {"zone.name": ["fender", "bumper"]}))
    plan = sqlite_api.get("/plans/SALOON").json()
    assert (plan["version"], plan["zones"][0]["name"]) == (3, "wing")
    assert plan["zones"][0]["former_names"] == {"1": "wing", "2": "fender"}

    send(admin, "/release-rules", {"max_age_days": "1,5", "step": "save"})
    undo(admin, send(admin, "/release-rules", {"max_age_days": "9", "step": "save"}), step="save")
    rules = sqlite_api.get("/release-rules").json()
    assert (rules["version"], rules["max_age_days"]) == (3, 1.5)


def test_relabelling_to_the_end_of_a_vin_is_questioned(sqlite_api, admin):
    add_master(sqlite_api)
    for off_by, part in enumerate(("WXP300004", "WXP300005")):
        inspect(sqlite_api, grey_off_by(off_by), part=part)
    entries = {"part": "300005", "reason": "Wrong body"}
    question = send(admin, "/inspections/1", entries, "/inspections/1/relabel")
    assert "Did you mean “WXP300005”?" in words_of(question)
    assert sqlite_api.get("/bodies/300005").status_code == 404


def test_an_order_is_questioned_and_closing_says_what_it_records(sqlite_api, admin):
    add_master(sqlite_api)
    bodies.add_plan(sqlite_api, "Coupe")
    order = {"part": "VIN1", "master": "GREY"}
    question = words_of(send(admin, "/orders", order | {"model": "coupe"}, "/orders"))
    assert "“coupe” has no plan" in question
    assert "Did you mean “Coupe”?" in question
    send(admin, "/orders", order | {"model": "Coupe"}, "/orders")
    for off_by, zone in enumerate(bodies.ZONES):
        bodies.measure(sqlite_api, zone, off_by / 10, model="Coupe")
    closing = send(admin, "/orders", {}, "/orders/close?part=VIN1")
    assert "records that it has left the plant" in words_of(closing)
    assert sqlite_api.get("/orders/VIN1").json()["open"]
    confirm(admin, closing)
    assert bodies.body(sqlite_api)["dispatch"]


def test_a_new_master_with_a_large_spread_is_warned_of(sqlite_api, admin):
    add_master(sqlite_api, "SILVER")
    repeats = {"code": "silver", "readings": [grey(20), grey(50), grey(80)]}
    created(sqlite_api.post("/master-proposals", json=repeats))
    adopting = send(admin, "/master-proposals/1", {"decision": "adopt", **TOLERANCE})
    for answer in (admin.get("/master-proposals/1"), adopting):
        assert "The repeats lie further apart" in words_of(answer)
        assert "There is a master “SILVER” already" in words_of(answer)
    assert sqlite_api.get("/masters/silver").status_code == 404


def test_a_form_opened_before_anothers_change_is_refused_and_shows_it(sqlite_api, admin):
    form = Page(admin.get("/integration")).form("/integration/hosts")
    assert sqlite_api.put("/webhook-hosts", json={"hosts": ["theirs.example"]}).is_success
    refused = form.send(admin, {"hosts": "mine.example"})
    assert refused.status_code == 409
    assert "theirs.example" in words_of(refused)
    Page(refused).form("/integration/hosts").send(admin)
    assert sqlite_api.get("/webhook-hosts").json()["hosts"] == ["mine.example"]


def test_a_stale_form_neither_enables_an_account_nor_voids_a_decided_reading(
    sqlite_api, sqlite_url, admin
):
    new_session(sqlite_url, "supervisor", "night")
    stale = Page(admin.get("/accounts/night")).form()
    send(admin, "/accounts/night", {"disabled": "true"})
    # Coming back for another reason does not make the form any newer.
    mistyped = stale.send(admin, {"password": "short"})
    assert mistyped.status_code == 422
    assert "Disabled: yes" in words_of(Page(mistyped).form().send(admin, {"role": "admin"}))

    add_master(sqlite_api)
    failed = inspect(sqlite_api, grey(55))
    stale = Page(admin.get("/inspections/1")).form("/inspections/1/void")
    created(bodies.decide(sqlite_api, failed, "reject"))
    assert stale.send(admin, {"reason": "By mistake"}).status_code == 409


def test_a_refusal_uses_the_labels_on_the_page(sqlite_api, admin):
    add_master(sqlite_api)
    for entries, complaint in [
        ({"angles": "30"}, "Angles to judge: must be -15, 15, 25, 45, 75 or 110"),
        ({"warning": "80"}, "Marginal above: must be below 1"),
        ({"k.l": "0"}, "kL, lightness: must be at least 0.01"),
        ({"maximum": ""}, "Maximum: must be filled in"),
        ({"limit.quantity": "delta_e", "limit.lower": "-1"}, "Further limit 1: ΔE is never"),
    ]:
        assert complaint in words_of(send(admin, EDITOR, entries))


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("it holds 2. Pick one with --sample: A, B", "it holds 2. Pick one with “Only this”: A, B"),
        ("the encoding x is not known; give --encoding", "the encoding x is not known"),
        ("no master 'a --b delta_e'", "no master 'a --b delta_e'"),
    ],
)
def test_a_flag_becomes_its_field_or_is_left_out(message, shown):
    assert plain(message, {"sample": "Only this"}) == shown


def test_an_odd_year_in_any_filter_is_no_crash(sqlite_api, admin):
    add_master(sqlite_api)
    inspect(sqlite_api)
    pages = ("/trends", "/inspections", "/bodies", "/lots", "/audit", "/integration/dfq")
    moments = ("0025-01-01T06:00", "0001-01-01", "25-01-01", "9999-12-31", "275760-01-01")
    for address, name, moment in product(pages, ("since", "until"), moments):
        assert admin.get(address, params={name: moment}).status_code < 500, (address, moment)
    assert "From: must lie between" in words_of(admin.get("/trends", params={"since": moments[0]}))
