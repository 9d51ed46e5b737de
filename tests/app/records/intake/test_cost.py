"""Intake is the hot path, and its rows are most of the disk."""

import random

import pytest
from sqlalchemy import event, select

from app.foundation.access.roles import Caller, Role
from app.records.inspections.tables import inspections
from app.records.intake.record import Submission, record_inspections
from app.rules.schemas.inspections import NewInspection
from app.scoring import score
from tests.support.bodies import add_order, add_plan, measure, plan
from tests.support.readings import (
    ANGLES,
    add_master,
    created,
    flat_spectra,
    grey,
    inspect,
    inspection,
)


@pytest.mark.parametrize("size", [1, 20])
def test_a_group_of_inspections_without_parts_takes_six_statements(sqlite_api, size):
    add_master(sqlite_api)
    statements, new = [], NewInspection(**inspection())
    group = [Submission(new, Caller("east", Role.STATION), f"key-{n}") for n in range(size)]
    with sqlite_api.app.state.database.write() as connection:
        event.listen(connection, "before_cursor_execute", lambda *call: statements.append(call[2]))
        record_inspections(connection, group)
    # The keys, the last id, the master, the inspections, their events and their lots.
    assert len(statements) == 6


def test_a_reading_scores_only_the_pairs_that_it_is_in(sqlite_api, monkeypatch):
    add_master(sqlite_api)
    add_plan(sqlite_api, **plan("ABCDE"))
    compared, compare = [], score.compare_alike
    monkeypatch.setattr(
        score, "compare_alike", lambda *pair: compared.append(pair) or compare(*pair)
    )
    for zone in "ABCDE":
        measure(sqlite_api, zone)
    assert sum(weights == "mean" for *_, weights in compared) == 4


def test_a_group_of_zones_takes_as_many_statements_as_one_zone(sqlite_api):
    add_master(sqlite_api)
    add_plan(sqlite_api, **plan("AB"))
    created(sqlite_api.post("/calibration/policies", json={"serial": "*", "white_interval_h": 8}))
    parts = [f"VIN-{number}" for number in range(9)]
    for part in parts:
        add_order(sqlite_api, part)

    def statements_for(zone, some):
        readings = {part: grey(instrument={"serial": f"for {part}"}) for part in some}
        news = [NewInspection(**inspection(readings[p], part=p, zone=zone)) for p in some]
        sent = []
        with sqlite_api.app.state.database.write() as connection:
            event.listen(connection, "before_cursor_execute", lambda *call: sent.append(call[2]))
            record_inspections(connection, [Submission(n, Caller("a", Role.STATION)) for n in news])
        return len(sent)

    statements_for("A", parts)
    assert statements_for("B", parts[:1]) == statements_for("B", parts[1:])


def test_a_failing_inspection_of_a_body_fits_in_3100_bytes(sqlite_api):
    noise = random.Random(1)
    spectra = {angle: [noise.uniform(1, 99) for _ in range(31)] for angle in ANGLES}
    add_master(sqlite_api, reading=flat_spectra())
    add_plan(sqlite_api)
    add_order(sqlite_api, "WVWZZZ1JZXW000001")
    reading = flat_spectra(at=spectra, instrument={"model": "Six-angle", "serial": "1234567"})
    stored = inspect(sqlite_api, reading, part="WVWZZZ1JZXW000001", zone="bumper", station="east")
    assert len(stored["advice"]) == 6
    with sqlite_api.app.state.database.read() as connection:
        row = connection.execute(select(inspections)).one()
    assert sum(len(v if isinstance(v, bytes) else str(v or "")) for v in row) <= 3100
