import random
from collections import Counter
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from app.analysis.overview import counting
from app.analysis.overview.counting import catch_up_shift_counts
from app.analysis.overview.yields import YieldQuery, report_yield
from app.core.errors import BadInput
from app.core.settings import Settings
from app.core.shifts import ShiftPlan
from app.server.application import create_app
from tests.support.history import START, record_greys, void
from tests.support.readings import TOLERANCE, add_master, problem

DAY = {"since": START.isoformat(), "until": (START + timedelta(days=1)).isoformat()}
PASS, MARGINAL, FAIL = 0.1, 1.3, 2.0
TILTED = {"faults": ["tilted"]}


def report(api, **query):
    return api.get("/yield", params=DAY | query).raise_for_status().json()


def catch_up(api):
    catch_up_shift_counts(api.app.state.database, api.app.state.settings)


def test_retests_and_invalid_readings_stand_apart(api):
    add_master(api, tolerance=TOLERANCE | {"warning": 0.8})
    add_master(api, "OTHER")
    record_greys(api, [FAIL, FAIL, PASS], part="A", zone="roof", station="one")
    record_greys(api, [PASS], part="A", zone="door", station="one", reading=TILTED)
    record_greys(api, [MARGINAL], START + timedelta(hours=9), part="A", zone="door", station="two")
    record_greys(api, [PASS, PASS], master="OTHER", reading={"simulated": True})
    found = report(api)
    assert found["total"] == {
        **{"first_pass_yield": 0.75, "first_attempts": 4, "passed": 3, "marginal": 1, "failed": 1},
        **{"retests": 2, "retests_passed": 1, "invalid": 1, "simulated": 2},
        "bodies": {"first_time_through": 0, "judged": 1, "passed": 0, "undecided": 0},
    }

    def yields(rows, key):
        return [(row[key], row["first_pass_yield"]) for row in found[rows]]

    assert yields("shifts", "name") == [("Early", 2 / 3), ("Late", 1), ("Night", None)]
    assert yields("colours", "master") == [("GREY", 0.5), ("OTHER", 1)]
    assert yields("stations", "station") == [(None, 1), ("one", 0), ("two", 1)]
    assert report(api, simulated=False)["total"]["first_attempts"] == 2
    catch_up(api)
    assert report(api) == found


def test_counts_equal_a_recount_after_any_late_uploads_and_voids(api):
    add_master(api)
    chance, standing = random.Random(1), {}
    for _ in range(100):
        if standing and chance.random() < 0.3:
            void(api, mistake := chance.choice(list(standing)))
            del standing[mistake]
        else:
            minute, offset = chance.randrange(0, 1440, 60), chance.choice([PASS, FAIL])
            part, zone = chance.choice("ABC"), chance.choice([None, "roof"])
            [id] = record_greys(
                api, [offset], START + timedelta(minutes=minute), part=part, zone=zone
            )
            standing[id] = (minute, id, (part, zone), offset)
        if chance.random() < 0.3:
            catch_up(api)

        expected, seen = Counter(), set()
        for minute, _, place, offset in sorted(standing.values()):
            first = "passed" if offset == PASS else "failed"
            expected[minute // 480, "retests" if place in seen else first] += 1
            seen.add(place)
        shifts = report(api)["shifts"]
        names = ("passed", "failed", "retests")
        assert Counter({(n, name): shifts[n][name] for n in range(3) for name in names}) == expected


def test_other_shifts_are_counted_afresh_and_a_backlog_is_admitted(sqlite_api, monkeypatch):
    add_master(sqlite_api)
    record_greys(sqlite_api, [PASS] * 10)
    catch_up(sqlite_api)
    monkeypatch.setenv("PAINTQC_SHIFTS", "Day=07:03,Night=19:00")
    monkeypatch.setattr(counting, "STEP_ROWS", 5)
    settings, database = (
        Settings(time_zone=ZoneInfo("Europe/Warsaw")),
        sqlite_api.app.state.database,
    )

    def recount():
        with database.read() as connection:
            return report_yield(connection, ShiftPlan.configured(settings), YieldQuery(**DAY))

    assert not recount().up_to_date
    catch_up_shift_counts(database, settings)
    assert recount().up_to_date
    assert [(s.name, s.passed) for s in recount().shifts] == [
        ("Night", 3),
        ("Day", 7),
        ("Night", 0),
    ]


def test_bad_periods_and_settings_are_explained(sqlite_api, sqlite_url, monkeypatch):
    for since in ("2025-01-01T00:00:00Z", DAY["until"]):
        assert "92 days" in problem(sqlite_api.get("/yield", params=DAY | {"since": since}), 422)
    monkeypatch.setenv("PAINTQC_SHIFTS", "6-14")
    with pytest.raises(BadInput, match="PAINTQC_SHIFTS"):
        create_app(Settings(database_url=sqlite_url))
