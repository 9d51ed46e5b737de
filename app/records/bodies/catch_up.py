"""Bringing bodies' rows and events up to date after a change that touches many of them.

`/release` needs none of this: it works its answer out afresh. Bodies are judged on a reading
connection, and the writer is taken only for those that have changed, a few at a time. The work
can be repeated without harm, by any number of servers.
"""

import logging
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from datetime import UTC, datetime, timedelta

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Table, func, or_, select, tuple_

from app.core.schema import Model, utc_now
from app.core.settings import Settings
from app.foundation.access.tables import audit_entries
from app.foundation.api.repeating import repeating
from app.foundation.database.database import OUTAGES, Database
from app.records.bodies.gathering import BODIES_PER_STEP, Gathered, gather, in_steps
from app.records.bodies.judging import is_behind, judged, rejudge_bodies
from app.records.bodies.tables import (
    NEVER_CAUTIONED,
    STAY_WITHOUT_ORDER,
    bodies,
    catch_up_marks,
    in_plant,
)
from app.records.fleet.tables import calibration_records
from app.records.fleet.unsent import UNSENT_CHANGED
from app.records.inspections.tables import inspections
from app.records.inspections.timeline import without_index
from app.rules.likeness import part_key
from app.standards.masters.tables import master_versions
from app.standards.orders.tables import orders
from app.standards.plans.tables import plan_versions
from app.standards.profiles.tables import profile_versions
from app.standards.release_rules.store import find_rules

_LOOK_EVERY_S = 1.0
_PARTS_PER_SEARCH = 500
# A reading with a bare date is stored at the start of its day.
_DAY = timedelta(hours=25)
_AGEING_STEP = timedelta(hours=1)
_UNFILLED = (
    select(*bodies.c["id", "part"])
    .where(NEVER_CAUTIONED)
    .order_by(bodies.c.id.desc())
    .limit(BODIES_PER_STEP)
)
_audit = audit_entries.c
# Compared as pairs, so that only the index on both fits, however rare the action.
_BY_ACTION = tuple_(_audit.action, _audit.id)
_LAST_REPORT = (
    select(_audit.id)
    .where(_BY_ACTION > (UNSENT_CHANGED, 0), _BY_ACTION < (UNSENT_CHANGED, 2**62))
    .order_by(_audit.action.desc(), _audit.id.desc())
    .limit(1)
)
_log = logging.getLogger(__name__)


class Marks(Model):
    """The state of all that can change a body's cautions from outside."""

    rules: int = 0
    masters: dict[str, int] = Field({})
    plans: dict[str, int] = Field({})
    profiles: dict[str, int] = Field({})
    last_check: int = 0
    # The audit entry of the last change in what stations have not sent.
    last_report: int = 0
    # Readings from before this are too old.
    aged_before: datetime | None = None
    # Rows of 1.0.0 have been filled in from the newest down to this id.
    filled_to: int = 2**62


def catching_up(database: Database, _settings: Settings) -> AbstractContextManager[None]:
    rounds: Iterator[bool] = iter(())

    def step() -> bool:
        nonlocal rounds
        if not (more := next(rounds, False)):
            rounds = _round(database)
            more = next(rounds, False)
        return more

    return repeating("bodies", step, _LOOK_EVERY_S)


def catch_up(database: Database) -> None:
    """Do all that is due now, beside any running worker."""
    while sum(_round(database)):
        pass


def settle(database: Database, parts: Collection[str]) -> None:
    """Store what has changed about these bodies, with its events."""
    for step in in_steps(parts):
        with database.read() as connection:
            found = gather(connection, step)
            behind = [part for part, each in found.items() if _is_behind(connection, each)]
        if behind:
            with database.write() as connection:
                rejudge_bodies(connection, {}, also=behind)


def parts_in_plant(connection: Connection) -> list[str]:
    """The latest first, as those are the ones that the line is about to ask for."""
    now = utc_now()
    ordered = select(orders.c.part).filter_by(open=True).order_by(orders.c.position.desc())
    lately = select(bodies.c.part).where(bodies.c.changed_at > now - STAY_WITHOUT_ORDER)
    lately = lately.where(in_plant(now)).order_by(bodies.c.changed_at.desc())
    return list(dict.fromkeys([*connection.scalars(lately), *connection.scalars(ordered)]))


def is_caught_up(connection: Connection) -> bool:
    """Apart from the passing of time."""
    then, now = _stored_marks(connection), _marks_now(connection)
    own = {"aged_before": then.aged_before, "filled_to": then.filled_to}
    return then == now.model_copy(update=own)


def _is_behind(connection: Connection, gathered: Gathered) -> bool:
    try:
        return gathered.row is not None and is_behind(gathered.row, judged(connection, gathered))
    except OUTAGES:
        raise
    except Exception:  # One damaged record must not hold up the events of all other bodies.
        _log.exception("Could not judge the body '%s'", gathered.evidence.part)
        return False


def _round(database: Database) -> Iterator[bool]:
    """Yields after each step."""
    with database.read() as connection:
        then, now = _stored_marks(connection), _marks_now(connection)
        parts = _touched(connection, then, now)
        # Last of all, the rows of 1.0.0: a step in each round, so that they keep nothing waiting.
        rows = connection.execute(_UNFILLED.where(bodies.c.id < then.filled_to)).all()
        parts += [row.part for row in rows]
        now = now.model_copy(update={"filled_to": rows[-1].id if rows else then.filled_to})
    for step in in_steps(parts):
        settle(database, step)
        yield True
    if parts or _worth_storing(then, now):
        with database.write() as connection:
            # Had another server stored later marks, this only has its work done once more.
            connection.execute(catch_up_marks.delete())
            connection.execute(
                catch_up_marks.insert(), {"id": 1, "marks": now.model_dump(mode="json")}
            )


def _worth_storing(then: Marks, now: Marks) -> bool:
    if then.aged_before and now.aged_before and now.aged_before - then.aged_before < _AGEING_STEP:
        now = now.model_copy(update={"aged_before": then.aged_before})
    return then != now


def _stored_marks(connection: Connection) -> Marks:
    return Marks.model_validate(connection.scalar(select(catch_up_marks.c.marks)) or {})


def _marks_now(connection: Connection) -> Marks:
    def versions(table: Table, key: str) -> dict[str, int]:
        latest = select(table.c[key], func.max(table.c.version)).group_by(table.c[key])
        return {row[0]: row[1] for row in connection.execute(latest)}

    rules = find_rules(connection)
    return Marks(
        rules=rules.version,
        masters=versions(master_versions, "code"),
        plans=versions(plan_versions, "model"),
        profiles=versions(profile_versions, "name"),
        last_check=connection.scalar(select(func.max(calibration_records.c.id))) or 0,
        last_report=connection.scalar(_LAST_REPORT) or 0,
        aged_before=utc_now() - timedelta(days=rules.max_age_days) if rules.max_age_days else None,
    )


def _touched(connection: Connection, then: Marks, now: Marks) -> list[str]:
    """The parts whose cautions may have changed in between."""
    if then.rules != now.rules:
        return parts_in_plant(connection)
    columns = bodies.c
    touched: list[str] = []
    if then.last_report != now.last_report:
        reports = select(_audit.detail).filter_by(action=UNSENT_CHANGED)
        details = connection.scalars(reports.where(_audit.id > then.last_report))
        reported = {part_key(part) for detail in details for part in detail["parts"]}
        for step in in_steps(reported, _PARTS_PER_SEARCH):
            touched += connection.scalars(select(columns.part).where(columns.likeness.in_(step)))
    if then.aged_before and now.aged_before:
        aged = (columns.fresh_since >= then.aged_before) & (columns.fresh_since < now.aged_before)
        touched += connection.scalars(select(columns.part).where(aged, in_plant(utc_now())))
    reading = inspections.c
    concerned: list[ColumnElement[bool]] = [
        column.in_(changed)
        for column, before, after in (
            (reading.master, then.masters, now.masters),
            (reading.profile, then.profiles, now.profiles),
        )
        if (changed := _revised(before, after))
    ]
    if models := _revised(then.plans, now.plans, first=1):
        concerned.append(func.coalesce(reading.model, models[0]).in_(models))
    for serial, since in _checked_since(connection, then.last_check, now.last_check).items():
        concerned.append((reading.instrument_serial == serial) & (reading.measured_at >= since))
    if concerned:
        for step in in_steps(parts_in_plant(connection), _PARTS_PER_SEARCH):
            found = select(reading.part).where(
                reading.part.in_(step), without_index(or_(*concerned))
            )
            touched += connection.scalars(found.distinct())
    return list(dict.fromkeys(touched))


def _revised(before: dict[str, int], after: dict[str, int], first: int = 2) -> list[str]:
    """A master's first version has judged every reading that names it; a plan's may come later."""
    return [name for name, version in after.items() if first <= version != before.get(name)]


def _checked_since(connection: Connection, after_id: int, last_id: int) -> dict[str, datetime]:
    """For each instrument with new checks, the time from which its readings are concerned."""
    if after_id == last_id:
        return {}
    checks = calibration_records.c
    new = select(checks.serial, func.min(checks.performed_at)).where(checks.id > after_id)
    since = {}
    for serial, first in connection.execute(new.group_by(checks.serial)).all():
        tiles = select(func.max(checks.performed_at)).filter_by(serial=serial, kind="tile")
        before = connection.scalar(tiles.where(checks.performed_at < first))
        since[serial] = before - _DAY if before else datetime.fromtimestamp(0, UTC)
    return since
