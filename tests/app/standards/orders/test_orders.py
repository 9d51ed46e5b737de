import pytest

from tests.support.bodies import add_order, add_plan, body, events, measure, release
from tests.support.readings import add_master, problem


@pytest.fixture
def api(api):
    add_master(api)
    add_master(api, "SILVER")
    add_plan(api)
    return api


def test_an_order_fills_in_the_model_and_catches_a_wrong_colour(api):
    add_order(api)
    assert measure(api, "wing", model=None)["model"] == "SALOON"
    wrong = measure(api, "bumper", master="SILVER")
    assert wrong["verdict"] == "invalid"
    assert wrong["reasons"] == ["Wrong colour: the order is for 'GREY', not 'SILVER'"]
    assert api.get(f"/inspections/{wrong['id']}").json() == wrong
    assert "Wrong model" in measure(api, "bumper", model="VAN")["reasons"][0]
    assert release(api)["may_leave"] is False
    measure(api, "bumper")
    assert release(api)["may_leave"] is True


def test_an_order_that_comes_after_the_readings_still_catches_a_wrong_colour(api):
    measure(api, "wing")
    measure(api, "bumper")
    add_order(api, master="SILVER")
    assert "Wrong colour" in release(api)["reasons"][0]
    add_order(api)
    assert [e["verdict"] for e in events(api, "body.judged")] == ["pass", "incomplete", "pass"]
    [entry] = api.get("/audit?action=order.changed").json()["items"]
    assert (entry["detail"]["from"]["master"], entry["detail"]["to"]["master"]) == (
        "SILVER",
        "GREY",
    )


def test_repeating_closing_and_listing(api):
    first = add_order(api, "A/1", batch="LOT-1")
    assert add_order(api, "A/1", batch="LOT-1") == api.get("/orders/A/1").json() == first
    assert body(api, "A/1")["revision"] == 1
    add_order(api, "B")
    assert api.delete("/orders/A/1").json()["open"] is False
    assert list(api.get("/catalogue").json()["orders"]) == ["B"]
    assert measure(api, "wing", part="A/1", master="SILVER")["verdict"] == "invalid"
    page = api.get("/orders?limit=1").json()
    rest = api.get("/orders", params={"after": page["next"]}).json()
    assert [order["part"] for order in page["items"] + rest["items"]] == ["A/1", "B"]

    order = {"part": "C", "model": "SALOON", "master": "GREY"}
    for fields, named in (
        ({"master": "RED"}, "no master with the code 'RED'"),
        ({"zone_masters": {"wing": "RED"}}, "no master with the code 'RED'"),
        ({"zone_masters": {"roof": "SILVER"}}, "no zone 'roof'"),
    ):
        assert named in problem(api.post("/orders", json=order | fields), 422)
    problem(api.get("/orders/C"), 404)
