"""Inspections counted by shift as they arrive, so that reading the counts costs little.

`app.rules.counting` says which reading of a part's zone was the first attempt. A late upload or a
void can change which one that is, so each step classifies the parts that it touches both before
and after, and stores the difference.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, exists, func, select
from sqlalchemy.dialects import postgresql, sqlite

from app.analysis.overview.tables import counted_voids, shift_counts
from app.analysis.trends.following import POLL_S, STEP_ROWS, Follower, Write
from app.core.settings import Settings
from app.core.shifts import Shift, ShiftPlan
from app.foundation.api.repeating import repeating
from app.foundation.database.database import Database
from app.foundation.events.log import EventKind, last_position
from app.foundation.events.tables import events
from app.foundation.plant.store import settings_in_force
from app.records.inspections.places import PLACED_COLUMNS, Places
from app.records.inspections.tables import IS_PRODUCTION, inspections
from app.records.inspections.timeline import without_index
from app.scoring.result import Verdict

_columns = inspections.c
_COUNTED = select(*PLACED_COLUMNS, *_columns["master", "station", "marginal"]).where(
    without_index(IS_PRODUCTION)
)
# Raise it when first attempts are told in another way: the history is then counted afresh.
_METHOD = 2
_READ_ATTEMPTS = 5


class Outcome(StrEnum):
    FIRST_PASS = "first_pass"
    FIRST_MARGINAL = "first_marginal"
    FIRST_FAIL = "first_fail"
    RETEST_PASS = "retest_pass"
    RETEST_FAIL = "retest_fail"
    INVALID = "invalid"


class Cell(NamedTuple):
    shift_start: datetime
    master: str
    station: str
    simulated: bool
    outcome: str


@dataclass(frozen=True)
class _Change:
    counts: Counter[Cell]
    voided: list[int]


def shift_follower(plan: ShiftPlan) -> Follower:
    def plan_step(connection: Connection, after: int, last: int) -> Write:
        return partial(_store, plan=plan, change=_change(connection, plan, after, last))

    return Follower(f"shift counts {_key(plan)}", select(func.max(events.c.position)), plan_step)


def catch_up_shift_counts(database: Database, settings: Settings) -> None:
    """Count all inspections recorded so far, as the worker would have."""
    _follower_in_force(database, settings).catch_up(database)


def counting_by_shift(database: Database, settings: Settings) -> AbstractContextManager[None]:
    """The worker. When the plant changes its shifts or time zone, it counts the history afresh."""
    return repeating(
        "shift counts", lambda: _follower_in_force(database, settings).step(database), POLL_S
    )


def _follower_in_force(database: Database, settings: Settings) -> Follower:
    with database.read() as connection:
        return shift_follower(ShiftPlan.configured(settings_in_force(connection, settings)))


def read_counts(
    connection: Connection, plan: ShiftPlan, since: datetime, until: datetime
) -> tuple[Counter[Cell], bool]:
    """Counts for shifts that begin in this period, and whether every inspection is in them.

    What the worker has not reached yet is added, up to one step of it.
    """
    follower = shift_follower(plan)
    stored = select(*shift_counts.c[Cell._fields], shift_counts.c.inspections).where(
        shift_counts.c.shift_plan == _key(plan),
        shift_counts.c.shift_start >= since,
        shift_counts.c.shift_start < until,
    )
    for _ in range(_READ_ATTEMPTS):
        position, head = follower.position(connection), last_position(connection)
        counts = Counter({Cell(*row[:-1]): row[-1] for row in connection.execute(stored)})
        if head - position > STEP_ROWS:
            break
        pending = _change(connection, plan, position, head).counts if head > position else {}
        # Had the worker committed meanwhile, some would be counted twice.
        if follower.position(connection) == position:
            counts.update({c: n for c, n in pending.items() if since <= c.shift_start < until})
            return +counts, True
    return +counts, False


def _key(plan: ShiftPlan) -> str:
    return f"{plan.key}, method {_METHOD}"


def _change(connection: Connection, plan: ShiftPlan, after: int, last: int) -> _Change:
    step = select(events.c.kind, events.c.subject).where(events.c.position.between(after + 1, last))
    logged = connection.execute(step).all()
    recorded = [int(subject) for kind, subject in logged if kind == EventKind.INSPECTION_RECORDED]
    voided = [int(subject) for kind, subject in logged if kind == EventKind.INSPECTION_VOIDED]
    if not recorded and not voided:
        return _Change(Counter(), [])
    last_before = min(recorded) - 1 if recorded else _last_recorded(connection, after)
    rows = _concerned(connection, plan, recorded + voided, max(recorded, default=last_before))
    gone, places = set(voided), Places(connection)
    counts = _count(plan, places, [row for row in rows if row.id not in gone])
    counts.subtract(_count(plan, places, [row for row in rows if row.id <= last_before]))
    return _Change(counts, voided)


def _last_recorded(connection: Connection, position: int) -> int:
    latest = (
        select(events.c.subject)
        .where(events.c.position <= position, events.c.kind == EventKind.INSPECTION_RECORDED)
        .order_by(events.c.position.desc())
    )
    return int(connection.scalar(latest.limit(1)) or 0)


def _concerned(
    connection: Connection, plan: ShiftPlan, ids: Collection[int], last_id: int
) -> list[Row[Any]]:
    """These inspections, and the others of their parts whose void was not counted earlier."""
    touched = connection.execute(_COUNTED.where(_columns.id.in_(ids))).all()
    was_voided = exists().where(
        counted_voids.c.shift_plan == _key(plan), counted_voids.c.inspection_id == _columns.id
    )
    of_parts = _COUNTED.where(
        _columns.part.in_({row.part for row in touched if row.part}),
        without_index(_columns.id <= last_id, ~was_voided),
    )
    return [*(row for row in touched if not row.part), *connection.execute(of_parts)]


def _count(plan: ShiftPlan, places: Places, rows: Sequence[Row[Any]]) -> Counter[Cell]:
    retests = places.retests(rows)
    counts: Counter[Cell] = Counter()
    shift: Shift | None = None
    for row in rows:
        if shift is None or not shift.start <= row.measured_at < shift.end:
            shift = plan.at(row.measured_at)
        outcome = _outcome(row, first=row.id not in retests)
        counts[Cell(shift.start, row.master, row.station or "", row.simulated, outcome)] += 1
    return counts


def _outcome(row: Row[Any], first: bool) -> Outcome:
    if row.verdict == Verdict.INVALID:
        return Outcome.INVALID
    if row.verdict == Verdict.FAIL:
        return Outcome.FIRST_FAIL if first else Outcome.RETEST_FAIL
    if not first:
        return Outcome.RETEST_PASS
    return Outcome.FIRST_MARGINAL if row.marginal else Outcome.FIRST_PASS


def _store(connection: Connection, plan: ShiftPlan, change: _Change) -> None:
    own = {"shift_plan": _key(plan)}
    if rows := [
        own | cell._asdict() | {"inspections": n} for cell, n in change.counts.items() if n
    ]:
        dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
        insert = dialect.insert(shift_counts)
        total = {"inspections": shift_counts.c.inspections + insert.excluded.inspections}
        upsert = insert.on_conflict_do_update(index_elements=shift_counts.primary_key, set_=total)
        connection.execute(upsert, rows)
    if change.voided:
        voids = [own | {"inspection_id": each} for each in change.voided]
        connection.execute(counted_voids.insert(), voids)
