"""A preview names exactly the bodies that saving then holds or releases."""

import random

import pytest

from app.records.bodies import preview
from tests.support.bodies import add_profile, plan
from tests.support.gate import ALL_RULES, ZONES, Clock, Line
from tests.support.readings import created, grey_off_by, problem

NONE = {"held": [], "released": []}


def limits(average):
    return {"average": average, "maximum": 2 * average}


@pytest.fixture
def line(api, monkeypatch):
    line = Line(api, Clock(monkeypatch))
    line.set_rules(**ALL_RULES)
    return line


def what_if(line, standard, **proposal):
    answer = line.api.post(f"{standard}/what-if", json=proposal)
    assert answer.status_code == 200, answer.text
    return answer.json()


def try_to_save(line, standard, **change):
    line.clock.advance(minutes=1)
    based_on = line.api.get(standard).json()["version"]
    return line.api.post(f"{standard}/versions", json={"based_on": based_on, **change})


def save(line, standard, **change):
    created(try_to_save(line, standard, **change))


def paint(line, part, door=0.2, wing=0.2, bumper=0.2, **fields):
    line.order(part, **fields)
    for zone, off_by in zip(ZONES, (door, wing, bumper), strict=True):
        line.measure(part, zone, off_by, **fields)


def test_a_profile_that_only_pairs_follow_names_the_bodies_that_it_would_hold(line):
    add_profile(line.api, "harmony")
    save(line, "/plans/SALOON", **plan(ZONES, "harmony"))
    paint(line, "STEP", door=0.5, wing=0.5, bumper=-0.6)
    paint(line, "EVEN")
    answer = what_if(line, "/profiles/harmony", tolerance=limits(1.0))
    assert (answer["inspections"], answer["bodies"]) == (0, {"held": ["STEP"], "released": []})
    assert line.release("STEP")["may_leave"]
    save(line, "/profiles/harmony", tolerance=limits(1.0))
    assert [line.release(part)["may_leave"] for part in ("STEP", "EVEN")] == [False, True]


def test_a_master_that_joined_a_profile_later_is_held_and_released_with_it(line):
    add_profile(line.api, "painted")
    paint(line, "EARLY", door=1.2)
    save(line, "/masters/GREY", profile="painted")
    tight = what_if(line, "/profiles/painted", tolerance=limits(1.0))
    assert (tight["changed"], tight["bodies"]) == (0, {"held": ["EARLY"], "released": []})
    save(line, "/profiles/painted", tolerance=limits(1.0))
    assert not line.release("EARLY")["may_leave"]
    line.catch_up()

    loose = what_if(line, "/profiles/painted", tolerance=limits(1.4))
    assert (loose["changed"], loose["bodies"]) == (0, {"held": [], "released": ["EARLY"]})
    save(line, "/profiles/painted", tolerance=limits(1.4))
    assert line.release("EARLY")["may_leave"]


def test_a_models_first_plan_can_be_previewed(line):
    paint(line, "VAN-1", model="VAN")
    paint(line, "SALOON-1")
    assert not line.release("VAN-1")["may_leave"]
    assert what_if(line, "/plans/VAN", **plan(ZONES))["bodies"]["released"] == ["VAN-1"]
    problem(line.api.get("/plans/VAN"), 404)
    created(line.api.post("/plans", json={"model": "VAN", **plan(ZONES)}))
    assert line.release("VAN-1")["may_leave"]


def test_what_could_not_be_saved_moves_no_body_and_says_why(line):
    paint(line, "VIN1")
    same = what_if(
        line, "/masters/GREY", tolerance=line.api.get("/masters/GREY").json()["tolerance"]
    )
    assert (same["bodies"], same["inspections"]) == (NONE, 3)
    assert "Nothing differs" in same["refusal"]
    assert "no profile named" in what_if(line, "/plans/SALOON", **plan(ZONES, "none"))["refusal"]


def test_it_says_when_it_looked_at_fewer_than_all(line, monkeypatch):
    monkeypatch.setattr(preview, "MOST_BODIES", 1)
    for part in ("OLDER", "NEWER"):
        paint(line, part, door=1.2)
    answer = what_if(line, "/masters/GREY", tolerance=limits(1.0))
    assert (answer["in_plant"], answer["looked_at"], answer["bodies"]["held"]) == (2, 1, ["NEWER"])


def test_a_preview_stores_nothing(line):
    paint(line, "VIN1", door=1.2)
    line.catch_up()
    paths = ("/events", "/audit", "/holds", "/masters/GREY", "/plans/SALOON", "/release-rules")
    stored = [line.api.get(path).json() for path in paths]
    assert what_if(line, "/masters/GREY", tolerance=limits(1.0))["bodies"]["held"] == ["VIN1"]
    what_if(line, "/plans/SALOON", **plan(ZONES))
    assert line.api.post("/release-rules/preview", json={"hold_on": []}).json()["bodies"] == NONE
    assert [line.api.get(path).json() for path in paths] == stored


def _some_change(chance):
    tolerance = limits(chance.choice([0.5, 0.8, 1.1, 1.4, 2.5]))
    either = chance.choice([tolerance, "painted", "harmony"])
    zones = chance.choice([ZONES, ZONES[1:], (*ZONES, "roof")])
    own_limits = plan(zones, either)
    own_limits["zones"][0]["tolerance"] = chance.choice([None, tolerance, "painted"])
    master = f"/masters/{chance.choice(['GREY', 'RED'])}"
    spared = chance.sample(["master-changed", "unanswered-hold", "no-order"], chance.randint(0, 2))
    return chance.choice(
        [
            (master, {"tolerance": tolerance}),
            (master, {"profile": "painted"}),
            (master, {"reading": grey_off_by(chance.uniform(-0.8, 0.8))}),
            ("/profiles/painted", {"tolerance": tolerance}),
            ("/profiles/harmony", {"tolerance": tolerance}),
            ("/plans/SALOON", own_limits),
            ("/release-rules", {"hold_on": "all", "except": spared}),
            ("/release-rules", {"hold_on": spared}),
        ]
    )


@pytest.mark.parametrize("seed", range(2))
def test_a_preview_equals_what_saving_does(sqlite_api, monkeypatch, seed):
    chance, line = random.Random(seed), Line(sqlite_api, Clock(monkeypatch))
    line.set_rules(**ALL_RULES)
    for name in ("painted", "harmony"):
        add_profile(line.api, name)
    parts, moved = [], {"held": 0, "released": 0}

    def leaving():
        return {part for part in parts if line.release(part)["may_leave"]}

    for step in range(24):
        if step < 4 or chance.random() < 0.25:
            parts.append(f"VIN{step}")
            line.order(parts[-1], master=(master := chance.choice(["GREY", "RED"])))
            for zone in line.api.get("/plans/SALOON").json()["zones"]:
                line.measure(parts[-1], zone["name"], chance.uniform(-0.3, 1.0), master=master)
        if chance.random() < 0.2:
            line.try_to_decide(chance.choice(parts), "accept")
        if chance.random() < 0.5:
            line.catch_up()
        standard, change = _some_change(chance)
        before = leaving()
        if standard == "/release-rules":
            told = line.api.post("/release-rules/preview", json=change).json()
            line.set_rules(**change)
        else:
            told = what_if(line, standard, **change)
            assert try_to_save(line, standard, **change).is_success == (not told["refusal"])
        after = leaving()
        happened = {"held": sorted(before - after), "released": sorted(after - before)}
        assert told["bodies"] == happened, (step, standard, change)
        moved = {way: count + len(happened[way]) for way, count in moved.items()}
    assert all(moved.values())
