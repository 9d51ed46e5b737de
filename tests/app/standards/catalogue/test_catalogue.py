import pytest

from app.core.errors import BadInput
from app.rules.catalogue import Catalogue
from app.rules.schemas.inspections import NewInspection
from tests.support.bodies import add_order, add_plan, add_profile, measure
from tests.support.readings import add_master, created, grey_off_by, inspection


@pytest.fixture
def plant(sqlite_api):
    add_profile(sqlite_api, "repair", average=3, maximum=3)
    add_master(sqlite_api, allowed_profiles=["repair"])
    add_master(sqlite_api, "RED")
    zones = [{"name": "wing", "tolerance": {"average": 0.5, "maximum": 1}}, {"name": "bumper"}]
    add_plan(sqlite_api, zones=zones)
    add_order(sqlite_api)
    return sqlite_api


def cached(api):
    return Catalogue.model_validate_json(api.get("/catalogue").content)


def test_a_cached_catalogue_gives_the_servers_result(plant):
    catalogue, verdicts = cached(plant), []
    for fields in (
        {},
        {"part": "VIN1", "zone": "wing"},
        {"part": "VIN1", "zone": "wing", "profile": "repair"},
        {"part": "VIN1", "zone": "bumper", "master": "RED"},
    ):
        request = inspection(grey_off_by(1), **fields)
        offline = catalogue.judge(NewInspection(**request)).model_dump(mode="json")
        assert offline.items() <= created(plant.post("/inspections", json=request)).items()
        verdicts.append(offline["verdict"])
    assert verdicts == ["pass", "fail", "pass", "invalid"]


def test_a_request_is_checked_before_anything_is_measured(plant):
    catalogue = cached(plant)
    assert catalogue.check("GREY", part="VIN1", zone="wing").model == "SALOON"
    for master, fields, named in (
        ("BLUE", {}, "no master"),
        ("RED", {"part": "VIN1"}, "Wrong colour"),
        ("GREY", {"part": "VIN1", "model": "VAN"}, "Wrong model"),
        ("GREY", {"part": "VIN1", "zone": "roof"}, "no zone"),
        ("RED", {"profile": "repair"}, "does not allow"),
    ):
        with pytest.raises(BadInput, match=named):
            catalogue.check(master, **fields)


def test_polling_gets_304_until_something_in_it_changes(api):
    def poll(etag):
        return api.get("/catalogue", headers={"If-None-Match": etag})

    etag = poll("").headers["ETag"]
    for change in (
        add_master,
        add_profile,
        add_plan,
        add_order,
        lambda a: a.delete("/orders/VIN1"),
    ):
        assert poll(etag).status_code == 304
        change(api)
        answer = poll(etag)
        assert answer.status_code == 200
        etag = answer.headers["ETag"]
    measure(api, "wing")
    assert poll(etag).status_code == 304


def test_a_master_that_a_1_0_station_would_misjudge_is_left_out(plant):
    add_master(plant, "FACE", tolerance={"average": 1, "maximum": 2, "angles": [25, 45]})
    assert set(cached(plant).masters) == {"GREY", "RED"}
    assert "FACE" in [each["code"] for each in plant.get("/catalogue/changes").json()["masters"]]
