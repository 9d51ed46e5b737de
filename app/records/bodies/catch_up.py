"""Bringing bodies' rows and events up to date after a change that touches many of them.

`/release` needs none of this: it works its answer out afresh. Bodies are judged on a reading
connection, and the writer is taken only for those that have changed, a few at a time. The work
can be repeated without harm, by any number of servers.
"""

import logging
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from datetime import datetime, timedelta

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Table, func, or_, select

from app.core.schema import Model, utc_now
from app.core.settings import Settings
from app.foundation.api.repeating import repeating
from app.foundation.database.database import OUTAGES, Database
from app.records.bodies.gathering import BODIES_PER_STEP, Gathered, gather, in_steps
from app.records.bodies.judging import is_behind, judged, rejudge_bodies
from app.records.bodies.restores import last_restore
from app.records.bodies.tables import (
    NEVER_CAUTIONED,
    STAY_WITHOUT_ORDER,
    bodies,
    catch_up_marks,
    in_plant,
)
from app.records.fleet.history import concerned_since
from app.records.fleet.tables import calibration_records
from app.records.inspections.tables import inspections
from app.records.inspections.timeline import without_index
from app.standards.masters.tables import master_versions
from app.standards.orders.tables import orders
from app.standards.plans.tables import plan_versions
from app.standards.profiles.tables import profile_versions
from app.standards.release_rules.store import find_rules

_LOOK_EVERY_S = 1.0
_PARTS_PER_SEARCH = 500
_AGEING_STEP = timedelta(hours=1)
_HELD_WITHOUT_HOLDS = bodies.c.last_decision.is_(None) & ~bodies.c.may_leave
_UNFILLED = (
    select(*bodies.c["id", "part"])
    .where(or_(NEVER_CAUTIONED, _HELD_WITHOUT_HOLDS))
    .order_by(bodies.c.id.desc())
    .limit(BODIES_PER_STEP)
)
_log = logging.getLogger(__name__)


class Marks(Model):
    """The state of all that can change a body's cautions from outside."""

    rules: int = 0
    masters: dict[str, int] = Field({})
    plans: dict[str, int] = Field({})
    profiles: dict[str, int] = Field({})
    last_check: int = 0
    restore: int = 0
    # Readings from before this are too old.
    aged_before: datetime | None = None
    # Rows of earlier releases have been filled in from the newest down to this id.
    inherited_to: int = 2**62


def catching_up(database: Database, _settings: Settings) -> AbstractContextManager[None]:
    """Before the first request, the bodies in the plant that 1.1.0 held get their holds."""
    with database.read() as connection:
        is_upgrade = _stored_marks(connection).inherited_to > 0
        # One with an order and nothing else has nothing to be held for.
        has_past = bodies.c.measured_at.is_not(None) | (bodies.c.revision > 1)
        held = select(bodies.c.part).where(_HELD_WITHOUT_HOLDS, has_past, in_plant(utc_now()))
        parts = connection.scalars(held).all() if is_upgrade else []
    settle(database, parts)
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
    own = {"aged_before": then.aged_before, "inherited_to": then.inherited_to}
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
        # Last of all, older rows: a step in each round, so that they keep nothing waiting.
        rows = connection.execute(_UNFILLED.where(bodies.c.id < then.inherited_to)).all()
        parts += [row.part for row in rows]
        now = now.model_copy(update={"inherited_to": rows[-1].id if rows else 0})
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
    stored = connection.scalar(select(catch_up_marks.c.marks)) or {}
    return Marks.model_validate(stored, extra="ignore")


def _marks_now(connection: Connection) -> Marks:
    def versions(table: Table, key: str) -> dict[str, int]:
        latest = select(table.c[key], func.max(table.c.version)).group_by(table.c[key])
        return {row[0]: row[1] for row in connection.execute(latest)}

    rules, restore = find_rules(connection), last_restore(connection)
    return Marks(
        rules=rules.version,
        masters=versions(master_versions, "code"),
        plans=versions(plan_versions, "model"),
        profiles=versions(profile_versions, "name"),
        last_check=connection.scalar(select(func.max(calibration_records.c.id))) or 0,
        restore=restore.id if restore else 0,
        aged_before=utc_now() - timedelta(days=rules.max_age_days) if rules.max_age_days else None,
    )


def _touched(connection: Connection, then: Marks, now: Marks) -> list[str]:
    """The parts whose cautions may have changed in between."""
    columns = bodies.c
    everyone = (then.rules, then.restore) != (now.rules, now.restore)
    touched = parts_in_plant(connection) if everyone else []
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
    for serial, since in concerned_since(connection, then.last_check, now.last_check).items():
        concerned.append((reading.instrument_serial == serial) & (reading.measured_at >= since))
    if concerned:
        near = [*parts_in_plant(connection), *_left_lately(connection)]
        for step in in_steps(near, _PARTS_PER_SEARCH):
            found = select(reading.part).where(
                reading.part.in_(step), without_index(or_(*concerned))
            )
            touched += connection.scalars(found.distinct())
    return list(dict.fromkeys(touched))


def _left_lately(connection: Connection) -> list[str]:
    """A doubt that comes soon after dispatch can still stop a car on its way to the customer."""
    lately = bodies.c.dispatched_at > utc_now() - STAY_WITHOUT_ORDER
    return list(connection.scalars(select(bodies.c.part).where(lately)))


def _revised(before: dict[str, int], after: dict[str, int], first: int = 2) -> list[str]:
    """A master's first version has judged every reading that names it; a plan's may come later."""
    return [name for name, version in after.items() if first <= version != before.get(name)]
