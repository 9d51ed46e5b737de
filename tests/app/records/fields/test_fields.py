"""The plant's own fields: defined once, then stored, inherited, found and corrected."""

import pytest

from tests.support.bodies import add_order, add_plan, body, events, measure, release, void
from tests.support.readings import add_master, created, grey, inspect, inspection, problem

MARKUP = "<b>=1+1</b> & 'x'"


def define(api, name, **definition):
    response = api.put(f"/fields/{name}", json={"label": name.title(), **definition})
    assert response.status_code == 200, response.text
    return response.json()


def found(api, path="/inspections", key="id", **fields):
    query = {name if name == "limit" else f"field.{name}": it for name, it in fields.items()}
    listed = []
    while True:
        page = api.get(path, params=query).raise_for_status().json()
        listed += [each[key] for each in page["items"]]
        if not page["next"]:
            return listed
        query["after"] = page["next"]


@pytest.fixture
def plant(api):
    add_master(api), add_plan(api)
    define(api, "line", kind="choice", choices=["North"])
    define(api, "note"), define(api, "oven", kind="number")
    return api


def test_readings_are_found_by_their_fields_however_they_are_spelt(plant):
    given = [
        {"line": "north", "note": MARKUP, "oven": "140,50"},
        {"line": "South", "note": " ", "oven": 140.5},
        {"line": "SOUTH", "note": None},
        {},
    ]
    stored = [inspect(plant, fields=each, batch=f"LOT-{n}") for n, each in enumerate(given)]
    assert [each["fields"] for each in stored] == [
        {"line": "North", "note": MARKUP, "oven": "140.5"},
        {"line": "South", "oven": "140.5"},
        {"line": "South"},
        {},
    ]
    assert found(plant, line="south", limit=1) == [3, 2]
    assert found(plant, line="South", oven="140.5") == [2]
    assert (found(plant, note=MARKUP), found(plant, note="other")) == ([1], [])
    assert found(plant, "/lots", "batch", line="South", limit=1) == ["LOT-2", "LOT-1"]
    assert found(plant, "/trace/lots", "batch", line="North") == ["LOT-0"]
    created(void(plant, stored[1]))
    wanted = {"field.line": "South", "voided": False, "master": "GREY"}
    assert [each["id"] for each in plant.get("/inspections", params=wanted).json()["items"]] == [3]
    assert plant.get("/trends/GREY?field.line=North").json()["count"] == 1
    assert plant.get("/fields/line/values").json()["items"] == ["North", "South"]
    assert plant.get("/fields/line/values?starts_with=s").json()["items"] == ["South"]


@pytest.mark.parametrize(
    ("fields", "complaint"), [({"lien": "2"}, "no field 'lien'"), ({"oven": "hot"}, "a number")]
)
def test_a_slip_stores_nothing(plant, fields, complaint):
    assert complaint in problem(plant.post("/inspections", json=inspection(fields=fields)), 422)
    assert found(plant) == []


def test_readings_follow_their_order_but_for_their_own_values(plant):
    early = measure(plant, "wing")
    add_order(plant, fields={"line": "North", "note": "DN-7"})
    own = measure(plant, "bumper", fields={"line": "South"})
    assert own["fields"] == {"line": "South", "note": "DN-7"}
    add_order(plant, fields={"line": "East"})
    assert body(plant)["fields"] == {"line": ["East", "South"], "note": ["DN-7"]}
    assert (found(plant, line="East"), found(plant, line="North")) == ([early["id"]], [])
    assert found(plant, "/bodies", "part", note="DN-7") == ["VIN1"]


def test_a_correction_is_audited_and_changes_nothing_else(plant):
    fail = measure(plant, "wing", 3, fields={"line": "Nroth", "note": "DN-7"})
    before = release(plant)
    change = {"fields": {"line": "North", "note": None, "oven": 140}}
    corrected = plant.post(f"/inspections/{fail['id']}/fields", json=change).json()
    assert corrected == fail | {"fields": {"line": "North", "oven": "140"}}
    assert release(plant) == before
    assert plant.get("/fields/line/values").json()["items"] == ["North"]
    [entry] = plant.get("/audit?action=inspection.fields-changed").json()["items"]
    assert entry["detail"]["before"] == fail["fields"] == events(plant, "recorded")[0]["fields"]
    assert events(plant, "fields.changed")[0]["fields"] == corrected["fields"]
    plant.post("/bodies/VIN1/fields", json={"fields": {"note": "DN-8"}}).raise_for_status()
    moved = created(plant.post("/inspections/1/relabel", json={"batch": "L2", "reason": "Slip"}))
    assert moved["fields"] == {"line": "North", "oven": "140", "note": "DN-8"}


def test_a_field_in_use_is_renamed_or_retired_and_never_lost(plant):
    inspect(plant, grey(), fields={"line": "North"})
    assert "Retire it" in problem(plant.delete("/fields/line"), 409)
    problem(plant.put("/fields/line", json={"label": "Line", "kind": "number"}), 409)
    assert "already" in problem(plant.put("/fields/other", json={"label": "NOTE"}), 422)
    define(plant, "line", label="Booth", kind="choice", retired=True)
    inspect(plant, grey(), fields={"line": "North"})
    assert found(plant, line="North") == [2, 1]
    assert plant.delete("/fields/note").is_success
    assert [each["name"] for each in plant.get("/catalogue/plant").json()["fields"]] == ["oven"]
