"""What a lot's answer, its page and the first page of its PDF say after everyday events."""

import html
from io import BytesIO

import pytest
from pypdf import PdfReader

from tests.support.bodies import decide, void
from tests.support.gate import ALL_RULES, ZONES, fresh
from tests.support.readings import add_master, created, grey_off_by


def lot(line, name="LOT-1"):
    return line.api.get(f"/lots/{name}").json()


def pdf_pages(line, path):
    pdf = PdfReader(BytesIO(line.api.get(f"/certificates/{path}").content))
    return [" ".join(page.extract_text().split()) for page in pdf.pages]


def assert_shown(line, *words, certified, name="LOT-1"):
    first_page = pdf_pages(line, f"lots/{name}")[0]
    page = html.unescape(line.page(f"/lots/{name}"))
    assert ("Colour certificate" in first_page) == certified
    assert ("RESERVATIONS" in first_page) == ("with reservations" in page.lower()) != certified
    for expected in words:
        assert expected in first_page
        assert expected in page


def repaint(line, part, batch, how):
    if how == "cycle":
        line.order(part, batch=batch, new_cycle=True)
    line.clock.advance(hours=3)
    for zone in ZONES:
        line.measure(part, zone, batch=batch)


@pytest.mark.parametrize("rules", [None, ALL_RULES])
def test_every_body_of_a_lot_is_rejected(lax, rules):
    if rules:
        lax.set_rules(**rules)
    for part in ("VIN-A", "VIN-B"):
        lax.good_body(part)
        lax.decide(part, "reject", reason="This lot mottles")
    held = [lax.release(part)["holds"] for part in ("VIN-B", "VIN-A")]
    assert lot(lax)["holds"] == held[0] + held[1]
    assert_shown(lax, "This lot mottles", "VIN-A", "VIN-B", certified=False)
    repaint(lax, "VIN-A", "LOT-2", "cycle")
    lax.decide("VIN-B", "accept")
    assert [hold["part"] for hold in lot(lax)["holds"]] == ["VIN-A"]
    assert_shown(lax, "This lot mottles", "another lot", certified=False)
    assert_shown(lax, certified=True, name="LOT-2")


def test_a_body_that_is_rejected_before_it_is_measured(line):
    line.good_body("VIN-A")
    line.order("VIN-B")
    line.decide("VIN-B", "reject", reason="This lot mottles")
    assert_shown(line, "VIN-B", certified=False)


@pytest.mark.parametrize("how", ["reading", "cycle"])
@pytest.mark.parametrize("batch", ["LOT-1", "LOT-2"])
def test_a_pass_at_the_seventh_try_is_repainted(line, how, batch):
    line.good_body("VIN1", but=["door"])
    for off_by in [1.5] * 6 + [1.3]:
        line.measure("VIN1", "door", off_by)
    assert_shown(line, "too many tries", certified=False)
    line.decide("VIN1", "rework")
    repaint(line, "VIN1", batch, how)
    line.catch_up()
    assert line.release("VIN1")["may_leave"]
    assert_shown(line, certified=True, name=batch)
    if batch == "LOT-2":
        assert {hold["kind"] for hold in lot(line)["holds"]} == {"retested", "rework"}
        assert_shown(line, "too many tries", certified=False)
        line.set_rules(hold_on=[])
        assert {hold["kind"] for hold in lot(line)["holds"]} == {"rework"}


@pytest.mark.parametrize("how", ["reading", "cycle"])
def test_a_fail_that_another_lot_covered_still_speaks_of_the_first(line, how):
    line.good_body("VIN1", but=["door"])
    fail = line.measure("VIN1", "door", 3)
    repaint(line, "VIN1", "LOT-2", how)
    assert lot(line)["failed_ids"] == [fail["id"]]
    assert_shown(line, certified=True, name="LOT-2")


def test_a_hold_counts_for_the_lot_that_it_is_about(line):
    line.good_body("VIN1", but=["door"])
    line.measure("VIN1", "door", 3, batch="DOORS")
    line.decide("VIN1", "rework", zones=["door"])
    assert lot(line, "DOORS")["hold_counts"] == {"fail": 1, "rework": 1}
    assert_shown(line, certified=True)
    line.measure("VIN1", "wing", 1), line.measure("VIN1", "bumper", -1)
    assert_shown(line, "does not match", certified=False)


@pytest.mark.parametrize("part", [None, "VIN1"])
def test_a_lot_was_sampled_five_weeks_ago_and_again_today(line, part):
    line.good_body(part) if part else line.measure(None, None)
    line.clock.advance(weeks=5)
    line.catch_up()
    line.measure(None, None)
    assert (lot(line)["cautions"], lot(line)["holds"]) == ([], [])
    assert_shown(line, certified=True)


def test_one_of_a_parts_three_zones_is_measured(line):
    line.good_body("VIN1", but=["wing", "bumper"])
    assert (lot(line)["incomplete"], lot(line)["incomplete_parts"]) == (1, ["VIN1"])
    assert_shown(line, "Parts that are incomplete: 1 (VIN1)", certified=True)
    line.measure("VIN1", "wing"), line.measure("VIN1", "bumper")
    assert "incomplete" not in pdf_pages(line, "lots/LOT-1")[0]


def test_three_readings_of_one_spot_with_no_retest_limit(line):
    line.set_rules(hold_on="all")
    line.good_body("VIN1", but=["door"])
    *fails, _ = (line.measure("VIN1", "door", off_by) for off_by in (2.99, 2.98, 0.63))
    assert lot(line)["superseded_fail_ids"] == [each["id"] for each in reversed(fails)]
    named = [f"inspection {each['id']}, VIN1, door" for each in fails]
    assert_shown(line, "measured again: 2", *named, "2.99", "2.98", certified=True)


@pytest.mark.parametrize("way_out", ["accept", "void"])
def test_a_rejected_sample_without_a_part(lax, way_out):
    sample = lax.measure(None, None)
    created(decide(lax.api, sample, "reject"))
    lax.measure(None, None)
    assert lot(lax)["refused_samples"] == [sample["id"]]
    assert_shown(lax, "Samples rejected or sent to rework", certified=False)
    created(void(lax.api, sample) if way_out == "void" else decide(lax.api, sample, "accept"))
    assert_shown(lax, certified=True)


@pytest.mark.parametrize("rules", [None, ALL_RULES])
def test_a_hold_whose_cause_has_gone_counts_only_under_rules(lax, rules):
    if rules:
        lax.set_rules(**rules)
    lax.good_body("VIN1")
    lax.beat("booth", [{"key": "k", "part": "VIN1", "zone": "door", "refused": True}])
    lax.beat("booth", [])
    assert lax.release("VIN1")["may_leave"] == (not rules)
    assert_shown(lax, certified=not rules)


def doubted_and_accepted(line):
    """Gives a function that tells whether its lot's caution holds."""
    line.good_body("VIN1", reading=fresh())
    line.decide("VIN1", "accept")

    def lot_is_held():
        [caution] = lot(line)["cautions"]
        assert caution["kind"] == "repeated-reading"
        return caution["holds"]

    assert not lot_is_held()
    return lot_is_held


def test_an_acceptance_lapses_for_the_lot_as_for_the_body(line):
    lot_is_held = doubted_and_accepted(line)
    line.order("VIN1", master="RED")
    line.order("VIN1")
    assert not line.release("VIN1")["may_leave"]
    assert lot_is_held()


def test_a_later_cycles_rejection_leaves_the_lots_acceptance(line):
    lot_is_held = doubted_and_accepted(line)
    line.order("VIN1", batch="LOT-2", new_cycle=True)
    line.good_body("VIN1", batch="LOT-2")
    line.decide("VIN1", "reject")
    assert not lot_is_held()
    assert_shown(line, certified=True)


def test_a_changed_master_reaches_the_lot_before_the_catch_up(line):
    add_master(line.api, "BLUE")
    line.good_body("VIN1", master="BLUE")
    line.change_master("BLUE", reading=grey_off_by(9))
    assert_shown(line, "today's master", certified=False)


def test_a_bodys_pdf_tells_its_holds_in_order(line):
    line.good_body("VIN1", but=["door"])
    line.measure("VIN1", "door", 3)
    line.measure("VIN1", "door")
    line.decide("VIN1", "rework", zones=["wing"])
    body, text = line.api.get("/bodies/VIN1").json(), " ".join(pdf_pages(line, "bodies/VIN1"))
    [rework], [fail] = body["holds"], body["closed_holds"]
    opened, closed = text.split("Open holds")[1].split("Closed holds")
    assert rework["reason"] in opened
    assert rework["way_out"] in opened
    assert fail["reason"] in closed


def test_a_car_that_left_in_good_order_stays_a_certificate(line):
    line.good_body("VIN1")
    assert line.api.post("/bodies/VIN1/dispatch").is_success
    line.clock.advance(days=40)
    line.catch_up()
    first_page = pdf_pages(line, "bodies/VIN1")[0]
    assert "Colour certificate" in first_page
    assert "Dispatched 2026-03-02 06:00" in first_page


def test_a_plant_without_an_mes_is_not_told_of_missing_orders(line):
    for zone in ZONES:
        line.measure("VIN1", zone)
    assert "never announced" in pdf_pages(line, "bodies/VIN1")[0]
    line.set_rules(hold_on="all", **{"except": ["no-order"]})
    assert "never announced" not in pdf_pages(line, "bodies/VIN1")[0]
    assert_shown(line, certified=True)
    assert "never announced" not in line.page("/lots/LOT-1")
