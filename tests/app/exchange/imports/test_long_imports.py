"""Files that take several transactions."""

import json
import threading
from contextlib import closing
from zoneinfo import ZoneInfo

import httpx
import pytest

from app.core.errors import Unavailable
from app.core.progress import PROGRESS_MEDIA_TYPE
from app.exchange.imports import importing, steps
from app.exchange.imports.schemas import ImportQuery
from app.foundation.access.roles import Caller, Role
from app.foundation.api import progress
from app.foundation.database.database import Database
from tests.support.measurement_files import as_bytes, grey_table, upload
from tests.support.processes import bearer, wait_until
from tests.support.readings import TOLERANCE, add_master, created, problem

LABELS = ("Master", "Model", "Part", "Zone", "Date/Time")
PASS, FAIL = 50, 60


def table(*rows):
    """Each is a part, a zone and L*. They lie a minute apart, and no two have equal numbers."""
    dated = (
        ["GREY", "CAR", part, zone, f"2026-04-13 06:{n:02}", round(lightness + n / 1000, 3)]
        for n, (part, zone, lightness) in enumerate(rows)
    )
    return grey_table(*dated, labels=LABELS)


FIVE_BODIES = table(*[(f"V{n}", "hood", PASS) for n in range(5)])


@pytest.fixture
def server(sqlite_api, monkeypatch):
    monkeypatch.setattr(steps, "READINGS_PER_STEP", 2)
    add_master(sqlite_api)
    zones = [{"name": name} for name in ("hood", "roof", "door")]
    pair = {"zones": ["hood", "roof"], "tolerance": {"average": 0.5, "maximum": 0.7}}
    created(sqlite_api.post("/plans", json={"model": "CAR", "zones": zones, "neighbours": [pair]}))
    return sqlite_api


@pytest.fixture
def run(server, served_sqlite_url):
    caller, zone = Caller("anna", Role.ADMIN), ZoneInfo("UTC")
    with closing(Database(served_sqlite_url)) as database:
        yield lambda rows, on_progress: importing.import_file(
            database, as_bytes(rows), ImportQuery(), caller, zone, None, on_progress
        )


def parts(api):
    return sorted(each["part"] for each in api.get("/inspections").json()["items"])


def break_at(done):
    def on_progress(now):
        if now.stage == "storing" and now.done >= done:
            raise Unavailable("Gone")

    return on_progress


def test_a_fault_in_the_last_step_stores_nothing(server):
    rows = table(*[(f"V{n}", "hood", PASS) for n in range(5)], ("V9", "wing", PASS))
    assert "Nothing was stored" in problem(upload(server, rows), 422)
    assert parts(server) == []


def test_a_broken_import_is_audited_and_goes_on_when_sent_again(server, run):
    with pytest.raises(Unavailable, match="2 readings were stored"):
        run(FIVE_BODIES, break_at(2))
    entries = server.get("/audit").json()["items"]
    assert [e["detail"]["added"] for e in entries if e["action"] == "file.imported"] == [2]
    report = created(upload(server, FIVE_BODIES))
    assert (report["added"], report["duplicates"]) == (3, 2)
    assert parts(server) == ["V0", "V1", "V2", "V3", "V4"]


def test_a_break_never_parts_a_bodys_passes_from_its_later_fail(server, run):
    passes = [("V1", zone, PASS) for zone in ("hood", "roof", "door")]
    with pytest.raises(Unavailable):
        run(table(*passes, ("V2", "hood", PASS), ("V1", "door", FAIL)), break_at(1))
    assert parts(server) == ["V1"] * 4
    assert not server.get("/bodies/V1/release").json()["may_leave"]


def test_the_same_file_sent_between_two_steps_is_stored_once(server, run):
    def send_too(now):
        if (now.stage, now.done) == ("storing", 2):
            assert created(upload(server, FIVE_BODIES))["added"] == 3

    assert run(FIVE_BODIES, send_too).added == 2
    assert len(parts(server)) == 5


def test_a_file_is_no_duplicate_of_its_own_earlier_step(server):
    times = "2026-04-13 06:00:00", "2026-04-13 06:00:00", "2026-04-13 06:00:30"
    rows = grey_table(*(["L1", time, 50] for time in times), labels=("Name", "Date/Time"))
    assert created(upload(server, rows, master="GREY"))["added"] == 3


@pytest.mark.parametrize(
    "story",
    [
        [("hood", PASS), ("door", PASS), ("roof", FAIL), ("roof", PASS)],
        [("door", FAIL), ("hood", PASS), ("roof", PASS), ("door", FAIL)],
        [("hood", 49.4), ("roof", 50.6), ("door", PASS), ("roof", 49.4)],
        [("hood", PASS), ("roof", PASS), ("door", PASS), ("door", FAIL), ("door", PASS)],
    ],
    ids=["retest", "fails twice", "mismatch mended", "released, held, released"],
)
def test_holds_and_events_are_those_of_readings_that_come_alone(server, story):
    def outcome(part):
        body = server.get(f"/bodies/{part}").json()
        holds = [(h["kind"], h["zones"], h["closed_how"]) for h in body["closed_holds"]]
        events = server.get("/events", params={"limit": 200}).json()["items"]
        own = (e for e in events if e["subject"] == part)
        told = [(e["type"], e["data"]["verdict"], e["data"]["may_leave"]) for e in own]
        return holds, [(h["kind"], h["zones"]) for h in body["holds"]], told

    created(upload(server, table(*(("TOGETHER", *row) for row in story))))
    header, *rows = table(*(("ALONE", zone, value + 0.02) for zone, value in story))
    for start in range(0, len(rows), 6):
        created(upload(server, [header, *rows[start : start + 6]]))
    closed, still_open, told = outcome("ALONE")
    assert closed + still_open
    assert told
    assert outcome("TOGETHER") == (closed, still_open, told)


@pytest.fixture
def held_up(monkeypatch):
    """An import waits after its first step, until this is set."""
    go_on = threading.Event()
    monkeypatch.setattr(progress, "_LINE_EVERY_S", 0.01)
    monkeypatch.setattr(importing, "_let_others_write", lambda: go_on.wait(30))
    yield go_on
    go_on.set()


def streamed(server_url, rows):
    headers = bearer() | {"Accept": PROGRESS_MEDIA_TYPE}
    url = f"{server_url}/api/v1/imports"
    return httpx.stream("POST", url, content=as_bytes(rows), headers=headers, timeout=60)


def test_progress_comes_before_the_report(server, server_url, held_up):
    with streamed(server_url, FIVE_BODIES) as answer:
        lines = map(json.loads, answer.iter_lines())
        assert next(line for line in lines if line["stage"] == "storing")["total"] == 5
        held_up.set()
        *_, last = lines
    assert (last["status"], last["body"]["added"]) == (201, 5)


def test_an_import_stops_when_its_caller_leaves(server, server_url, held_up):
    with streamed(server_url, FIVE_BODIES) as answer:
        next(line for line in answer.iter_lines() if "storing" in line)
    # The server has seen the connection close by the time that it answers another.
    for _ in range(3):
        httpx.get(f"{server_url}/health")
    held_up.set()
    wait_until(lambda: "unfinished" in server.get("/audit").text, timeout_s=20)
    assert parts(server) == ["V0", "V1"]


def test_a_master_that_leaves_its_profile_is_named(server):
    created(server.post("/profiles", json={"name": "body", "tolerance": TOLERANCE}))
    master = grey_table(["NEW", 50])
    created(upload(server, master, kind="masters", profile="body"))
    report = upload(server, master, kind="masters", update=True, average=0.3, dry_run=True).json()
    assert "'NEW' leaves the profile 'body'" in report["warnings"][0]
