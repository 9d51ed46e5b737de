"""What a change of standards costs, and in which order bodies are caught up with it."""

import random

import pytest
from sqlalchemy.exc import OperationalError

from app.core.schema import utc_now
from app.records.bodies import catch_up
from app.records.bodies.gathering import load_evidence
from app.rules.cautions import readings
from app.rules.changes import is_no_tighter
from app.rules.evidence import Evidence
from app.rules.gate import judge_body
from app.scoring.reading import Reading
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from tests.support.bodies import add_profile
from tests.support.gate import ZONES, Clock, Line
from tests.support.readings import grey

TIGHT, LOOSE = {"average": 0.1, "maximum": 0.1}, {"average": 9, "maximum": 9}


@pytest.fixture(autouse=True)
def _without_the_worker(monkeypatch):
    monkeypatch.setattr(catch_up, "_LOOK_EVERY_S", 3600)


@pytest.fixture
def line(api, monkeypatch):
    line = Line(api, Clock(monkeypatch))
    line.set_rules(hold_on="all")
    return line


@pytest.fixture
def database(line):
    return line.api.app.state.database


def calls_of(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or real(*given))
    return calls


def listed_as_held(line):
    found = line.api.get("/bodies", params={"may_leave": False}).json()["items"]
    return {body["part"] for body in found}


@pytest.mark.parametrize("change", [{"name": "Slate"}, {"tolerance": LOOSE}])
def test_a_change_that_keeps_every_pass_scores_and_judges_nothing(
    line, database, monkeypatch, change
):
    line.good_body("A")
    line.catch_up()
    scored, judged = (
        calls_of(monkeypatch, readings, "score"),
        calls_of(monkeypatch, catch_up, "judged"),
    )
    line.change_master("GREY", **change)
    line.catch_up()
    assert line.release("A")["may_leave"]
    assert line.api.get("/lots/LOT-1").json()["cautions"] == []
    assert (scored, judged) == ([], [])
    with database.read() as connection:
        assert catch_up.is_caught_up(connection)


def test_limits_that_were_loose_only_between_two_looks_still_hold_a_body(line):
    usual = line.api.get("/masters/GREY").json()["tolerance"]
    line.catch_up()
    line.change_master("GREY", tolerance=LOOSE)
    line.good_body("A", off_by=5)
    line.change_master("GREY", tolerance=usual)
    line.catch_up()
    assert listed_as_held(line) == {"A"}
    line.change_master("GREY", tolerance=LOOSE)
    line.catch_up()
    assert listed_as_held(line) == set()


def test_a_new_hold_does_not_wait_for_an_earlier_round(line, database, monkeypatch):
    monkeypatch.setattr(catch_up, "_BODIES_PER_STEP", 1)
    line.good_body("RED", master="RED")
    for part in "ABCDEF":
        line.good_body(part)
    line.catch_up()
    work = catch_up.CatchUp(database)
    line.change_master("GREY", tolerance=TIGHT)
    for _ in range(2):
        work.step()
    line.change_master("RED", tolerance=TIGHT)
    work.step()
    assert listed_as_held(line) == {"F", "E", "RED"}
    # The server stops here. The later round is done, but must not vouch for the earlier.
    work.step()
    line.catch_up()
    assert listed_as_held(line) == {"RED", *"ABCDEF"}


def test_an_outage_in_a_round_loses_no_body(line, database, monkeypatch):
    def fail(*_arguments):
        raise OperationalError("", None, Exception("away"))

    line.good_body("A")
    line.catch_up()
    line.change_master("GREY", tolerance=TIGHT)
    work = catch_up.CatchUp(database)
    with monkeypatch.context() as patch:
        patch.setattr(catch_up, "gather", fail)
        with pytest.raises(OperationalError):
            work.step()
    while work.step():
        pass
    assert listed_as_held(line) == {"A"}


def any_tolerance(chance):
    limits = [
        {"quantity": "delta_l", **bounds}
        for bounds in ({"upper": 0.5}, {"upper": 2}, {"lower": -0.5}, {"lower": -2, "upper": 2})
    ]
    return {
        "average": chance.choice([0.4, 1, 3]),
        "maximum": chance.choice([0.6, 1.5, 4]),
        "k": {"l": chance.choice([1, 1, 1, 0.5])},
        "limits": chance.sample(limits, chance.choice([0, 0, 1])),
    }


def test_limits_that_are_no_tighter_fail_nothing_that_passed():
    chance, master = random.Random(1), [Reading(**grey())]
    panels = [Reading(**grey(50 + step / 2)) for step in range(-12, 13)]
    tolerances = [Tolerance(**any_tolerance(chance)) for _ in range(25)]
    passing = [
        {n for n, panel in enumerate(panels) if score(master, panel, each).verdict == "pass"}
        for each in tolerances
    ]
    kept = [
        passed <= passes
        for old, passed in zip(tolerances, passing, strict=True)
        for new, passes in zip(tolerances, passing, strict=True)
        if new != old and is_no_tighter(new, old)
    ]
    assert len(kept) > 30
    assert all(kept)


def test_a_body_is_judged_as_if_every_reading_were_scored_again(line, database):
    chance, api = random.Random(2), line.api
    add_profile(api, "repair")
    line.change_master("GREY", allowed_profiles=["repair"])

    def revise(path, **change):
        based_on = api.get(path).json()["version"]
        api.post(f"{path}/versions", json={"based_on": based_on, **change})

    def revise_plan():
        zones = [{"name": ZONES[0], "tolerance": any_tolerance(chance)}]
        revise("/plans/SALOON", zones=zones + [{"name": name} for name in ZONES[1:]])

    changes = [
        revise_plan,
        lambda: revise("/profiles/repair", tolerance=any_tolerance(chance)),
        lambda: revise("/masters/GREY", tolerance=any_tolerance(chance)),
        lambda: revise("/masters/GREY", name=f"Grey {chance.random()}"),
        lambda: revise("/masters/GREY", reading=grey(50 + chance.choice([0, 0.5]))),
    ]
    parts, answers = [], set()
    for number in range(15):
        if number % 3 == 0:
            parts.append(part := f"VIN{number}")
            line.order(part)
            for zone, profile in zip(ZONES, (None, "repair", None), strict=True):
                line.measure(part, zone, chance.choice([0.2, 0.3, 0.8]), profile=profile)
        chance.choice(changes)()
        for part in parts:
            with database.read() as connection:
                evidence = load_evidence(connection, part)
            as_sent = Evidence.model_validate_json(evidence.model_dump_json())
            assert not as_sent.judged_by
            body = judge_body(evidence, utc_now())
            assert body == judge_body(as_sent, utc_now())
            answers.add((bool(evidence.judged_by), body.may_leave))
    assert {(True, True), (True, False)} <= answers
