import csv
import io

import openpyxl
import pytest

from app.records.bodies import search
from app.records.bodies.catch_up import catch_up
from app.records.inspections import timeline
from app.records.trace import readings
from tests.support.bodies import add_order, add_plan, measure, release, void
from tests.support.readings import add_master, created, grey, grey_off_by, inspect


def listed(api, path, key, **query):
    """One to a page, to the end."""
    found, after = [], {}
    while True:
        answer = api.get(path, params={"limit": 1, **query, **after})
        assert answer.is_success, answer.text
        found += [each[key] for each in answer.json()["items"]]
        if not (after := {"after": answer.json()["next"]})["after"]:
            return found


def parts(api, **query):
    return "".join(listed(api, "/bodies", "part", **query))


def at(minute):
    return f"2026-01-05T08:{minute:02}:00Z"


@pytest.fixture
def shop(api, monkeypatch):
    """A to C were judged by a wrong master, and A has left. B's wing was retested on S2."""
    monkeypatch.setattr(search, "_READINGS_PER_STEP", 2)
    monkeypatch.setattr(readings, "_STEP", 2)
    monkeypatch.setattr(readings, "_STEPS_AMONG_THE_LATEST", 1)
    monkeypatch.setattr(timeline, "RECENT_ROWS", 1)
    add_master(api), add_plan(api)

    def taken(part, zone, minute, serial, base=0):
        reading = grey_off_by(base + minute / 100, instrument={"serial": serial})
        return measure(api, zone, minute=minute, reading=reading, part=part, batch=f"LOT-{part}")

    for part, minute, serial in (("A", 1, "S1"), ("B", 11, "S1"), ("C", 21, "S2")):
        add_order(api, part)
        taken(part, "wing", minute, serial), taken(part, "bumper", minute + 1, serial)
    taken("B", "wing", 25, "S2")
    created(void(api, taken("C", "wing", 26, "S1")))
    inspect(api, grey(instrument={"serial": "S1"}), batch="LAB", measured_at=at(27))
    api.delete("/orders/A")
    created(api.post("/masters/GREY/versions", json={"based_on": 1, "reading": grey_off_by(9.71)}))
    add_order(api, "D")
    taken("D", "wing", 31, "S1", 9.71), taken("D", "bumper", 32, "S1", 9.71)
    catch_up(api.app.state.database)
    return api


def test_bodies_readings_and_lots_are_found_by_what_touched_them(shop):
    first = {"master": "GREY", "master_version": 1}
    assert parts(shop, **first) == "BCA"
    assert parts(shop, **first, in_plant=False) == parts(shop, in_plant=False) == "A"
    assert parts(shop, in_plant=True) == "DBC"
    assert parts(shop, instrument_serial="S1") == "DBA"
    assert parts(shop, instrument_serial="S1", since=at(12), until=at(31)) == "B"
    assert parts(shop, instrument_serial="S2", retested=False) == "C"
    assert parts(shop, retested=True) == "B"
    assert parts(shop, caution="master-changed") == "BCA"
    assert parts(shop, caution="master-changed", **first) == "BCA"
    assert parts(shop, caution="calibration") == parts(shop, instrument_serial="S9") == ""

    def ids(**query):
        return listed(shop, "/inspections", "id", **query)

    assert ids(master_version=2) == [11, 10]
    assert ids(instrument_serial="S1", **first) == [9, 8, 4, 3, 2, 1]
    assert ids(instrument_serial="S1", voided=True) == [8]
    assert ids(retested=True) == [7, 3]
    assert ids(retested=False, instrument_serial="S2") == [6, 5]
    assert ids(caution="master-changed") == [7, 6, 5, 4, 2, 1]
    assert ids(caution="master-changed", zone="bumper", until=at(20)) == [4, 2]

    lots = listed(shop, "/trace/lots", "batch", instrument_serial="S1")
    assert lots == ["LOT-D", "LAB", "LOT-B", "LOT-A"]
    assert listed(shop, "/trace/lots", "inspections", since=at(12), until=at(27)) == [2, 2]


def test_a_trace_is_exported_and_decided_on_with_the_body_that_has_left(shop):
    assert shop.put("/release-rules", json={"hold_on": ["master-changed"]}).is_success
    trace = {"master": "GREY", "master_version": 1}
    text = shop.get("/exports/bodies", params=trace).content.decode("utf-8-sig")
    names = ("part", "lots", "in plant", "may leave", "cautions")
    assert [[row[name] for name in names] for row in csv.DictReader(io.StringIO(text))] == [
        [part, f"LOT-{part}", str(part != "A").lower(), "false", "master-changed"] for part in "BCA"
    ]
    workbook = shop.get("/exports/lots", params=trace | {"format": "xlsx"}).content
    rows = list(openpyxl.load_workbook(io.BytesIO(workbook)).active.values)
    assert [row[:5] for row in rows[1:3]] == [("LAB", "GREY", 1, 0, 0), ("LOT-B", "GREY", 3, 0, 1)]
    exported = shop.get("/exports/inspections", params={"retested": True}).text.splitlines()
    assert [line.partition(",")[0] for line in exported[1:]] == ["7", "3"]

    held = shop.get("/bodies", params=trace | {"may_leave": False}).json()["items"]
    seen = [{"part": each["part"], "based_on": each["revision"]} for each in held]
    made = shop.post("/decisions", json={"decision": "accept", "reason": "Seen", "bodies": seen})
    assert made.json()["refused"] == []
    assert [release(shop, part)["may_leave"] for part in "ABC"] == [True] * 3
