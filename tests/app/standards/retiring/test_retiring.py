from datetime import UTC, datetime

from tests.support.bodies import add_order, add_plan, add_profile, measure, plan, release
from tests.support.readings import TOLERANCE, add_master, created, inspect, problem

WHY = {"reason": "It has ended"}


def listed(api, kind, **query):
    key = {"masters": "code", "plans": "model", "profiles": "name"}[kind]
    return [each[key] for each in api.get(f"/{kind}", params=query).json()["items"]]


def test_what_is_retired_leaves_every_list_and_can_be_brought_back(api):
    add_master(api), add_plan(api), add_profile(api)
    for kind, name in (("masters", "GREY"), ("plans", "SALOON"), ("profiles", "painted")):
        etag = api.get("/catalogue").headers["etag"]
        for _ in range(2):
            retired = api.post(f"/{kind}/{name}/retire", json=WHY).json()
        assert (retired["retired"], retired["version"]) == (True, 2)
        assert (listed(api, kind), listed(api, kind, retired=True)) == ([], [name])
        assert api.get("/catalogue", headers={"If-None-Match": etag}).json()[kind] == {}
        assert api.get(f"/{kind}/{name}").json() == retired

        assert "retired" not in api.post(f"/{kind}/{name}/restore", json=WHY).json()
        assert (listed(api, kind), listed(api, kind, retired=True)) == ([name], [])
        trail = api.get("/audit", params={"subject": name}).json()["items"][:2]
        assert [(entry["action"], entry["detail"]["comment"]) for entry in trail] == [
            (f"{kind[:-1]}.{done}", WHY["reason"]) for done in ("restored", "retired")
        ]


def test_a_reading_from_before_the_retirement_counts_and_a_later_one_is_kept_as_invalid(api):
    add_master(api), add_plan(api)
    measure(api, "wing", 0.1)
    spooled_at = datetime.now(UTC).isoformat()
    api.post("/masters/GREY/retire", json=WHY), api.post("/plans/SALOON/retire", json=WHY)
    assert not release(api)["may_leave"]

    late = measure(api, "bumper", 0.2, measured_at=spooled_at)
    assert (late["verdict"], late["master_version"]) == ("pass", 1)
    assert release(api)["may_leave"]
    after = inspect(api)
    assert (after["verdict"], after["reasons"]) == ("invalid", ["The master 'GREY' is retired"])


def test_what_is_retired_is_not_changed_ordered_or_newly_used(sqlite_api):
    api = sqlite_api
    master = add_master(api)
    add_profile(api), add_master(api, "OTHER")
    api.post("/masters/GREY/retire", json=WHY), api.post("/profiles/painted/retire", json=WHY)
    change = {"based_on": 2, "name": "Another"}
    assert "Restore it" in problem(api.post("/masters/GREY/versions", json=change), 409)
    again = {name: master[name] for name in ("code", "name", "readings", "tolerance")}
    assert "restore it" in problem(api.post("/masters", json=again), 409)
    order = {"part": "VIN1", "model": "SALOON", "master": "GREY"}
    assert "retired" in problem(api.post("/orders", json=order), 422)
    change = {"based_on": 1, "profile": "painted"}
    assert "retired" in problem(api.post("/masters/OTHER/versions", json=change), 422)
    problem(api.post("/masters/NONE/retire", json=WHY), 404)
    problem(api.post("/masters/OTHER/retire", json={"reason": " "}), 422)
    add_order(api, master="OTHER")


def test_a_profile_outlives_its_users_and_they_come_back_under_its_limits_of_today(sqlite_api):
    api = sqlite_api
    add_profile(api), add_master(api, tolerance=None, profile="painted")
    add_plan(api, **plan(tolerance="painted"))
    refusal = problem(api.post("/profiles/painted/retire", json=WHY), 409)
    assert "the master 'GREY', the plan for 'SALOON'" in refusal
    api.post("/masters/GREY/retire", json=WHY), api.post("/plans/SALOON/retire", json=WHY)
    tighter = {"based_on": 1, "tolerance": TOLERANCE | {"average": 0.7}}
    created(api.post("/profiles/painted/versions", json=tighter))
    assert api.post("/profiles/painted/retire", json=WHY).is_success
    assert "Restore that first" in problem(api.post("/masters/GREY/restore", json=WHY), 409)

    api.post("/profiles/painted/restore", json=WHY)
    master = api.post("/masters/GREY/restore", json=WHY).json()
    [pair] = api.post("/plans/SALOON/restore", json=WHY).json()["neighbours"]
    for user in (master, pair):
        assert (user["tolerance"]["average"], user["profile_version"]) == (0.7, 4)
