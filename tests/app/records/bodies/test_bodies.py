import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.rules import roll_up
from tests.support.bodies import add_order, add_plan, body, events, measure, plan, release, void
from tests.support.readings import TOLERANCE, add_master, created, grey, grey_off_by, problem


def zone_verdicts(api):
    return [zone["verdict"] for zone in body(api)["zones"]]


def test_two_panels_that_pass_on_opposite_sides_fail_the_body(api):
    add_master(api)
    add_plan(api)
    measure(api, "wing", 1.0)
    measure(api, "bumper", -1.0)

    found = body(api)
    [pair] = found["neighbours"]
    assert [zone["latest"]["verdict"] for zone in found["zones"]] == ["pass", "pass"]
    assert (found["verdict"], pair["verdict"], found["may_leave"]) == ("fail", "fail", False)
    assert pair["result"]["average"]["value"] == pytest.approx(2.0)
    assert "'bumper' does not match 'wing'" in found["reasons"][0]
    assert "too dark" in found["reasons"][0]


def test_harmony_uses_the_mean_of_both_panels_weights(line):
    measure(line, "wing", reading=grey(at={"45": [50, 1, 0]}))
    measure(line, "bumper", reading=grey(at={"45": [50, 0, 0]}))
    at_15 = body(line)["neighbours"][0]["result"]["angles"][1]
    # With no flop between 15° and 25°, SC is 0.014 C45 + 0.27 and SH is 0.004 C45 + 0.30, and
    # each becomes their mean: 0.294 for C45 = 1, and 0.285 for C45 = 0.
    assert at_15["s_c"] == pytest.approx((0.294 + 0.285) / 2)


def test_a_missing_or_invalid_zone_never_lets_a_body_pass(line):
    measure(line, "wing")
    assert (body(line)["verdict"], zone_verdicts(line)) == ("incomplete", ["pass", "missing"])
    measure(line, "bumper")
    assert body(line)["verdict"] == "pass"
    measure(line, "bumper", reading=grey(faults=["Tilted"]))
    assert (body(line)["verdict"], zone_verdicts(line)) == ("incomplete", ["pass", "invalid"])


def test_a_repaint_keeps_its_history_and_each_change_of_verdict_is_an_event(line):
    measure(line, "wing", minute=1)
    measure(line, "bumper", 3, minute=2)
    measure(line, "bumper", 2.5, minute=3)
    measure(line, "bumper", 0.2, minute=4)
    found = body(line)
    bumper = found["zones"][1]
    assert (found["verdict"], found["retested"], bumper["first_verdict"]) == ("pass", True, "fail")
    assert [attempt["verdict"] for attempt in bumper["attempts"]] == ["fail", "fail", "pass"]
    changes = [(e["previous_verdict"], e["verdict"]) for e in events(line, "body.judged")]
    assert changes == [("incomplete", "fail"), ("fail", "pass")]


def test_concurrent_and_out_of_order_zones_give_the_same_verdict(api):
    add_master(api)
    add_plan(api, **plan(("wing", "door", "bumper")))
    stories = {
        "pass": [("wing", 3, 1), ("door", 0, 2), ("bumper", -1, 3), ("wing", 0.5, 4)],
        "fail": [("wing", 0, 1), ("door", 1, 2), ("bumper", 1, 3), ("bumper", -1, 4)],
        "incomplete": [("wing", 3, 1), ("wing", 0, 2), ("door", 0, 3)],
    }
    uploads = [
        (f"{verdict}-{n}", *step)
        for verdict, story in stories.items()
        for n in range(4)
        for step in story
    ]
    random.Random(5).shuffle(uploads)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda upload: measure(api, *upload[1:], part=upload[0]), uploads))

    expected = {part: part.split("-")[0] for part, *_ in uploads}
    listed = {item["part"]: item["verdict"] for item in api.get("/bodies").json()["items"]}
    announced = {event["part"]: event["verdict"] for event in events(api, "body.judged")}
    assert listed == expected == {part: body(api, part)["verdict"] for part in expected}
    assert dict.fromkeys(expected, "incomplete") | announced == expected


def test_of_two_readings_at_one_moment_the_worse_stands(line):
    measure(line, "wing", 3, minute=1)
    measure(line, "wing", 0, minute=1)
    assert zone_verdicts(line)[0] == "fail"


def test_a_fast_clock_does_not_mask_a_later_reading(line):
    measure(line, "wing", 0, measured_at="2199-01-01T00:00:00Z")
    measure(line, "wing", 3)
    assert zone_verdicts(line)[0] == "fail"


def test_voiding_the_latest_reading_brings_back_the_one_before(line):
    measure(line, "wing")
    measure(line, "bumper", 3)
    created(void(line, measure(line, "bumper")))
    assert body(line)["verdict"] == "fail"
    assert [event["verdict"] for event in events(line, "body.judged")] == ["fail", "pass", "fail"]


def test_panels_from_different_instrument_classes_are_not_compared(line):
    booth = grey(instrument_class="cs2000")
    created(line.post("/masters/GREY/versions", json={"based_on": 1, "reading": booth}))
    measure(line, "wing")
    measure(line, "bumper", reading=booth)
    found = body(line)
    assert (found["verdict"], found["neighbours"][0]["verdict"]) == ("incomplete", "invalid")
    assert "one kind of instrument" in found["reasons"][0]


def test_two_colours_pass_only_when_they_were_ordered(line):
    add_master(line, "BLACK", grey(10))
    measure(line, "wing")
    measure(line, "bumper", reading=grey(10), master="BLACK")
    assert body(line)["verdict"] == "incomplete"
    add_order(line, zone_masters={"bumper": "BLACK"})
    found = body(line)
    assert (found["verdict"], found["neighbours"][0]["verdict"]) == ("pass", "skipped")


def test_a_body_without_a_plan_can_fail_but_not_pass(line):
    measure(line, "wing", model="VAN")
    assert body(line)["verdict"] == "incomplete"
    assert "no plan for the model 'VAN'" in body(line)["reasons"][0]
    measure(line, "wing", 3, model="VAN")
    assert body(line)["verdict"] == "fail"


def test_a_plan_change_reaches_a_body_with_its_next_reading(line):
    measure(line, "wing", 0.5)
    measure(line, "bumper", -0.5)
    stricter = plan(("wing", "bumper", "roof"), {"average": 0.8, "maximum": 0.8})
    created(line.post("/plans/SALOON/versions", json={"based_on": 1, **stricter}))
    assert (body(line)["verdict"], body(line)["plan_version"]) == ("pass", 1)
    measure(line, "roof", -0.5)
    [listed] = line.get("/bodies").json()["items"]
    assert (listed["verdict"], listed["plan_version"]) == ("fail", 2)


def test_a_failing_zone_still_counts_after_it_left_the_plan(line):
    measure(line, "bumper", 3)
    created(line.post("/plans/SALOON/versions", json={"based_on": 1, **plan(["wing"])}))
    measure(line, "wing")
    found = body(line)
    assert found["verdict"] == "fail"
    assert [(z["name"], z["planned"]) for z in found["zones"]] == [
        ("wing", True),
        ("bumper", False),
    ]


def test_leaving_out_the_model_does_not_dodge_a_zones_own_limits(line):
    zones = [{"name": "wing", "tolerance": TOLERANCE | {"average": 0.5}}, {"name": "bumper"}]
    add_plan(line, "COUPE", zones=zones)
    assert measure(line, "wing", 1, model=None)["verdict"] == "pass"
    measure(line, "bumper", 1, model="COUPE")
    assert (body(line)["verdict"], zone_verdicts(line)) == ("incomplete", ["invalid", "pass"])


def test_a_part_with_too_many_readings_to_look_at_does_not_pass(line, monkeypatch):
    monkeypatch.setattr(roll_up, "MAX_ATTEMPTS", 2)
    for zone in ("wing", "bumper", "wing"):
        measure(line, zone)
    assert body(line)["verdict"] == "incomplete"


def test_names_with_slashes_simulated_bodies_and_paging(api):
    add_master(api)
    add_plan(api)
    measure(api, "wing", minute=1, part="A/1", reading=grey_off_by(3, simulated=True))
    measure(api, "wing", minute=2, part="B")
    add_order(api, "ORDERED ONLY")

    assert body(api, "A/1")["simulated"] is release(api, "A%2F1")["simulated"] is True
    first = api.get("/bodies?limit=1").json()
    second = api.get("/bodies", params={"limit": 1, "after": first["next"]}).json()
    assert [item["part"] for item in first["items"] + second["items"]] == ["B", "A/1"]
    assert second["next"] is None
    assert api.get("/bodies?verdict=fail").json()["items"] == second["items"]
    problem(api.get("/bodies/UNKNOWN"), 404)


def test_a_simulated_pass_does_not_replace_a_real_reading(line):
    measure(line, "wing")
    measure(line, "bumper", 5)
    simulated = measure(line, "bumper", reading=grey(simulated=True))
    assert (body(line)["verdict"], release(line)["may_leave"]) == ("incomplete", False)
    assert "is simulated, and cannot replace" in body(line)["reasons"][0]
    void(line, simulated)
    assert body(line)["verdict"] == "fail"
