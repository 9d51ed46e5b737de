"""Which tile checks cast doubt on readings, and which count for nothing."""

from datetime import date

import pytest

from app.records.bodies.gathering import attempts_of
from app.records.fleet.history import concerned_since, find_lapses
from app.rules.lapses import Lapse
from tests.support.gate import ALL_RULES, Clock, Line, fresh
from tests.support.readings import created, problem


@pytest.fixture
def line(api, monkeypatch):
    return line_on(api, monkeypatch)


def line_on(api, monkeypatch):
    """The body VIN was measured with SN after a good tile check."""
    line = Line(api, Clock(monkeypatch))
    line.set_rules(**ALL_RULES)
    line.require_checks("SN")
    line.check_tile("SN")
    line.good_body("VIN", but=["door"])
    line.measure("VIN", "door", reading=fresh(instrument={"serial": "SN"}))
    return line


def void(line, record):
    return line.api.post(f"/calibration/records/{record['id']}/void", json={"reason": "Wrong tile"})


def adopt(line, record):
    line.clock.advance(seconds=10)
    return line.api.post("/calibration/references", json={"record": record["id"]})


def tile_status(line):
    return line.api.get("/calibration/state", params={"serial": "SN"}).json()["tile"]["status"]


def leaves(line):
    line.catch_up()
    return line.release("VIN")["may_leave"]


def test_a_fingerprint_on_the_tile_holds_no_body(line):
    line.check_tile("SN", 2)
    assert not leaves(line)
    line.clock.advance(minutes=3)
    line.check_tile("SN")
    assert leaves(line)


@pytest.mark.parametrize("between", ["a calibration", "another try", "an hour"])
@pytest.mark.parametrize("days", [0, 2])
def test_a_good_repeat_clears_nothing_after(sqlite_api, monkeypatch, between, days):
    line = line_on(sqlite_api, monkeypatch)
    line.clock.advance(days=days)
    line.check_tile("SN", 2)
    if between == "a calibration":
        line.calibrate("SN")
    elif between == "another try":
        line.check_tile("SN", 2)
    else:
        line.clock.advance(hours=1)
    line.check_tile("SN")
    assert not leaves(line)


def test_a_new_tile_holds_no_body_unless_its_adoption_is_voided(line):
    reference = created(adopt(line, line.check_tile("SN", 2)))
    assert leaves(line)
    assert line.check_tile("SN", 2)["difference"] == 0
    created(void(line, reference))
    assert (leaves(line), tile_status(line)) == (False, "failed")


def test_a_voided_check_counts_for_nothing(line):
    failed = line.check_tile("SN", 2)
    before = line.api.get("/calibration")
    assert (leaves(line), tile_status(line)) == (False, "failed")
    assert created(void(line, failed))["void"]["voided_by"] == "admin"
    assert (leaves(line), tile_status(line)) == (True, "ok")
    book = line.api.get("/calibration", headers={"If-None-Match": before.headers["ETag"]}).json()
    assert book["instruments"]["SN"]["tile"]["difference"] is None
    assert "voided" not in book["instruments"]["SN"]
    listed = line.api.get("/calibration/records").json()["items"]
    assert [(each["kind"], "void" in each) for each in listed] == [("tile", True), ("tile", False)]
    audited = line.api.get("/audit", params={"action": "calibration-record.voided"}).json()
    assert audited["items"][0]["detail"]["record"] == failed["id"]
    problem(void(line, failed), 409)
    problem(void(line, {"id": 99}), 404)
    problem(adopt(line, failed), 422)


def test_a_voided_good_check_vouches_for_nothing(line):
    created(void(line, {"id": 1}))
    assert (leaves(line), tile_status(line)) == (False, "overdue")


def test_checks_are_compared_again_when_their_reference_is_voided(line):
    assert [line.check_tile("SN", off)["difference"] for off in (2, 2.25)] == [2, 2.25]
    created(void(line, {"id": 1}))
    listed = line.api.get("/calibration/records").json()["items"]
    assert [each["difference"] for each in listed[:2]] == [0.25, None]
    assert tile_status(line) == "ok"


def test_a_void_or_a_reference_concerns_the_readings_around_its_check(line):
    checks = [line.clock.advance(days=3) and line.check_tile("SN") for _ in range(5)]
    created(void(line, checks[3]))
    reference = created(adopt(line, checks[2]))["id"]
    with line.api.app.state.database.read() as connection:
        found = [concerned_since(connection, n - 1, n)["SN"] for n in (reference - 1, reference)]
    # The checks were on 5, 8, 11, 14 and 17 March: two checks back, and a day more.
    assert [moment.date() for moment in found] == [date(2026, 3, day) for day in (7, 4)]


def test_the_lapses_of_several_instruments_are_found_together(line):
    for serial in ("WIPED", "DRIFTED"):
        line.require_checks(serial)
        line.check_tile(serial)
        line.measure(serial, "door", reading=fresh(instrument={"serial": serial}))
        line.check_tile(serial, 2)
        if serial == "DRIFTED":
            line.calibrate(serial)
        line.check_tile(serial)
    with line.api.app.state.database.read() as connection:
        attempts = attempts_of(connection, ["VIN", "WIPED", "DRIFTED"])
        found = find_lapses(connection, [each for own in attempts.values() for each in own])
    assert found == {attempts["DRIFTED"][0].id: [Lapse(check="tile", what="failed-next")]}
