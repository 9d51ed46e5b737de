from datetime import timedelta

import pytest

from app.core.schema import utc_now
from app.records.bodies import search
from tests.support.bodies import add_order, add_plan, decide_body, measure, void
from tests.support.readings import add_master, created, grey


@pytest.fixture
def shop(api):
    add_master(api), add_plan(api)
    return api


def paint(api, part, wing, bumper, **fields):
    return measure(api, "wing", wing, part=part, **fields), measure(
        api, "bumper", bumper, part=part, **fields
    )


def overview(api):
    return api.get("/overview").json()


def held(api):
    return {body["part"]: body["release_reasons"][0] for body in overview(api)["held_bodies"]}


def test_ten_of_ten_fail_on_harmony_though_every_reading_passes(shop):
    for number in range(10):
        paint(shop, f"VIN{number}", 1 + number / 100, -1 - number / 100)
    found = overview(shop)
    [colour] = found["colours"]
    assert (found["state"], colour["state"]) == ("out_of_colour", "out_of_colour")
    assert colour["reason"].startswith("10 of the last 10 bodies failed on harmony")
    for counts in (found["day"], colour["day"], shop.get("/yield").json()["total"]):
        assert counts["first_pass_yield"] == 1
        assert counts["bodies"] == {
            "first_time_through": 0,
            "judged": 10,
            "passed": 0,
            "undecided": 0,
        }
    assert list(held(shop)) == [f"VIN{number}" for number in reversed(range(10))]
    assert all("does not match" in why for why in held(shop).values())


def test_every_held_body_is_listed_with_why(shop, monkeypatch):
    for number, part in enumerate(("good", "rejected", "scrapped")):
        add_order(shop, part), paint(shop, part, 0.1 + number / 10, 0.15 + number / 10)
    created(decide_body(shop, "reject", "rejected"))
    measure(shop, "wing", 12.9, minute=1, part="old")
    measure(shop, "wing", reading=grey(faults=["Tilted"]), minute=2, part="old")
    measure(shop, "wing", 0.5, part="begun")
    created(void(shop, measure(shop, "wing", 7, part="misread")))
    expected = {"rejected": "Rejected by", "old": "out of tolerance", "begun": "not been measured"}
    for few_open_orders in (5000, 1):
        monkeypatch.setattr(search, "_FEW_OPEN_ORDERS", few_open_orders)
        bodies = overview(shop)["held_bodies"]
        assert [body["part"] for body in bodies] == list(expected)
        assert all(expected[each["part"]] in str(each["release_reasons"]) for each in bodies)


def test_each_paint_cycle_counts_once_in_the_shift_that_began_it(shop):
    add_order(shop, "again"), paint(shop, "again", 0.1, 0.2)
    add_order(shop, "again", new_cycle=True), paint(shop, "again", 0.3, 0.4)
    earlier = (utc_now() - timedelta(hours=9)).isoformat()
    paint(shop, "reworked", 9, 0.5, measured_at=earlier)
    measure(shop, "wing", 0.6, part="reworked")
    mistake, _ = paint(shop, "misread", 8, 0.7)
    created(void(shop, mistake))
    measure(shop, "wing", 0.8, part="misread")
    measure(shop, "wing", 0.9, part="begun")

    found = overview(shop)
    day = found["day"]
    assert day["bodies"] == {"first_time_through": 0.75, "judged": 4, "passed": 3, "undecided": 1}
    assert (day["first_attempts"], day["retests"]) == (9, 1)
    first = next(shift for shift in found["shifts"] if shift["first_attempts"])
    assert (first["bodies"]["judged"], first["bodies"]["passed"]) == (1, 0)
    assert shop.get("/yield", params={"station": "line"}).json()["total"]["bodies"] is None
