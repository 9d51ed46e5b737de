"""Only production makes bodies and counts for the line. Suppliers stay apart."""

import pytest

from app.analysis.trends.watching import catch_up_drift_alarms
from tests.app.records.fields.test_fields import define
from tests.support.bodies import add_order, add_plan, add_profile, measure, release
from tests.support.gate import fresh
from tests.support.readings import add_master, created, inspect, problem


@pytest.fixture
def plant(api):
    add_profile(api, "bought", average=3, maximum=4)
    add_master(api, purpose_profiles={"incoming": "bought"}), add_plan(api)
    define(api, "supplier", kind="choice")
    return api


def deliver(api, supplier, off_by=0.2, **labels):
    labels = {"part": "0001", "zone": "bumper", "batch": "L1"} | labels
    return inspect(api, fresh(off_by), purpose="incoming", fields={"supplier": supplier}, **labels)


def test_suppliers_like_named_parts_and_lots_never_merge(plant, paintqc):
    add_order(plant, "0001")
    for zone in ("wing", "bumper"):
        measure(plant, zone, reading=fresh(), part="0001", batch="L2")
    first, second = deliver(plant, "ACME", 9), deliver(plant, "Bolt", 2)
    assert (first["verdict"], second["verdict"], second["profile"]) == ("fail", "pass", "bought")
    assert release(plant, "0001")["may_leave"]
    assert "ACME, Bolt" in problem(plant.get("/lots/L1"), 409)
    lots = [plant.get(f"/lots/L1?{q}").json() for q in ("supplier=acme", "field.supplier=Bolt")]
    assert [(lot["verdict"], lot["superseded"]) for lot in lots] == [("fail", 0), ("pass", 0)]
    deliver(plant, "ACME")
    assert plant.get("/lots/L1?supplier=ACME").json()["superseded_fails"] == 1
    deliver(plant, "ACME", 9, batch="L2")
    assert plant.get("/lots/L2").json()["verdict"] == "pass"
    plant.post(f"/inspections/{second['id']}/fields", json={"fields": {"supplier": "Cog"}})
    listed = plant.get("/lots?batch=L1").json()["items"]
    assert {lot["supplier"]: lot["passed"] for lot in listed} == {"ACME": 1, "Cog": 1}
    assert len(plant.get("/inspections?purpose=incoming").json()["items"]) == 4
    assert len(plant.get("/inspections?purpose=production").json()["items"]) == 2
    assert "is used by" in problem(
        plant.post("/profiles/bought/retire", json={"reason": "Old"}), 409
    )
    assert paintqc("verify", "--database-url", plant.app.state.settings.database_url).status == 0


@pytest.mark.parametrize(
    ("labels", "alarms", "counted"),
    [({}, 1, 60), ({"purpose": "trial"}, 0, 0), ({"history": True}, 0, 60)],
)
def test_what_counts_for_the_line(sqlite_api, labels, alarms, counted):
    add_master(sqlite_api)
    for number in range(60):
        inspect(sqlite_api, fresh(1.35), part=f"P{number}", **labels)
    catch_up_drift_alarms(sqlite_api.app.state.database)
    overview = sqlite_api.get("/overview").json()
    assert (len(overview["alarms"]), overview["day"]["first_attempts"]) == (alarms, counted)
    assert len(overview["held_bodies"]) == (0 if labels else 60)


def test_a_fail_of_a_body_in_the_plant_is_never_mere_history(plant):
    add_order(plant)
    assert not measure(plant, "wing", 3, history=True)["history"]
    assert [hold["kind"] for hold in release(plant)["holds"]] == ["fail"]
    assert not measure(plant, "wing", 3, history=True, part="vin1")["history"]


def test_a_reading_under_the_wrong_purpose_is_relabelled(plant):
    trial = measure(plant, "wing", 3, purpose="trial")
    problem(plant.get("/bodies/VIN1"), 404)
    change = {"purpose": "production", "reason": "The station was left on trials"}
    created(plant.post(f"/inspections/{trial['id']}/relabel", json=change))
    assert [hold["kind"] for hold in release(plant)["holds"]] == ["fail"]
