"""Everyday events in a paint shop. Each story has bodies of its own, in one plant per database."""

import json
from io import BytesIO

import pytest
from pypdf import PdfReader

from app.records.bodies.tables import bodies
from app.records.lots.tables import lots
from tests.support.bodies import decide, void
from tests.support.gate import ALL_RULES, ZONES, Mes, fresh
from tests.support.processes import bearer
from tests.support.readings import add_master, add_token, created, grey, grey_off_by, problem


def kinds(answer):
    return {caution["kind"] for caution in answer["cautions"]}


def is_certified(line, kind, name):
    pdf = PdfReader(BytesIO(line.api.get(f"/certificates/{kind}/{name}").content))
    return "not a certificate" not in pdf.pages[0].extract_text()


def assert_held_by(line, part, *expected):
    """By those cautions alone, wherever one asks."""
    line.catch_up()
    [listed] = line.api.get("/bodies", params={"part": part}).json()["items"]
    told = Mes(line.api).follow().get(part, False)
    answer = line.release(part)
    assert (answer["verdict"], kinds(answer)) == ("pass", set(expected))
    assert answer["may_leave"] == listed["may_leave"] == told == (not expected)
    assert listed["cautions"] == answer["cautions"]
    assert answer["reasons"] == [caution["reason"] for caution in answer["cautions"]]
    return answer["cautions"]


def import_reading(line, part, zone, reading, time=None):
    line.clock.advance(seconds=10)
    entry = {"name": "LOT-1", "reading": reading} | ({"measured_at": time} if time else {})
    labels = {"master": "GREY", "batch": "LOT-1", "part": part, "zone": zone}
    response = line.api.post("/imports", params=labels, content=json.dumps([entry]))
    assert response.is_success, response.text


@pytest.mark.parametrize("clock", ["none", "fast", "date"])
def test_the_mornings_file_does_not_undo_a_fail(line, vin, clock):
    line.good_body(vin, but=["door"])
    time = {"none": None, "fast": line.clock.text(minutes=4)}.get(clock)
    fail = line.measure(vin, "door", 3)
    line.clock.advance(hours=20)
    import_reading(line, vin, "door", fresh(), line.clock.text()[:10] if clock == "date" else time)
    [caution] = assert_held_by(line, vin, "uncertain-order")
    assert fail["id"] in caution["inspection_ids"]
    line.measure(vin, "door")
    assert_held_by(line, vin)


@pytest.mark.parametrize("fast_minutes", [None, 4])
def test_the_mornings_file_does_not_lift_a_hold(line, vin, fast_minutes):
    line.set_rules(hold_on="all")
    line.good_body(vin)
    time = fast_minutes and line.clock.text(minutes=fast_minutes)
    line.decide(vin, "rework", zones=["door"])
    line.clock.advance(hours=8)
    import_reading(line, vin, "door", fresh(), time)
    assert_held_by(line, vin, "uncertain-order")


@pytest.mark.parametrize("timing", ["future", "ambiguous"])
def test_a_pass_whose_time_is_unknown_does_not_replace_a_fail(line, vin, timing):
    line.good_body(vin, but=["door"])
    line.measure(vin, "door", 3)
    claim = {"measured_at": line.clock.text(minutes=4)}
    if timing == "ambiguous":
        claim = {"measured_at": line.clock.text(seconds=5), "timing": timing}
    assert line.measure(vin, "door", **claim)["timing"] == timing
    assert_held_by(line, vin, "uncertain-order")


@pytest.mark.parametrize("clock", ["slow", "date"])
def test_a_fail_that_is_dated_before_the_pass_it_followed(line, vin, clock):
    line.good_body(vin)
    time = line.clock.text(minutes=-2)
    import_reading(line, vin, "door", fresh(3), time[:10] if clock == "date" else time)
    assert_held_by(line, vin, "uncertain-order")


def test_an_untimed_pass_does_not_hide_a_mismatch(line, vin):
    line.good_body(vin, but=["wing", "bumper"])
    line.measure(vin, "wing", 1)
    line.measure(vin, "bumper", -1)
    import_reading(line, vin, "bumper", fresh())
    assert_held_by(line, vin, "uncertain-order")


def test_an_accepted_fail_does_not_hide_a_worse_one_from_a_slow_clock(line, vin):
    line.good_body(vin, but=["door"])
    line.measure(vin, "door", 1.5)
    line.decide(vin, "accept")
    line.measure(vin, "door", 9, measured_at=line.clock.text(minutes=-2))
    assert (line.release(vin)["may_leave"], kinds(line.release(vin))) == (
        False,
        {"uncertain-order"},
    )


@pytest.mark.parametrize(
    ("key", "beats", "timing"),
    [("3f2a", True, "station"), ("file-3f2a", True, "stated"), ("3f2a", False, "stated")],
)
def test_a_late_fail_from_a_station_of_1_0_0(line, vin, key, beats, timing):
    token = bearer(add_token(line.api, "station", vin[-40:]))
    if beats:
        line.beat("any", None, token)
    taken = line.clock.text()
    line.clock.advance(hours=1)
    line.good_body(vin)
    late = line.measure(vin, "door", 3, token | {"Idempotency-Key": key}, measured_at=taken)
    assert late["timing"] == timing
    assert_held_by(line, vin, *([] if timing == "station" else ["uncertain-order"]))


def test_measuring_until_it_passes(line, vin):
    line.good_body(vin, but=["door"], batch=vin)
    for _ in range(17):
        line.measure(vin, "door", 1.47, batch=vin)
    passed = line.measure(vin, "door", 1.37, batch=vin)
    assert len(assert_held_by(line, vin, "retested")[0]["inspection_ids"]) == 18
    lot = line.api.get(f"/lots/{vin}").json()
    assert (lot["verdict"], lot["superseded_fails"]) == ("pass", 17)
    assert [(c["kind"], c["inspection_ids"]) for c in lot["cautions"]] == [
        ("retested", [passed["id"]])
    ]
    assert not is_certified(line, "lots", vin)
    line.decide(vin, "accept")
    assert is_certified(line, "lots", vin)


@pytest.mark.parametrize(("tries", "expected"), [(2, []), (3, ["retested"])])
def test_measuring_until_it_matches(line, vin, tries, expected):
    line.good_body(vin, but=["wing", "bumper"])
    line.measure(vin, "wing", 1)
    for off_by in [-0.5] * tries + [-0.3]:
        line.measure(vin, "bumper", off_by)
    assert_held_by(line, vin, *expected)
    assert line.api.get(f"/bodies/{vin}").json()["first_time_through"] is False


def test_a_rejected_door_passes_seconds_later(line, vin):
    line.good_body(vin, but=["door"])
    fails = [line.measure(vin, "door", 3) for _ in range(3)]
    line.clock.advance(seconds=1)
    created(decide(line.api, fails[-1], "reject"))
    line.measure(vin, "door")
    assert_held_by(line, vin, "retested")
    line.clock.advance(minutes=20)
    line.measure(vin, "door")
    assert_held_by(line, vin)


def test_the_same_numbers_for_every_zone_or_another_body(line, vin):
    first, *copies = line.good_body(vin, reading=fresh())
    [caution] = assert_held_by(line, vin, "repeated-reading")
    assert caution["inspection_ids"] == [each["id"] for each in (*copies, first)]

    [original, *_] = line.good_body(f"{vin}-A")
    line.good_body(f"{vin}-B", but=["door"])
    line.measure(f"{vin}-B", "door", reading=original["reading"])
    assert_held_by(line, f"{vin}-A")
    assert_held_by(line, f"{vin}-B", "repeated-reading")
    created(void(line.api, original))
    assert_held_by(line, f"{vin}-B")


def test_the_masters_own_numbers_and_those_from_before_a_rework(line, vin):
    door, *_ = line.good_body(vin)
    line.decide(vin, "rework", zones=["door"])
    line.clock.advance(hours=3)
    for reading in (door["reading"], grey()):
        line.measure(vin, "door", reading=reading)
        assert_held_by(line, vin, "repeated-reading")


def test_lab_of_a_single_geometry_may_recur(line, vin):
    reading = grey() | {"instrument_class": "sphere", "lab": {"45": [50.0, 0.0, 0.0]}}
    add_master(line.api, vin, reading, tolerance={"average": 1, "maximum": 1, "formula": "cielab"})
    line.good_body(vin, master=vin, reading=reading)
    assert_held_by(line, vin)


@pytest.mark.parametrize("lapse", ["failed", "overdue"])
def test_posts_and_imports_from_an_unfit_instrument(line, vin, lapse):
    line.require_checks(vin)
    line.check_tile(vin)
    if lapse == "failed":
        line.check_tile(vin, 2)
    else:
        line.clock.advance(hours=25)
    line.good_body(vin, but=["door", "wing"])
    line.measure(vin, "door", reading=fresh(instrument={"serial": vin}))
    taken = line.clock.text()
    line.calibrate(vin)
    line.check_tile(vin)
    import_reading(line, vin, "wing", fresh(instrument={"serial": vin}), taken)
    [caution] = assert_held_by(line, vin, "calibration")
    assert (len(caution["inspection_ids"]), lapse in caution["reason"]) == (2, True)
    assert not is_certified(line, "bodies", vin)


def test_bodies_between_a_good_tile_check_and_a_failed_one(line, vin):
    line.require_checks(vin)
    for part in (f"{vin}-BEFORE", vin):
        line.check_tile(vin)
        line.good_body(part, but=["door"])
        line.measure(part, "door", reading=fresh(instrument={"serial": vin}))
    line.catch_up()
    line.check_tile(vin, 2)
    line.calibrate(vin)
    line.check_tile(vin)
    assert_held_by(line, f"{vin}-BEFORE")
    assert_held_by(line, vin, "calibration")
    line.decide(vin, "accept")
    [caution] = line.release(vin)["cautions"]
    assert (caution["holds"], caution["accepted_by"]) == (False, "admin")
    assert Mes(line.api).answers(vin) == [True, False, True]
    assert is_certified(line, "bodies", vin)


def test_the_wrong_panel_was_the_master(line, vin):
    add_master(line.api, vin)
    line.good_body(vin, master=vin, batch=vin)
    line.change_master(vin, name="Renamed")
    assert_held_by(line, vin)
    line.change_master(vin, reading=grey_off_by(-9.51))
    assert "Average 9.71" in assert_held_by(line, vin, "master-changed")[0]["reason"]
    assert kinds(line.api.get(f"/lots/{vin}").json()) == {"master-changed"}
    line.change_master(vin, reading=grey())
    assert_held_by(line, vin)
    line.change_master(vin, tolerance={"average": 0.1, "maximum": 0.1})
    assert_held_by(line, vin, "master-changed")


@pytest.mark.parametrize("tightened", ["zone", "pair"])
def test_a_plans_tighter_limits(line, vin, tightened):
    loose, tight = ({"average": limit, "maximum": limit} for limit in (1.4, 0.1))
    zones, pair = [{"name": "wing"}, {"name": "bumper"}], {"zones": ["wing", "bumper"]}
    plan = {"zones": zones, "neighbours": [pair | {"tolerance": loose}]}
    created(line.api.post("/plans", json={"model": vin, **plan}))
    line.order(vin, model=vin)
    line.measure(vin, "wing", 0.5, model=vin)
    line.measure(vin, "bumper", model=vin)
    assert_held_by(line, vin)
    (zones[0] if tightened == "zone" else plan["neighbours"][0])["tolerance"] = tight
    created(line.api.post(f"/plans/{vin}/versions", json={"based_on": 1, **plan}))
    assert_held_by(line, vin, "master-changed")


def test_an_acceptance_covers_only_the_cautions_that_were_seen(line, vin):
    add_master(line.api, vin)
    line.good_body(vin, master=vin)
    for off_by in (3, 9):
        seen = line.release(vin)["revision"]
        line.change_master(vin, reading=grey_off_by(off_by))
        problem(line.try_to_decide(vin, "accept", based_on=seen), 409)
        assert not line.release(vin)["may_leave"]
        line.decide(vin, "accept")
        assert line.release(vin)["may_leave"]


def test_a_caution_that_held_nothing_was_not_accepted(lax, vin):
    lax.good_body(vin, but=["door"])
    lax.measure(vin, "door", reading=fresh(3, simulated=True))
    lax.decide(vin, "accept")
    assert lax.release(vin)["may_leave"]
    lax.set_rules(**ALL_RULES)
    assert not lax.release(vin)["may_leave"]


@pytest.mark.parametrize("scan", ["lower", "I", "]C1", "]C1I", "blank", "invisible"])
def test_a_fail_under_a_misread_name(line, vin, scan):
    misread = {"lower": vin.lower(), "blank": f"{vin[:3]} {vin[3:]}", "invisible": f"\u200b{vin}"}
    other = misread.get(scan, scan + vin)
    line.good_body(vin)
    fail = line.measure(other, "door", 3)
    assert assert_held_by(line, vin, "look-alike-part")[0]["inspection_ids"] == [fail["id"]]
    assert kinds(line.release(other)) == {"no-order"}
    if scan == "lower":
        line.order(other)
    else:
        created(void(line.api, fail))
    assert_held_by(line, vin)


@pytest.mark.parametrize("refused", [False, True])
def test_a_fail_that_lies_at_a_station(line, vin, refused):
    line.good_body(vin)
    taken = line.clock.text(seconds=1)
    unsent = {"key": vin, "part": vin, "zone": "door", "refused": refused, "measured_at": taken}
    line.beat(vin, [unsent])
    line.beat(vin, None)
    assert_held_by(line, vin, "unsent-reading")
    if refused:
        line.beat(vin, [])
        assert_held_by(line, vin, "unanswered-hold")
        line.measure(vin, "door")
        assert_held_by(line, vin)
    else:
        line.measure(vin, "door", 3, {"Idempotency-Key": vin}, measured_at=taken)
        assert (line.release(vin)["verdict"], line.release(vin)["cautions"]) == ("fail", [])
        assert Mes(line.api).answers(vin) == [True, False]


def test_only_simulated_readings(line, vin):
    line.order(vin)
    for zone in ZONES:
        line.measure(vin, zone, reading=fresh(simulated=True))
    for zone in ZONES:
        assert_held_by(line, vin, "simulated")
        line.measure(vin, zone)
    assert_held_by(line, vin)


def test_time_passes(line, vin):
    line.good_body(vin)
    line.clock.advance(days=29)
    assert_held_by(line, vin)
    line.clock.advance(days=1)
    assert_held_by(line, vin, "old-evidence")


@pytest.mark.parametrize("again", [{"batch": "LOT-2"}, {"master": "RED"}, {"new_cycle": True}])
def test_a_body_that_is_painted_again_starts_afresh(lax, vin, again):
    lax.good_body(vin, but=["door"])
    lax.measure(vin, "door", 3)
    lax.decide(vin, "accept")
    spooled = {"measured_at": lax.clock.text(), "timing": "station"}
    assert lax.api.delete(f"/orders/{vin}").is_success
    assert lax.order(vin)["cycle"] == 1
    assert lax.api.delete(f"/orders/{vin}").is_success
    lax.clock.advance(days=365)
    assert [lax.order(vin, **again)["cycle"] for _ in range(2)] == [2, 2]
    master = again.get("master", "GREY")
    for zone in ZONES:
        lax.measure(vin, zone, master=master, **spooled)
    assert (lax.release(vin)["verdict"], lax.release(vin)["may_leave"]) == ("incomplete", False)
    for zone in ZONES:
        lax.measure(vin, zone, master=master)
    body = lax.api.get(f"/bodies/{vin}").json()
    assert (body["retested"], body["first_time_through"], body["decisions"]) == (False, True, [])
    [first] = body["earlier_cycles"]
    assert (first["verdict"], len(first["attempts"]), len(first["decisions"])) == ("fail", 6, 1)
    assert Mes(lax.api).answers(vin) == [True, False, True]


def test_a_file_without_times_may_be_from_the_last_cycle(line, vin):
    line.good_body(vin, but=["door"])
    line.order(vin, new_cycle=True)
    line.good_body(vin, but=["door"])
    import_reading(line, vin, "door", fresh())
    assert_held_by(line, vin, "uncertain-order")


def test_an_acceptance_lapses_with_another_colour(lax, vin):
    lax.order(vin)
    lax.decide(vin, "accept", accept_incomplete=True)
    for order in ({"batch": "LOT-2"}, {"master": "RED"}, {"master": "RED", "batch": "LOT-3"}):
        lax.order(vin, **order)
        assert lax.release(vin)["may_leave"] == ("master" not in order)
    lax.decide(vin, "accept", accept_incomplete=True)
    assert Mes(lax.api).answers(vin) == [True, False, True]


@pytest.mark.parametrize(
    ("zone", "off_by", "named"), [("door", 12.9, "12.90"), ("bumper", -1.3, "does not match")]
)
def test_an_invalid_reading_does_not_undo_a_fail(lax, vin, zone, off_by, named):
    lax.good_body(vin, but=[zone], batch=vin)
    lax.measure(vin, zone, off_by, batch=vin)
    lax.measure(vin, zone, reading=fresh(faults=["Tilted"]), batch=vin)
    assert lax.api.get("/bodies", params={"part": vin, "verdict": "fail"}).json()["items"]
    assert lax.api.get(f"/lots/{vin}").json()["failed"] == (zone == "door")
    assert named in problem(lax.try_to_decide(vin, "accept"), 409)
    lax.decide(vin, "accept", accept_incomplete=True)
    assert named in " ".join(lax.release(vin)["reasons"])
    lax.measure(vin, zone)
    assert lax.release(vin)["reasons"] == []


def test_every_change_of_the_answer_is_an_event(lax, vin):
    mes, answers = Mes(lax.api), []
    for change in (
        lambda: lax.good_body(vin),
        lambda: lax.decide(vin, "rework", zones=["door"]),
        lambda: lax.measure(vin, "door"),
        lambda: lax.measure(vin, "door", 3),
        lambda: lax.decide(vin, "accept"),
        lambda: lax.order(vin, master="RED"),
        lambda: lax.order(vin),
    ):
        change()
        answers.append(lax.release(vin))
    mes.follow()
    assert [each["may_leave"] for each in answers] == [True, False, True, False, True, False, False]
    assert [event["data"] for event in mes.told if event["subject"] == vin] == answers[:-1]


def test_new_rules_reach_the_plant_and_leave_shipped_bodies_alone(lax, vin):
    for part in (vin, f"{vin}-GONE"):
        lax.good_body(part, but=["door"])
        lax.measure(part, "door", reading=fresh(simulated=True))
    assert lax.api.delete(f"/orders/{vin}-GONE").is_success
    preview = lax.api.post("/release-rules/preview", json={"hold_on": ["simulated"]}).json()
    assert [each["part"] for each in preview["changes"] if vin in each["part"]] == [vin]
    assert lax.release(vin)["may_leave"]
    lax.set_rules(hold_on=["simulated"])
    assert_held_by(lax, vin, "simulated")
    with lax.api.app.state.database.write() as connection:
        as_1_0_0_left_it = bodies.update().values(caution_kinds=None)
        connection.execute(as_1_0_0_left_it.filter_by(part=f"{vin}-GONE"))
    lax.catch_up()
    assert Mes(lax.api).answers(f"{vin}-GONE") == [True]
    assert not lax.release(f"{vin}-GONE")["may_leave"]


def test_verify_misses_no_deleted_body_and_no_edited_count(line, vin, paintqc):
    def differing():
        url = line.api.app.state.settings.database_url
        found = json.loads(paintqc("verify", "--database-url", url, "--json").out)["discrepancies"]
        return {(each["kind"], each["subject"]): each["differences"] for each in found}

    line.good_body(vin, batch=vin)
    line.good_body(f"{vin}-HELD", reading=fresh())
    line.catch_up()
    assert differing() == {}
    with line.api.app.state.database.write() as connection:
        connection.execute(bodies.delete().filter_by(part=vin))
        freed = bodies.update().values(may_leave=True, cautions=[])
        connection.execute(freed.filter_by(part=f"{vin}-HELD"))
        connection.execute(lots.update().filter_by(batch=vin).values(passed=5))
    found = differing()
    assert set(found) == {("body", vin), ("body", f"{vin}-HELD"), ("lot", vin)}
    assert found["lot", vin] == ["passed of 'GREY': 2 more than it has readings"]
