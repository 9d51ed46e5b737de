"""Lists are right whichever way they are searched, and cost no more as the history grows."""

import random
from datetime import timedelta
from itertools import combinations

import pytest
from sqlalchemy import select

from app.records.bodies.store import list_bodies
from app.records.bodies.tables import bodies
from app.records.inspections import timeline
from app.records.inspections.search import InspectionFilter, matching_ids
from app.records.inspections.tables import inspections, voids
from app.records.inspections.timeline import time_cursor
from app.rules.schemas.bodies import BodyQuery
from tests.support.history import START
from tests.support.readings import add_master, inspect

CHOICES = {
    "master": ["GREY", "GREY|1"],
    "profile": [None, "painted"],
    "model": [None, "saloon", "Saloon"],
    # The second could be taken for the first followed by a station.
    "zone": ["wing", "wing|4east|5"],
    "station": [None, "east", "west"],
    "verdict": ["pass"] * 5 + ["fail"],
    "instrument_serial": [None, "S1", "S|7"],
    "master_version": [1, 2],
    "simulated": [False, True],
    "batch": ["LOT-1", "LOT-2"],
    "part": [None, "VIN1", "VIN2"],
}


@pytest.fixture(autouse=True)
def _few_recent_rows(monkeypatch):
    monkeypatch.setattr(timeline, "RECENT_ROWS", 12)


def stored_copies(api, changes):
    """Copies of one recorded inspection, with these changes; ids count up from 2."""
    database = api.app.state.database
    with database.write() as connection:
        original = connection.execute(select(inspections).filter_by(id=1)).mappings().one()
        last = max(connection.scalars(select(inspections.c.id)))
        rows = [{**original, **change, "id": n} for n, change in enumerate(changes, last + 1)]
        connection.execute(inspections.insert(), rows)
    return rows


def test_every_pair_of_filters_pages_through_exactly_its_matches(api):
    for code in CHOICES["master"]:
        add_master(api, code)
        api.post(f"/masters/{code}/versions", json={"based_on": 1, "name": "Renamed"})
    inspect(api, measured_at="2020-01-01T00:00:00Z")
    dice = random.Random(1)

    def drawn():
        # Few distinct times, so that pages end among equal ones.
        moment = START + timedelta(minutes=dice.randrange(40))
        return {name: dice.choice(values) for name, values in CHOICES.items()} | {
            "measured_at": moment
        }

    rows = stored_copies(api, [drawn() for _ in range(90)])
    for row in rows:
        row["voided"] = dice.random() < 0.3
    with api.app.state.database.write() as connection:
        void = {"reason": "Wrong", "voided_at": START, "voided_by": "admin"}
        voided = [void | row | {"inspection_id": row["id"]} for row in rows if row["voided"]]
        connection.execute(
            voids.insert(), [{c.name: v.get(c.name) for c in voids.c} for v in voided]
        )
    rows.sort(key=lambda row: (row["measured_at"], row["id"]), reverse=True)
    cursors = {row["id"]: time_cursor(row["measured_at"], row["id"]) for row in rows}
    period = {"since": START + timedelta(minutes=2), "until": START + timedelta(minutes=38)}
    within = [row for row in rows if period["since"] <= row["measured_at"] < period["until"]]

    with api.app.state.database.read() as connection:
        for names in combinations([*CHOICES, "voided"], 2):
            like = dice.choice([row for row in within if None not in map(row.get, names)])
            wanted, found = InspectionFilter(**{n: like[n] for n in names}, **period), []
            while page := matching_ids(connection, wanted, 9, found and cursors[found[-1]]):
                found += page
            assert found == [r["id"] for r in within if all(r[n] == like[n] for n in names)], names


def steps(database, search):
    """The instructions that SQLite's virtual machine runs: a cost that needs no clock."""
    counted = []
    with database.read() as connection:
        driver = connection.connection.driver_connection
        driver.set_progress_handler(lambda: counted.append(1), 1)
        search(connection)
        driver.set_progress_handler(None, 1)
    return len(counted)


def test_no_filter_reads_more_of_a_longer_history(sqlite_api):
    add_master(sqlite_api)
    inspect(sqlite_api, part="VIN", station="retired", measured_at="2020-01-01T00:00:00Z")
    database = sqlite_api.app.state.database
    filters = [
        *({}, {"station": "retired"}, {"model": "none"}, {"simulated": True}, {"voided": True}),
        *({"zone": "wing", "station": "west"}, {"master": "GREY", "part": "VIN"}),
        {"master": "GREY", "batch": "LOT-1", "verdict": "pass"},
    ]
    searches = [lambda c, f=f: matching_ids(c, InspectionFilter(**f), 5) for f in filters]
    searches += [
        lambda c, f=f: list_bodies(c, BodyQuery(**f, limit=5))
        for f in ({}, {"model": "none"}, {"verdict": "incomplete", "may_leave": True})
    ]

    def costs_with(minutes):
        added = [{"measured_at": START + timedelta(minutes=n), "part": f"VIN{n}"} for n in minutes]
        places = [{"zone": "wing", "station": "east"}, {"zone": "door", "station": "west"}]
        stored_copies(
            sqlite_api, [row | places[n % 2] | {"batch": "L"} for n, row in enumerate(added)]
        )
        with database.write() as connection:
            body = dict(connection.execute(select(bodies).filter_by(id=1)).mappings().one())
            connection.execute(bodies.insert(), [body | row | {"id": None} for row in added])
        # The first run also reads the schema.
        return [min(steps(database, search) for _ in range(2)) for search in searches]

    short, long = costs_with(range(100)), costs_with(range(100, 1000))
    assert [after / before for before, after in zip(short, long, strict=True)] == pytest.approx(
        [1] * len(searches), abs=0.1
    )
