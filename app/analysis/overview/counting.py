"""Inspections counted by shift as they arrive, so that reading the counts costs little.

A part's first attempt at a zone is its earliest valid reading there, in one paint cycle, that is
not voided. A late upload or a void can change which one that is, so each step classifies the parts
that it touches both before and after, and stores the difference.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, and_, exists, func, select
from sqlalchemy.dialects import postgresql, sqlite

from app.analysis.overview.tables import counted_voids, shift_counts
from app.analysis.trends.following import STEP_ROWS, Follower, Write
from app.core.settings import Settings
from app.core.shifts import Shift, ShiftPlan
from app.foundation.database.database import Database
from app.foundation.events.log import EventKind, last_position
from app.foundation.events.tables import events
from app.records.bodies.tables import CYCLES_BEFORE
from app.records.inspections.tables import inspections
from app.scoring.result import Verdict

_columns = inspections.c
_COUNTED = _columns[
    "id", "master", "part", "station", "simulated", "measured_at", "verdict", "marginal"
]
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

    return Follower(f"shift counts {plan.key}", select(func.max(events.c.position)), plan_step)


def catch_up_shift_counts(database: Database, settings: Settings) -> None:
    """Count all inspections recorded so far, as the worker would have."""
    shift_follower(ShiftPlan.configured(settings)).catch_up(database)


def read_counts(
    connection: Connection, plan: ShiftPlan, since: datetime, until: datetime
) -> tuple[Counter[Cell], bool]:
    """Counts for shifts that begin in this period, and whether every inspection is in them.

    What the worker has not reached yet is added, up to one step of it.
    """
    follower = shift_follower(plan)
    stored = select(*shift_counts.c[Cell._fields], shift_counts.c.inspections).where(
        shift_counts.c.shift_plan == plan.key,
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


def _change(connection: Connection, plan: ShiftPlan, after: int, last: int) -> _Change:
    step = select(events.c.kind, events.c.subject).where(events.c.position.between(after + 1, last))
    logged = connection.execute(step).all()
    recorded = [int(subject) for kind, subject in logged if kind == EventKind.INSPECTION_RECORDED]
    voided = [int(subject) for kind, subject in logged if kind == EventKind.INSPECTION_VOIDED]
    if not recorded and not voided:
        return _Change(Counter(), [])
    touched = connection.execute(select(*_COUNTED).where(_columns.id.in_(recorded + voided))).all()
    parts = {row.part for row in touched if row.part}

    standing = ~exists().where(
        counted_voids.c.shift_plan == plan.key, counted_voids.c.inspection_id == _columns.id
    )
    last_before = min(recorded) - 1 if recorded else _last_recorded(connection, after)
    before = and_(_columns.id <= last_before, standing)
    now = and_(
        _columns.id <= max(recorded, default=last_before), standing, _columns.id.not_in(voided)
    )
    firsts_before = _first_attempts(connection, parts, before)
    firsts_now = _first_attempts(connection, parts, now)

    rows = {row.id: row for row in (*touched, *firsts_before, *firsts_now)}.values()
    gone = set(voided)
    counts = _count(plan, (row for row in rows if row.id not in gone), firsts_now)
    counts.subtract(_count(plan, (row for row in rows if row.id <= last_before), firsts_before))
    return _Change(counts, voided)


def _last_recorded(connection: Connection, position: int) -> int:
    latest = (
        select(events.c.subject)
        .where(events.c.position <= position, events.c.kind == EventKind.INSPECTION_RECORDED)
        .order_by(events.c.position.desc())
    )
    return int(connection.scalar(latest.limit(1)) or 0)


def _first_attempts(
    connection: Connection, parts: Collection[str], counted: ColumnElement[bool]
) -> list[Row[Any]]:
    if not parts:
        return []
    attempt = func.row_number().over(
        partition_by=(*_columns["part", "zone", "master"], CYCLES_BEFORE),
        order_by=_columns["measured_at", "id"],
    )
    attempts = (
        select(*_COUNTED, attempt.label("attempt"))
        .where(_columns.part.in_(parts), _columns.verdict != Verdict.INVALID, counted)
        .subquery()
    )
    return list(connection.execute(select(attempts).where(attempts.c.attempt == 1)))


def _count(plan: ShiftPlan, rows: Iterable[Row[Any]], firsts: list[Row[Any]]) -> Counter[Cell]:
    first_ids = {row.id for row in firsts}
    counts: Counter[Cell] = Counter()
    shift: Shift | None = None
    for row in rows:
        if shift is None or not shift.start <= row.measured_at < shift.end:
            shift = plan.at(row.measured_at)
        outcome = _outcome(row, first=row.part is None or row.id in first_ids)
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
    own = {"shift_plan": plan.key}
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
