from tests.support.bodies import add_plan, add_profile, measure, plan
from tests.support.processes import bearer
from tests.support.readings import (
    TOLERANCE,
    add_master,
    add_token,
    created,
    grey,
    grey_off_by,
    inspect,
    inspection,
    problem,
)

TIGHT = {"average": 0.5, "maximum": 0.5}


def change(api, tolerance=TIGHT, based_on=1):
    body = {"based_on": based_on, "tolerance": tolerance}
    return api.post("/profiles/painted/versions", json=body)


def pins(result):
    names = ("verdict", "tolerance_from", "master_version", "profile", "profile_version")
    return tuple(result[name] for name in names)


def test_a_change_reaches_every_master_and_plan_that_shares_the_profile(api):
    first = add_profile(api)
    add_master(api, tolerance=None, profile="painted")
    add_master(api, "OWN")
    add_plan(api, **plan(tolerance="painted"))
    add_plan(api, "OWN")
    before = inspect(api, grey_off_by(1))
    second = created(change(api))

    assert pins(before) == ("pass", "master", 1, "painted", 1)
    assert pins(inspect(api, grey_off_by(1))) == ("fail", "master", 2, "painted", 2)
    assert api.get(f"/inspections/{before['id']}").json() == before
    [pair] = api.get("/plans/SALOON/versions/2").json()["neighbours"]
    assert (pair["tolerance"]["average"], pair["profile_version"]) == (0.5, 2)
    assert [api.get(f"/{kind}/OWN").json()["version"] for kind in ("masters", "plans")] == [1, 1]
    assert api.get("/profiles/painted/versions").json()["items"] == [second, first]
    assert api.get("/profiles").json()["items"] == [second]
    actions = [entry["action"] for entry in api.get("/audit").json()["items"]]
    assert actions[:3] == ["plan.changed", "master.changed", "profile.changed"]


def test_two_people_cannot_overwrite_each_other(sqlite_api):
    add_profile(sqlite_api)
    assert "Nothing differs" in problem(change(sqlite_api, TOLERANCE), 422)
    created(change(sqlite_api))
    assert "version 2" in problem(change(sqlite_api, {"average": 9, "maximum": 9}), 409)
    problem(sqlite_api.post("/profiles", json={"name": "painted", "tolerance": TIGHT}), 409)


def test_a_change_that_would_break_a_master_is_refused_whole(sqlite_api):
    add_profile(sqlite_api)
    add_master(sqlite_api, tolerance=None, profile="painted")
    needs_spectra = TOLERANCE | {"limits": [{"quantity": "metamerism_a", "upper": 1}]}
    assert "'GREY'" in problem(change(sqlite_api, needs_spectra), 422)
    assert sqlite_api.get("/profiles/painted").json()["version"] == 1


def test_a_station_may_name_only_a_profile_that_the_master_allows(api):
    add_profile(api, "repair", average=2.5, maximum=3)
    add_profile(api, "anything goes", average=99, maximum=99)
    add_master(api, allowed_profiles=["repair"])
    station = bearer(add_token(api, "station"))

    def send(profile):
        body = inspection(grey_off_by(2), profile=profile)
        return api.post("/inspections", json=body, headers=station)

    assert pins(created(send("repair"))) == ("pass", "request", 1, "repair", 1)
    assert pins(created(send(None))) == ("fail", "master", 1, None, None)
    for refused in ("anything goes", "unknown"):
        assert "it allows repair" in problem(send(refused), 422)


def test_naming_the_masters_profile_does_not_get_round_a_zones_limits(sqlite_api):
    add_profile(sqlite_api)
    add_master(sqlite_api, tolerance=None, profile="painted")
    add_plan(sqlite_api, zones=[{"name": "wing", "tolerance": TIGHT}, {"name": "bumper"}])
    assert measure(sqlite_api, "bumper", 1, profile="painted")["verdict"] == "pass"
    body = inspection(model="SALOON", zone="wing", profile="painted")
    assert "does not allow" in problem(sqlite_api.post("/inspections", json=body), 422)


def test_a_master_has_a_tolerance_or_a_profile_and_can_change_between_them(sqlite_api):
    add_profile(sqlite_api)
    new = {"code": "GREY", "name": "Grey", "reading": grey()}
    for fields, named in (
        ({}, "needs a tolerance"),
        ({"tolerance": TIGHT, "profile": "painted"}, "not both"),
        ({"profile": "unknown"}, "no profile named"),
        ({"tolerance": TIGHT, "allowed_profiles": ["unknown"]}, "no profile named"),
    ):
        assert named in problem(sqlite_api.post("/masters", json=new | fields), 422)
    add_master(sqlite_api, tolerance=None, profile="painted")
    own = {"based_on": 1, "tolerance": TOLERANCE}
    assert created(sqlite_api.post("/masters/GREY/versions", json=own))["profile"] is None
    created(change(sqlite_api))
    assert sqlite_api.get("/masters/GREY").json()["version"] == 2
