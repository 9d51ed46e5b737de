"""Everyday events that must not make a hold disappear, nor leave a good body without a way out."""

import pytest
from sqlalchemy import event

from app.records.bodies.tables import holds
from tests.app.records.gate import held
from tests.app.records.gate.held import Car, by_sphere
from tests.support.bodies import decide, events, void
from tests.support.gate import ZONES, Mes, fresh
from tests.support.readings import created, grey, grey_off_by, problem

FREE = (True, set(), set())


@pytest.fixture
def car(line, vin):
    return Car(line, vin)


def unanswered(*kinds):
    return False, set(kinds), {"unanswered-hold"}


def body_of(car):
    return car.api.get(f"/bodies/{car.vin}").json()


def relabel(car, inspection, **labels):
    change = {"reason": "Mistyped", **labels}
    return created(car.api.post(f"/inspections/{inspection['id']}/relabel", json=change))


def accept(car, *kinds):
    named = [hold["id"] for hold in car.holds() if hold["kind"] in kinds]
    return car.line.decide(car.vin, "accept", holds=named)


def close_order(car):
    assert car.api.delete(f"/orders/{car.vin}").is_success


# A reason to hold disappears as a side effect.


def test_an_instrument_that_cannot_see_the_failed_angle_passes_it(car):
    car.painted()
    car.measure("door", reading=held.fail_at_110())
    assert car.measure("door", reading=by_sphere())["verdict"] == "pass"
    assert car.state() == unanswered("fail")
    assert "did not measure 110°" in car.release()["reasons"][0]
    assert body_of(car)["to_measure"] == ["door"]
    closer = car.measure("door")
    assert car.state() == FREE
    created(void(car.api, closer))
    assert car.state() == unanswered("fail")
    accept(car, "fail")
    assert car.state() == FREE


def test_without_rules_the_hold_stays_open_and_the_body_leaves_as_in_1_1_0(lax, vin):
    car = Car(lax, vin)
    car.painted(door=3)
    car.measure("door", reading=by_sphere())
    assert car.state() == (True, {"fail"}, {"unanswered-hold"})


@pytest.mark.parametrize("late", ["fail", "mismatch"])
@pytest.mark.parametrize("later_pass", ["sees it", "cannot see it"])
def test_a_fail_is_delivered_after_the_pass_that_replaced_it(car, late, later_pass):
    car.painted(wing=1)
    taken = {"measured_at": car.line.clock.text(seconds=1), "timing": "station"}
    for zone in ZONES:
        car.measure(zone, reading=fresh() if later_pass == "sees it" else by_sphere())
    car.measure("bumper", 9 if late == "fail" else -1, **taken)
    assert late in [hold["kind"] for hold in car.holds() + body_of(car)["closed_holds"]]
    if later_pass == "sees it":
        assert car.state() == FREE
    else:
        assert car.state() == unanswered(late, "mismatch")
        accept(car, "fail", "mismatch")
        assert "Accepted by admin" in car.release()["reasons"][0]


def test_a_mismatch_that_is_uploaded_in_the_next_cycle_stays_with_its_lot(car):
    car.order(batch=car.vin, cycle_id="A")
    taken = {"measured_at": car.line.clock.advance(minutes=1).isoformat(), "timing": "station"}
    car.order(batch="LOT-2", cycle_id="B")
    for zone, off_by in (("wing", 1.2), ("bumper", -1.2)):
        car.measure(zone, off_by, batch=car.vin, **taken)
    assert car.holds() == []
    assert car.api.get(f"/lots/{car.vin}").json()["hold_counts"] == {"mismatch": 1}


@pytest.mark.parametrize("story", ["its pass is doubted", "its name was misread"])
def test_a_fail_at_110_is_not_answered_at_one_remove_without_that_angle(car, story):
    car.painted()
    if story == "its name was misread":
        car.measure("door", reading=held.fail_at_110(), part=car.vin.lower())
    else:
        car.measure("door", reading=held.fail_at_110())
        car.line.require_checks(car.vin)
        car.line.check_tile(car.vin), car.line.check_tile(car.vin, 2)
        car.measure("door")
    car.measure("door", reading=by_sphere())
    [hold] = [
        each for each in car.holds() if each["zones"] == ["door"] and "110°" in each["way_out"]
    ]
    assert "did not measure 110°" in " ".join(car.release()["reasons"]), hold


@pytest.mark.parametrize("cycle", [{"cycle_id": "by mistake"}, {"new_cycle": True}])
def test_an_inspection_is_rejected_in_a_cycle_that_is_then_undone(car, cycle):
    door, *_ = car.painted()
    car.order(**cycle)
    created(decide(car.api, door, "reject"))
    assert len(car.holds()) == ("new_cycle" in cycle)
    car.api.post(f"/bodies/{car.vin}/undo-cycle", json={"reason": "It was not repainted"})
    assert car.state() == (False, {"rework"}, set())


@pytest.mark.parametrize("kind", ["unsent-reading", "wrong-colour"])
def test_a_fail_that_was_never_judged_here_is_not_answered_by_a_sphere(car, kind):
    if kind == "unsent-reading":
        held.unsent_reading(car)
    else:
        car.order(master="RED")
        car.measure("door", 3), car.measure("wing")
        car.order()
        assert [hold["zones"] for hold in car.holds()] == [["door"]]
        car.measure("wing"), car.measure("bumper")
    car.measure("door", reading=by_sphere())
    assert car.state() == unanswered(kind)
    car.measure("door")
    assert car.state() == FREE


def test_a_voided_pass_comes_again_rounded(car):
    car.painted(door=3)
    wrong = car.measure("door", 0.2345)
    created(void(car.api, wrong))
    car.measure("door", reading=grey(50.08), measured_at=wrong["measured_at"])
    assert car.state() == unanswered("fail")


def test_a_voided_pass_comes_again(car):
    car.painted(door=3)
    wrong = car.measure("door")
    created(void(car.api, wrong))
    car.measure("door", reading=wrong["reading"])
    assert car.state() == unanswered("fail")


@pytest.mark.parametrize("slip", ["sent again", "an older one sent again", "typed in again"])
def test_a_rejection_outlasts_a_guessed_cycle(car, slip):
    car.painted()
    if slip == "an older one sent again":
        car.order(new_cycle=True, batch="LOT-2")
        car.measure_all()
    car.line.decide(car.vin, "reject")
    if slip == "typed in again":
        close_order(car)
    cycle = car.release()["cycle"]
    car.order(**{"batch": None} if slip == "typed in again" else {"new_cycle": True})
    car.line.clock.advance(hours=1)
    car.measure_all()
    assert (car.release()["cycle"], car.state()) == (cycle + 1, unanswered("rejection"))
    car.order(cycle_id="trip 9")
    car.measure_all()
    assert car.state() == FREE


def test_a_cycle_id_starts_one_cycle_however_often_it_comes(car):
    assert car.order(cycle_id="A")["cycle"] == 1
    car.measure("door", 3)
    assert [car.order(cycle_id="B", batch="LOT-2")["cycle"] for _ in range(2)] == [2, 2]
    assert car.holds() == []
    car.line.decide(car.vin, "reject")
    late = car.order(cycle_id="A", new_cycle=True)
    assert (late["cycle"], late["batch"], len(car.holds("rejection"))) == (2, "LOT-2", 1)


def test_a_rework_outlasts_the_void_of_its_inspection(car):
    car.painted()
    twice = car.measure("door")
    created(decide(car.api, twice, "rework"))
    created(void(car.api, twice))
    assert car.state() == unanswered("rework")
    car.line.clock.advance(minutes=30)
    car.measure("door")
    assert car.state() == FREE


@pytest.mark.parametrize("caught_up", [True, False])
@pytest.mark.parametrize("was", [True, False])
def test_a_rename_does_not_lift_tighter_limits(car, was, caught_up):
    held.master_changed(car)
    if caught_up:
        car.line.catch_up()
    created(car.rename("bumper", "front bumper", was))
    assert not car.release()["may_leave"]
    car.measure("front bumper", 0.4)
    if not was:
        assert not car.release()["may_leave"]
        car.measure("bumper", 0.4)
    assert car.state() == FREE


def test_a_reading_does_not_slip_past_a_hold_that_is_not_caught_up_yet(car):
    car.painted(door=1)
    car.line.change_master(car.vin, tolerance={"average": 0.5, "maximum": 0.5})
    car.measure("door", reading=by_sphere())
    assert car.state() == unanswered("master-changed")


@pytest.mark.parametrize("then", ["a fail", "a rework", "a new cycle"])
def test_the_servers_clock_was_an_hour_fast(car, then):
    car.line.clock.advance(hours=1)
    car.painted()
    car.line.clock.advance(hours=-1)
    if then == "a fail":
        car.measure("door", 3)
    elif then == "a rework":
        car.rework(zones=["door"])
    else:
        car.order(cycle_id="second")
    assert not car.release()["may_leave"]
    car.measure_all()
    assert car.state() == FREE


# A decision reaches too far.


def test_an_acceptance_closes_the_holds_that_it_names_and_no_others(car):
    held.calibration(car)
    car.line.check_tile(car.vin)
    car.measure("door", 13)
    car.line.decide(car.vin, "reject")
    answer = car.release()
    named = [hold["id"] for hold in answer["holds"] if hold["kind"] == "calibration"]
    seen = {"part": car.vin, "based_on": answer["revision"], "holds": named}
    bulk = {"decision": "accept", "reason": "A false alarm", "bodies": [seen]}
    assert car.api.post("/decisions", json=bulk).json()["decisions"][0]["holds"] == named
    assert car.state()[:2] == (False, {"fail", "rejection"})
    assert "no open hold" in problem(car.line.try_to_decide(car.vin, "accept", holds=named), 409)
    accept(car, "fail")
    assert car.state()[:2] == (False, {"rejection"})
    accept(car, "rejection")
    assert car.release()["may_leave"]


def test_a_supervisor_accepts_what_another_has_just_rejected(car):
    door, *_ = car.painted(door=3)
    created(decide(car.api, door, "reject", based_on=0, reason="Far too dark"))
    assert "Far too dark" in problem(decide(car.api, door, "accept", based_on=0), 409)
    assert not car.release()["may_leave"]
    created(decide(car.api, door, "accept", based_on=1))
    assert car.release()["may_leave"]


@pytest.mark.parametrize("accepted", ["master-changed", "fail"])
def test_an_acceptance_does_not_cover_a_limit_that_is_added_later(car, accepted):
    car.painted()
    car.measure("door", reading=held.yellowish(3 if accepted == "fail" else 1.2))
    if accepted == "master-changed":
        car.line.change_master(car.vin, reading=grey_off_by(-0.4))
    accept(car, accepted)
    assert car.release()["may_leave"]
    car.line.change_master(car.vin, tolerance=held.with_limit_on_b(0.05))
    assert car.state()[:2] == (False, {"master-changed"})


@pytest.mark.parametrize("on", ["the inspection", "the body"])
def test_accepting_a_near_miss_does_not_close_the_worse_fail_before_it(car, on):
    car.painted(door=8)
    near_miss = car.measure("door", 1.5)
    if on == "the body":
        car.line.decide(car.vin, "accept", holds=[car.holds()[-1]["id"]])
    else:
        created(decide(car.api, near_miss, "accept"))
    assert car.state() == unanswered("fail")


def test_a_worse_fail_arrives_after_the_acceptance(car):
    taken = car.line.clock.text(seconds=2)
    car.painted(door=1.5)
    accept(car, "fail")
    car.measure("door", 9, measured_at=taken, timing="station")
    assert car.state() == unanswered("fail")
    accept(car, "fail")
    assert car.release()["may_leave"]


def test_a_rework_does_not_vanish_through_a_rejection(car):
    held.rework(car)
    car.line.decide(car.vin, "reject")
    car.rework(zones=["wing"])
    car.measure("wing")
    assert body_of(car)["to_measure"] == ["door"]
    car.measure("door")
    assert car.state() == FREE


@pytest.mark.parametrize("what", ["a mismatch", "a rejected pass"])
def test_a_misread_name_hides_no_hold(car, what):
    car.painted()
    wing = car.measure("wing", 1.3, part=car.vin.lower())
    if what == "a mismatch":
        car.measure("bumper", -1.3, part=car.vin.lower())
    else:
        created(decide(car.api, wing, "reject"))
    assert car.state() == (False, {"look-alike-part"}, {"look-alike-part"})
    assert Mes(car.api).answers(car.vin) == [True, False]
    car.line.decide(car.vin.lower(), "accept", accept_incomplete=True)
    assert (car.state(), Mes(car.api).answers(car.vin)) == (FREE, [True, False, True])


@pytest.mark.parametrize("what", ["reject", "rework", "too many fails"])
def test_measuring_under_the_right_name_does_not_undo_all_under_a_misread_one(car, what):
    car.painted()
    misread, fails = car.vin.lower(), what == "too many fails"
    strays = [car.measure("door", 3 if fails else 0.2, part=misread) for _ in range(3)]
    if not fails:
        car.line.decide(misread, what)
    car.measure_all()
    assert car.state() == (False, {"look-alike-part"}, {"look-alike-part"})
    for stray in strays:
        created(void(car.api, stray))
    car.line.decide(misread, "accept", accept_incomplete=True)
    assert car.state() == FREE


def test_a_rework_of_one_zone_answers_the_mismatches_of_both(car):
    car.painted(wing=1, bumper=-1)
    car.measure("bumper", -1), car.measure("bumper", -1)
    car.rework(zones=["wing"])
    car.measure("wing", -0.5), car.measure("bumper", -1)
    assert car.state() == FREE


def test_a_tile_check_fails_after_the_clock_was_set_back(car):
    car.line.require_checks(car.vin)
    car.line.clock.advance(hours=1)
    car.line.check_tile(car.vin)
    car.painted()
    car.line.clock.advance(minutes=-50)
    car.line.check_tile(car.vin, 2)
    car.line.clock.advance(hours=2)
    assert car.state() == (False, {"calibration"}, {"calibration"})
    assert (
        car.api.get("/calibration/state", params={"serial": car.vin}).json()["status"] == "failed"
    )


# The past is judged by the past.


@pytest.mark.parametrize(("tries", "cautions"), [(2, set()), (6, {"retested"})])
def test_both_zones_are_measured_until_they_match(car, tries, cautions):
    car.painted(wing=1, bumper=-1)
    for _ in range(tries - 1):
        car.measure("wing", 1), car.measure("bumper", -1)
    car.measure("wing", 0), car.measure("bumper", 0.1)
    assert car.state() == (not cautions, cautions, cautions)


def test_fails_under_a_wrong_master_are_no_retests(car):
    car.line.change_master(car.vin, readings=[grey(55), by_sphere(55)])
    car.order()
    for _ in range(3):
        car.measure("door")
    car.line.change_master(car.vin, readings=[grey(), by_sphere()])
    car.measure_all()
    assert car.state() == FREE


def test_the_master_panel_is_replaced_for_the_line_alone(car):
    car.line.change_master(car.vin, reading=grey(53))
    car.order()
    for zone in ZONES:
        car.measure(zone, reading=by_sphere())
    assert car.state() == (False, {"master-changed"}, {"master-changed"})
    car.line.change_master(car.vin, confirmed_classes=["sphere"])
    assert car.state() == FREE


# Dispatch and cycles.


@pytest.mark.parametrize("by", ["dispatch", "closing its order"])
def test_a_car_that_left_in_good_order_stays_released(car, by):
    car.order()
    assert "has not been measured" in problem(car.api.post(f"/bodies/{car.vin}/dispatch"), 409)
    car.measure_all()
    if by == "dispatch":
        first, again = (created(car.api.post(f"/bodies/{car.vin}/dispatch")) for _ in range(2))
        assert first == again
    else:
        close_order(car)
    car.line.clock.advance(days=40)
    car.line.catch_up()
    assert (car.state(), Mes(car.api).answers(car.vin)) == (FREE, [True])
    record = body_of(car)["dispatch"]
    assert record["inspection_ids"] == [each["id"] for each in car.stored]
    assert (record["release"]["may_leave"], record["dispatched_by"]) == (True, "admin")


def test_a_car_that_left_comes_into_doubt(car):
    car.line.require_checks(car.vin)
    car.line.check_tile(car.vin)
    car.painted()
    close_order(car)
    car.line.check_tile(car.vin, 2)
    car.line.catch_up()

    def in_doubt():
        found = car.api.get("/bodies", params={"in_doubt": True, "part": car.vin}).json()["items"]
        return [(each["in_plant"], {hold["kind"] for hold in each["holds"]}) for each in found]

    assert in_doubt() == [(False, {"calibration"})]
    assert [each["part"] for each in events(car.api, "body.doubted")].count(car.vin) == 1
    accept(car, "calibration")
    assert in_doubt() == []


def test_closing_a_held_bodys_order_releases_and_hides_nothing(car):
    held.fail(car)
    close_order(car)
    [listed] = car.api.get("/bodies", params={"part": car.vin, "in_plant": True}).json()["items"]
    assert (listed["holds"], listed["dispatched_at"]) == (car.holds("fail"), None)


@pytest.mark.parametrize("slip", ["after dispatch", "another lot"])
def test_it_is_ordered_again_and_no_cycle_begins(car, slip):
    car.order(batch=None if slip == "after dispatch" else "LOT-1")
    car.measure_all()
    if slip == "after dispatch":
        close_order(car)
    car.line.clock.advance(days=9)
    car.order(batch=None if slip == "after dispatch" else "LOT-2")
    assert car.state() == (False, {"reordered"}, {"reordered"})


def test_an_order_that_is_corrected_to_the_measured_lot_holds_nothing(car):
    car.order(batch="LOT-0")
    car.measure_all()
    car.order(batch="LOT-1")
    assert car.state() == FREE


def test_a_dispatched_number_comes_again_as_another_model(car):
    car.painted()
    close_order(car)
    car.line.order(car.vin, master=car.vin)
    for zone in ZONES:
        car.line.measure(car.vin, zone, master=car.vin)
    assert (car.release()["cycle"], car.state()) == (2, FREE)


def test_the_mes_corrects_the_lot_of_a_closed_order(car):
    car.painted()
    close_order(car)
    car.order(batch="LOT-2")
    assert body_of(car)["earlier_cycles"][0]["dispatch"]["cycle"] == 1
    undo = {"reason": "Only the lot was corrected"}
    assert car.api.post(f"/bodies/{car.vin}/undo-cycle", json=undo).json()["may_leave"]
    order = body_of(car)["order"]
    assert (order["cycle"], order["batch"], order["open"], car.state()) == (1, "LOT-2", False, FREE)
    assert "first paint cycle" in problem(
        car.api.post(f"/bodies/{car.vin}/undo-cycle", json=undo), 409
    )


def test_undoing_a_known_cycle_brings_back_what_it_closed(car):
    held.rejection(car)
    car.order(cycle_id="by mistake")
    assert car.holds() == []
    car.api.post(f"/bodies/{car.vin}/undo-cycle", json={"reason": "It was not repainted"})
    assert car.state() == (False, {"rejection"}, set())
    car.order(cycle_id="a true one")
    car.measure("door")
    assert "has been measured" in problem(
        car.api.post(f"/bodies/{car.vin}/undo-cycle", json={"reason": "Again"}), 409
    )


def test_an_order_that_came_too_early_and_was_undone_comes_again(car):
    car.order(cycle_id="A")
    car.measure_all()
    car.order(cycle_id="B")
    car.api.post(f"/bodies/{car.vin}/undo-cycle", json={"reason": "Too early"})
    assert [car.order(cycle_id="B")["cycle"] for _ in range(2)] == [2, 2]
    assert not car.release()["may_leave"]


def test_with_its_id_a_repeated_order_of_a_car_that_left_does_no_harm(car):
    car.order(cycle_id="A")
    car.measure_all()
    close_order(car)
    assert (car.order(cycle_id="A")["open"], car.state()) == (False, FREE)


# Dead ends.


@pytest.mark.parametrize("dropped", ["before the rework", "after the rework", "after a fail"])
def test_the_plan_drops_a_zone(car, dropped):
    car.painted(door=3 if dropped == "after a fail" else 0.2)
    if dropped == "after the rework":
        car.rework()
    created(car.change_plan(zones=car.content["zones"][1:]))
    if dropped == "before the rework":
        car.rework()
    car.measure("wing"), car.measure("bumper")
    if dropped != "before the rework":
        assert not car.release()["may_leave"]
        car.measure("door")
    assert car.state() == FREE
    other = {"master": car.vin, "model": car.vin, "batch": "LOT-1", "reading": fresh()}
    assert "no zone" in problem(car.api.post("/inspections", json=other | {"zone": "door"}), 422)


@pytest.mark.parametrize(("new", "was"), [("left door", True), ("D o o r", False)])
def test_a_failed_zone_is_renamed_and_passes(car, new, was):
    held.fail(car)
    created(car.rename("door", new, was))
    assert [hold["zones"] for hold in car.holds()] == [[new]]
    assert car.measure("door")["zone"] == new
    assert car.state() == FREE
    assert [len(zone["attempts"]) for zone in body_of(car)["zones"]] == [2, 1, 1]


def test_two_zones_swap_their_names(car):
    held.fail(car)
    swapped = [{"name": "wing", "was": "door"}, {"name": "door", "was": "wing"}, {"name": "bumper"}]
    created(car.change_plan(zones=swapped, neighbours=[]))
    car.measure("door")
    assert [hold["zones"] for hold in car.holds()] == [["wing"]]
    car.measure("wing")
    assert car.state() == FREE


def test_a_contrast_roof_follows_its_rename(car):
    car.order(zone_masters={"door": "RED"})
    created(car.rename("door", "roof"))
    assert car.measure("roof", master="RED")["verdict"] == "pass"
    car.measure("wing"), car.measure("bumper")
    assert car.state() == FREE


def test_a_rename_names_a_zone_that_there_was(car):
    assert "no zone 'boot'" in problem(
        car.change_plan(zones=[{"name": "lid", "was": "boot"}], neighbours=[]), 422
    )


def test_a_lot_is_relabelled_on_an_inspection_whose_rework_was_lifted(car):
    held.rework(car)
    door = relabel(car, car.stored[0], batch="LOT-2")
    assert car.state() == (False, {"rework"}, set())
    car.line.decide(car.vin, "accept")
    relabel(car, door, batch="LOT-3")
    assert car.state() == FREE


def test_a_body_comes_under_its_models_first_plan(line, vin):
    line.order(vin, model=vin)
    line.measure(vin, "door", model=vin)
    assert "no plan" in line.release(vin)["reasons"][0]
    created(line.api.post("/plans", json={"model": vin, "zones": [{"name": "Door"}]}))
    line.catch_up()
    assert (line.release(vin)["may_leave"], Mes(line.api).answers(vin)) == (True, [True])


def test_a_refused_fail_is_sent_again_for_another_part(car):
    held.unsent_reading(car)
    car.line.beat(car.vin, [])
    car.measure(
        "door", 3, part=f"{car.vin}-2", headers={"Idempotency-Key": f"{car.vin[:100]}-0a1b2c3d"}
    )
    assert (car.state(), Mes(car.api).answers(car.vin)) == (FREE, [True, False, True])


# The records themselves.


def test_reading_a_body_writes_nothing_and_its_holds_keep_their_ids(car):
    car.painted()
    database, writes = car.api.app.state.database, []

    def note(connection, _cursor, statement, *_rest):
        writes.extend([statement] if not statement.lstrip().startswith(("SELECT", "WITH")) else [])

    car.line.catch_up()
    with database.write() as connection:
        # The catch-up waits for the writer, so whatever is seen here has not been stored.
        car.line.clock.advance(days=31)
        event.listen(database.engine, "before_cursor_execute", note)
        seen = car.release()
        listed = car.api.get("/holds", params={"part": car.vin, "open": True}).json()["items"]
        assert body_of(car)["holds"] == seen["holds"] == listed[::-1] != []
        event.remove(database.engine, "before_cursor_execute", note)
        assert connection.execute(holds.select().filter_by(part=car.vin)).all() == []
    assert writes == []
    car.line.catch_up()
    assert car.release() == seen


def test_verify_sees_a_hold_that_was_closed_by_hand(car, paintqc):
    held.rejection(car)
    car.line.catch_up()
    url = car.api.app.state.settings.database_url
    with car.api.app.state.database.write() as connection:
        connection.execute(holds.update().filter_by(part=car.vin).values(closed_how="decision"))
    assert car.vin[:30] in paintqc("verify", "--database-url", url, "--json").out


def test_all_but_some_kinds(line):
    assert line.set_rules(hold_on="all", **{"except": ["no-order"]})["except"] == ["no-order"]
    for zone in ZONES:
        line.measure("UNANNOUNCED", zone)
    assert line.release("UNANNOUNCED")["may_leave"]
    rules = {"hold_on": ["simulated"], "except": ["no-order"]}
    assert "except belongs" in problem(line.api.put("/release-rules", json=rules), 422)
