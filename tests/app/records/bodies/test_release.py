from tests.support.bodies import add_plan, body, decide, decide_body, measure, release, void
from tests.support.readings import add_master, created, problem


def may_leave(api):
    """The answer, which the list of bodies must give too."""
    [listed] = api.get("/bodies").json()["items"]
    assert listed["may_leave"] == release(api)["may_leave"]
    return listed["may_leave"]


def measure_both(api, wing=0.0, bumper=0.0):
    return measure(api, "wing", wing), measure(api, "bumper", bumper)


def test_only_a_known_and_passing_body_leaves_without_a_decision(line):
    assert release(line)["may_leave"] is False
    measure(line, "wing")
    assert release(line)["reasons"] == ["Zone 'bumper' has not been measured"]
    measure(line, "bumper")
    assert (may_leave(line), release(line)["reasons"]) == (True, [])


def test_an_acceptance_covers_what_was_seen_and_never_a_later_failing_reading(api):
    add_master(api)
    add_plan(api)
    measure_both(api, 1, -1)
    created(decide_body(api, "accept"))
    assert (may_leave(api), release(api)["verdict"]) == (True, "fail")
    assert "Accepted by admin: Seen in the booth" in release(api)["reasons"][0]
    measure(api, "bumper", -1)
    assert may_leave(api) is False


def test_a_decision_on_a_body_that_has_moved_on_is_refused(line):
    measure_both(line, 1, -1)
    seen = body(line)["revision"]
    measure(line, "bumper", -5)
    assert "Look at it again" in problem(decide_body(line, "accept", based_on=seen), 409)


def test_an_acceptance_does_not_cover_a_failure_that_a_void_brings_back(line):
    measure_both(line, 1, 5)
    repaint = measure(line, "bumper", -1)
    created(decide_body(line, "accept"))
    created(void(line, repaint))
    assert may_leave(line) is False


def test_accepting_an_inspection_covers_its_zone_but_not_its_neighbours(line):
    _, bumper = measure_both(line, 1, 1.5)
    created(decide(line, bumper, "accept"))
    assert may_leave(line) is True
    measure(line, "wing", -1)
    [reason] = release(line)["reasons"]
    assert "does not match" in reason


def test_missing_evidence_is_waived_only_in_so_many_words(line):
    measure(line, "wing")
    assert "accept_incomplete" in problem(decide_body(line, "accept"), 409)
    created(decide_body(line, "accept", accept_incomplete=True))
    assert (may_leave(line), release(line)["verdict"]) == (True, "incomplete")
    measure(line, "bumper", 5)
    assert may_leave(line) is False


def test_a_rejected_body_stays_whatever_is_measured_until_someone_decides_again(line):
    measure_both(line)
    created(decide_body(line, "reject"))
    measure_both(line)
    assert release(line)["reasons"] == ["Rejected by admin: Seen in the booth"]
    assert may_leave(line) is False
    created(decide_body(line, "accept"))
    assert may_leave(line) is True


def test_rework_holds_a_body_until_its_zones_are_measured_after_the_decision(line):
    measure_both(line)
    assert "no zone 'roof'" in problem(decide_body(line, "rework", zones=["roof"]), 422)
    assert created(decide_body(line, "rework"))["zones"] == ["wing", "bumper"]
    measure(line, "wing")
    measure(line, "bumper", measured_at=body(line)["zones"][1]["latest"]["measured_at"])
    assert "not measured since: Zone 'bumper'" in release(line)["reasons"][0]
    measure(line, "bumper")
    assert may_leave(line) is True
    created(decide_body(line, "rework", zones=["wing"]))
    assert may_leave(line) is False
    measure(line, "wing")
    assert may_leave(line) is True


def test_rejecting_a_passing_inspection_holds_its_body(line):
    wing, _ = measure_both(line)
    created(decide(line, wing, "reject"))
    assert (may_leave(line), release(line)["verdict"]) == (False, "pass")
    created(decide(line, wing, "accept"))
    assert may_leave(line) is True
