"""A reading is what the instrument gave, whatever has been said of it or changed since."""

from datetime import timedelta

import pytest

from app.files.differences import among_stored
from app.files.folder_keys import Keyring
from app.files.labelling import Labels, as_inspection
from app.files.options import ReadOptions
from app.files.samples import read_bytes
from app.rules.schemas.masters import Master
from tests.support.bodies import void
from tests.support.gate import ALL_RULES, ZONES, Clock, Line
from tests.support.measurement_files import as_bytes, grey_table, upload
from tests.support.processes import bearer
from tests.support.readings import ANGLES, add_token, created, grey

CONDITIONS = {"illuminant": "D65", "observer": 10}
# The master's L* is 50, and 0.46 more is the limit.
PASSES, FAILS = 50.1, 52


@pytest.fixture
def line(api, monkeypatch):
    line = Line(api, Clock(monkeypatch))
    line.set_rules(**ALL_RULES)
    return line


@pytest.fixture(params=["import", "folder"])
def send(request, line, tmp_path):
    """Sends a table of readings by one route, and gives the inspections' ids."""
    station = bearer(add_token(line.api, "station"))

    def by_import(table, batch="LOT-1"):
        line.clock.advance(minutes=1)
        report = upload(line.api, table, master="GREY", batch=batch, **CONDITIONS).json()
        return [item["inspection_id"] for item in report["items"]]

    def by_folder(table, batch="LOT-1"):
        now = line.clock.advance(minutes=1)
        masters = among_stored(
            lambda code: Master(**line.api.get(f"/masters/{code}").json()), "GREY"
        )
        file = read_bytes(as_bytes(table), "export.csv", ReadOptions(**CONDITIONS), None, masters)
        found = [as_inspection(each, Labels(master="GREY", batch=batch)) for each in file.samples]
        return [
            created(
                line.api.post(
                    "/inspections",
                    json=new.model_dump(mode="json", exclude_defaults=True),
                    headers=station | {"Idempotency-Key": key},
                )
            )["id"]
            for key, new in Keyring(tmp_path, "export.csv").keyed(found, now)
        ]

    return by_import if request.param == "import" else by_folder


def row(line, part, zone, lightness):
    return [part, zone, line.clock.advance(minutes=10).isoformat(), lightness]


def export(*rows):
    return grey_table(*rows, labels=("Part", "Zone", "Date/Time"))


def differences(time, values, names=("dL*", "da*", "db*")):
    rows = [["VIN", "door", time, angle, *values] for angle in ANGLES]
    return [["Part", "Zone", "Date/Time", "Angle", *names], *rows]


def kinds(line, part):
    return [caution["kind"] for caution in line.release(part)["cautions"]]


@pytest.mark.parametrize("lot", ["LOT-1", "LOT-2"])
def test_a_voided_pass_does_not_return_with_the_growing_export(line, send, lot):
    line.good_body("VIN", but=["door"])
    rows = [row(line, "VIN", "door", FAILS), row(line, "VIN", "door", PASSES)]
    first = send(export(*rows))
    created(void(line.api, {"id": first[1]}))
    assert send(export(*rows, row(line, "NEXT", "door", 50.2)), lot)[:2] == first
    assert not line.release("VIN")["may_leave"]


def test_a_voided_reading_comes_back_when_that_is_asked_for(line):
    table = export(row(line, "VIN", "door", PASSES), row(line, "VIN", "wing", 50.2))
    created(upload(line.api, table, master="GREY"))
    created(void(line.api, {"id": 1}))
    for only in ({}, {"sample": "#1"}):
        report = upload(line.api, table, master="GREY", **only).json()
        assert (report["added"], report["items"][0]["voided"]) == (0, True)
        assert "--bring-back-voided" in report["warnings"][-1]
    asked = {"master": "GREY", "bring_back_voided": True}
    assert [upload(line.api, table, **asked).json()["added"] for _ in range(2)] == [1, 0]


def test_a_file_that_was_voided_whole_comes_back(line, send):
    table = export(*(row(line, "VIN", zone, 50.1 + n / 50) for n, zone in enumerate(ZONES)))
    for each in send(table, "WRONG"):
        created(void(line.api, {"id": each}))
    assert send(table) == [4, 5, 6]


def test_yesterdays_rows_under_todays_lot_are_duplicates(line, send):
    line.order("VIN")
    rows = [row(line, "VIN", zone, 50.1 + n / 50) for n, zone in enumerate(ZONES)]
    first = send(export(*rows))
    line.clock.advance(days=1)
    assert send(export(*rows, row(line, "NEXT", "door", 50.2)), "LOT-2") == [*first, 4]
    assert line.release("VIN")["may_leave"]
    report = upload(line.api, export(*rows), master="RED", batch="LOT-3").json()
    assert report["duplicates"] == 3
    assert "the lot 'LOT-1' and the master 'GREY'" in report["items"][0]["note"]
    assert report["items"][0]["note"] in report["warnings"][-1]


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("names", [("dL*", "da*", "db*"), ("dL*", "dC*", "dH*")])
def test_differences_are_one_reading_on_any_version_of_the_master(line, send, names, timed):
    def red(lightness, a, b):
        return grey(at={angle: [lightness, a, b] for angle in ANGLES})

    line.change_master("GREY", reading=red(40, 30, 10))
    time = line.clock.advance(minutes=5).isoformat() if timed else ""
    first = send(differences(time, (0.1, 0.2, 0.1), names))
    line.change_master("GREY", reading=red(41, 28, 14))
    assert send(differences(time, (0.1, 0.2, 0.1), names)) == first
    assert send(differences(time, (0.1, 0.2, 0.11), names)) != first


def test_differences_that_an_earlier_release_added_to_a_later_master_are_known(line):
    taken = line.clock.text()
    line.clock.advance(hours=1)
    line.change_master("GREY", reading=grey(53))
    rebuilt = {"reading": grey(53.1, derived=True), "measured_at": taken}
    line.measure("VIN", "door", **rebuilt)
    report = upload(line.api, differences(taken, (0.1, 0, 0)), master="GREY", **CONDITIONS).json()
    assert (report["added"], report["duplicates"]) == (0, 1)


@pytest.mark.parametrize(
    ("change", "verdict", "cautions", "may_leave"),
    [
        ({"reading": grey(53)}, "pass", ["master-changed"], False),
        ({"reading": grey(50.05)}, "pass", [], True),
        ({"tolerance": {"average": 0.2, "maximum": 0.2}}, "fail", [], False),
    ],
)
def test_differences_are_added_to_the_master_of_their_time(
    line, change, verdict, cautions, may_leave
):
    line.order("VIN")
    taken = line.clock.advance(minutes=10)
    line.clock.advance(hours=1)
    line.change_master("GREY", **change)
    standard = change.get("reading", grey())["lab"]["45"][0]
    for n, zone in enumerate(ZONES[1:], 1):
        line.measure("VIN", zone, reading=grey(standard + n / 100))
    table = differences(taken.isoformat(), (0.1, 0, 0))
    [item] = created(upload(line.api, table, master="GREY", batch="LOT-1", **CONDITIONS))["items"]
    stored = line.api.get(f"/inspections/{item['inspection_id']}").json()
    assert (stored["reading"]["lab"]["45"][0], stored["verdict"]) == (50.1, verdict)
    assert (kinds(line, "VIN"), line.release("VIN")["may_leave"]) == (cautions, may_leave)
    later = differences((taken + timedelta(hours=1)).isoformat(), (0.02, 0, 0))
    assert (
        upload(line.api, later, master="GREY", **CONDITIONS).json()["items"][0]["verdict"] == "pass"
    )


def test_a_reading_is_known_under_its_zones_former_name(line, send):
    line.order("VIN")
    old = row(line, "VIN", "door", FAILS)
    first = send(export(old))
    zones = [{"name": "left door", "was": "door"}, {"name": "wing"}, {"name": "bumper"}]
    created(line.api.post("/plans/SALOON/versions", json={"based_on": 1, "zones": zones}))
    for name in ("door", "Left Door"):
        assert send(export(["VIN", name, *old[2:]])) == first
