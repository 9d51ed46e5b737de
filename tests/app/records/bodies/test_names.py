"""Zones and parts, however they are written."""

from urllib.parse import quote

from paintqc import Client
from tests.support.bodies import add_order, add_plan, body, measure, plan, release
from tests.support.processes import ADMIN_TOKEN
from tests.support.readings import add_master, grey, inspection, problem


def test_a_zone_is_the_plans_where_only_one_fits(api):
    add_master(api), add_master(api, "BLACK", grey(20))
    add_plan(api, zones=plan(["door", "rear wing", "roof", "Sill", "SILL"])["zones"], neighbours=[])
    assert add_order(api, zone_masters={"Roof": "BLACK"})["zone_masters"] == {"roof": "BLACK"}
    for written, planned in (("Door", "door"), ("REAR_WING", "rear wing"), ("SILL", "SILL")):
        assert measure(api, written, 9)["zone"] == planned
    assert measure(api, "ROOF", reading=grey(20.1), master="BLACK")["verdict"] == "pass"
    assert [zone["verdict"] for zone in body(api)["zones"]] == [
        *("fail", "fail", "pass", "missing", "fail")
    ]
    for unclear in ("sill", "doors"):
        refused = api.post("/inspections", json=inspection(part="VIN1", zone=unclear))
        assert f"no zone '{unclear}'" in problem(refused, 422)


def test_a_part_whose_name_ends_in_release_has_its_own_answers(api):
    add_master(api), add_plan(api)
    measure(api, "wing", 0.1, part="A"), measure(api, "bumper", 0.2, part="A")
    measure(api, "wing", 9, part="A/release")
    escaped = quote("A/release", safe="")
    assert (body(api, escaped)["part"], body(api, escaped)["verdict"]) == ("A/release", "fail")
    for written in (escaped, "A/release"):
        assert release(api, written)["may_leave"] is False
    assert release(api, "A")["may_leave"] is True


def test_the_client_asks_for_any_part(sqlite_api, server_url):
    add_master(sqlite_api)
    odd = (
        "A",
        "A/release",
        "A/decisions",
        ".",
        "..",
        "A/../B",
        "/A",
        "A/",
        "A%2FB",
        "A?b#c",
        "Ü 1",
    )
    with Client(server_url, ADMIN_TOKEN) as client:
        for part in odd:
            client.record_reading(inspection(part=part))
        for part in odd:
            assert (client.body(part).part, client.release(part).part) == (part, part)
            assert client.release(part).revision == 1
