from datetime import UTC, datetime, timedelta

import pytest

from tests.support.bodies import add_order, add_plan, body, decide, events, measure, release
from tests.support.readings import add_master, created, grey, grey_off_by, problem


def relabel(api, inspection, **labels):
    change = {"reason": "Mislabelled", **labels}
    return api.post(f"/inspections/{inspection['id']}/relabel", json=change)


def lots(api):
    return {lot["batch"]: lot["passed"] + lot["failed"] for lot in api.get("/lots").json()["items"]}


@pytest.fixture
def shop(api):
    add_master(api), add_plan(api)
    return api


def test_a_fail_goes_to_the_right_body_with_its_time(shop, paintqc, database_url):
    for part, off in (("VIN1", 0.1), ("VIN2", 0.3)):
        measure(shop, "wing", off, 1, part=part), measure(shop, "bumper", off + 0.1, 2, part=part)
    stray = measure(shop, "wing", 9, 30, station="repair")
    right = created(relabel(shop, stray, part="VIN2", zone="Bumper", batch="LOT-2"))

    kept = ("measured_at", "timing", "reading", "station", "verdict")
    assert [right[name] for name in kept] == [stray[name] for name in kept]
    assert (right["zone"], right["relabelled_from"]) == ("bumper", stray["id"])
    assert shop.get(f"/inspections/{stray['id']}").json()["void"]["replaced_by"] == right["id"]
    assert [release(shop, part)["may_leave"] for part in ("VIN1", "VIN2")] == [True, False]
    assert lots(shop) == {"LOT-1": 4, "LOT-2": 1}
    [entry] = shop.get("/audit", params={"action": "inspection.relabelled"}).json()["items"]
    assert (entry["detail"]["from"]["part"], entry["detail"]["to"]["part"]) == ("VIN1", "VIN2")
    assert paintqc("verify", "--database-url", database_url).status == 0


def test_a_reading_against_the_wrong_master_is_judged_by_the_right_one(shop):
    add_master(shop, "LIGHT", grey(60)), add_order(shop, master="LIGHT")
    wrong = measure(shop, "wing", reading=grey(60.1))
    right = created(relabel(shop, wrong, master="LIGHT"))
    assert (wrong["verdict"], right["verdict"]) == ("invalid", "pass")
    assert [each["kind"] for each in body(shop)["cautions"]] == []
    assert created(relabel(shop, right, part=None, zone=None))["part"] is None


def test_no_fail_or_hold_is_lifted_by_it_even_for_one_event(shop):
    measure(shop, "wing", 0.1), measure(shop, "bumper", 0.2)
    failed = measure(shop, "wing", 9)
    created(relabel(shop, failed, batch="LOT-2"))
    passed = measure(shop, "wing", 0.3)
    created(decide(shop, passed, "reject"))
    created(relabel(shop, created(relabel(shop, passed, batch="LOT-2")), batch="LOT-3"))
    flips = [event["may_leave"] for event in events(shop, "release.changed")]
    assert flips == [True, False, True, False]
    assert "Rejected" in release(shop)["reasons"][0]


def test_an_old_pass_does_not_become_the_latest_however_it_was_dated(shop):
    now = datetime.now(UTC)
    datings = {
        "by the server": {},
        "in the future": {"measured_at": (now + timedelta(hours=3)).isoformat()},
        "by its day": {"measured_at": (now - timedelta(hours=3)).isoformat(), "timing": "date"},
    }
    for part, dating in datings.items():
        old = measure(shop, "wing", 0.1, part=part, **dating)
        measure(shop, "wing", 9, part=part), measure(shop, "bumper", 0.2, part=part)
        old = created(relabel(shop, old, batch="LOT-2"))
        assert release(shop, part)["verdict"] == "fail", part
        add_order(shop, part, new_cycle=True), measure(shop, "bumper", 0.3, part=part)
        created(relabel(shop, old, batch="LOT-3"))
        assert release(shop, part)["verdict"] == "incomplete", part


def test_a_refused_one_changes_nothing(shop):
    stored = measure(shop, "wing", reading=grey_off_by(0.1))
    before = [shop.get(path).json() for path in ("/inspections", "/events", "/audit", "/lots")]
    for labels in ({}, {"zone": "WING"}, {"zone": "roof"}, {"master": "NONE"}, {"batch": None}):
        problem(relabel(shop, stored, **labels), 422)
    assert [shop.get(p).json() for p in ("/inspections", "/events", "/audit", "/lots")] == before
    created(relabel(shop, stored, zone="bumper"))
    assert "voided" in problem(relabel(shop, stored, zone="bumper"), 409)
