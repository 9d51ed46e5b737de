from tests.support.readings import problem


def test_rules_are_versioned_and_audited(api):
    def put(**rules):
        return api.put("/release-rules", json=rules)

    assert api.get("/release-rules").json()["version"] == 0
    assert [put(hold_on=[], based_on=0).json()["version"], put(hold_on=[]).json()["version"]] == [
        1,
        1,
    ]
    second = put(hold_on=["simulated", "retested", "simulated"], max_retests=0).json()
    assert (second["hold_on"], second["max_retests"]) == (["retested", "simulated"], 0)
    assert "at version 2" in problem(put(hold_on="all", based_on=1), 409)
    assert "look-alike-part" in problem(put(hold_on=["lookalike"]), 422)
    for wrong in ({"hold_on": "none"}, {"max_retests": 1.5}, {"max_age_days": 0}, {"retests": 2}):
        problem(put(**{"hold_on": "all"} | wrong), 422)
    assert api.get("/release-rules").json() == second
    assert [each["version"] for each in api.get("/release-rules/versions").json()["items"]] == [
        2,
        1,
    ]
    audited = api.get("/audit", params={"action": "release-rules.set"}).json()["items"]
    assert [each["detail"]["to"]["max_retests"] for each in audited] == [0, None]
