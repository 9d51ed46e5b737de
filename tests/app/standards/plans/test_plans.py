import pytest

from tests.support.bodies import add_plan, add_profile, measure, plan
from tests.support.readings import TOLERANCE, add_master, created, inspection, problem


def pairs(*zones, tolerance=TOLERANCE):
    return {"neighbours": [{"zones": pair, "tolerance": tolerance} for pair in zones]}


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"zones": []}, "at least 1"),
        (plan(("wing", "door", "wing")), "'wing' is repeated"),
        (pairs(["wing", "roof"]), "unknown zone, 'roof'"),
        (pairs(["wing", "wing"]), "its own neighbour"),
        (pairs(["wing", "bumper"], ["bumper", "wing"]), "are repeated"),
        (pairs(["wing", "bumper"], tolerance={"average": -1, "maximum": 2}), "greater than 0"),
        (pairs(["wing", "bumper"], tolerance="unknown"), "no profile named 'unknown'"),
        ({"zones": [{"name": "wing", "position": {"x": 2, "y": 0}}]}, "position.x"),
    ],
)
def test_a_bad_plan_gets_a_clear_error(module_api, fields, named):
    response = module_api.post("/plans", json={"model": "SALOON", **plan(), **fields})
    assert named in problem(response, 422)
    assert module_api.get("/plans").json()["items"] == []


def test_a_change_is_a_new_version_and_a_stale_one_is_refused(api):
    first = add_plan(api)
    change = {"based_on": 1, **plan(("roof", "wing"))}
    second = created(api.post("/plans/SALOON/versions", json=change))
    assert [zone["name"] for zone in second["zones"]] == ["roof", "wing"]
    assert api.get("/plans/SALOON/versions").json()["items"] == [second, first]
    assert "version 2" in problem(api.post("/plans/SALOON/versions", json=change), 409)
    problem(api.post("/plans", json={"model": "SALOON", **plan()}), 409)


def test_a_zone_is_judged_by_its_own_tolerance_or_profile(sqlite_api):
    add_master(sqlite_api)
    add_profile(sqlite_api, "add-on", average=3, maximum=3)
    zones = [
        {"name": "wing", "tolerance": {"average": 0.5, "maximum": 1}},
        {"name": "bumper", "tolerance": "add-on"},
        {"name": "roof"},
    ]
    add_plan(sqlite_api, zones=zones)
    results = [measure(sqlite_api, zone["name"], 2) for zone in zones]
    assert [
        (r["average"]["limit"], r["tolerance_from"], r["profile"], r["plan_version"])
        for r in results
    ] == [(0.5, "zone", None, 1), (3, "zone", "add-on", 1), (1.4, "master", None, 1)]


def test_a_zone_outside_the_plan_is_refused_unless_it_was_in_it_when_measured(api):
    add_master(api)
    first = add_plan(api)
    created(api.post("/plans/SALOON/versions", json={"based_on": 1, **plan(["wing"])}))
    refused = api.post("/inspections", json=inspection(model="SALOON", zone="bumper"))
    assert "no zone 'bumper', only wing" in problem(refused, 422)
    assert measure(api, "bumper", measured_at=first["created_at"])["plan_version"] == 1
