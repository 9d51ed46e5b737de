"""Which bodies a change outside them may have touched: of rules, standards, calibration or time."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, func, or_, select

from app.core.schema import Model, utc_now
from app.foundation.database.database import Database
from app.records.bodies.gathering import in_steps
from app.records.bodies.restores import last_restore
from app.records.bodies.tables import STAY_WITHOUT_ORDER, bodies, has_caution, in_plant
from app.records.fleet.history import concerned_since
from app.records.fleet.tables import calibration_records
from app.records.inspections.tables import inspections
from app.records.inspections.timeline import without_index
from app.rules.changes import keeps_every_pass
from app.rules.schemas.gate import CautionKind
from app.standards.masters.store import MASTERS
from app.standards.orders.tables import orders
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES
from app.standards.profiles.versions import Versions
from app.standards.release_rules.store import find_rules

_PARTS_PER_SEARCH = 500
_reading = inspections.c
# To any other body, a change that keeps every pass makes no difference.
_HAS_SOMETHING_TO_GAIN = or_(
    ~bodies.c.may_leave,
    bodies.c.retested,
    bodies.c.cycle > 1,
    bodies.c.caution_kinds.is_(None),
    *map(has_caution, (CautionKind.MASTER_CHANGED, CautionKind.UNANSWERED_HOLD)),
)

_Condition = ColumnElement[bool]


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


def marks_now(connection: Connection) -> Marks:
    def versions(kind: Versions[Any]) -> dict[str, int]:
        key = kind.table.c[kind.key]
        latest = select(key, func.max(kind.table.c.version)).group_by(key)
        return {row[0]: row[1] for row in connection.execute(latest)}

    rules, restore = find_rules(connection), last_restore(connection)
    return Marks(
        rules=rules.version,
        masters=versions(MASTERS),
        plans=versions(PLANS),
        profiles=versions(PROFILES),
        last_check=connection.scalar(select(func.max(calibration_records.c.id))) or 0,
        restore=restore.id if restore else 0,
        aged_before=utc_now() - timedelta(days=rules.max_age_days) if rules.max_age_days else None,
    )


def parts_in_plant(connection: Connection) -> list[str]:
    """The latest first, as those are the ones that the line is about to ask for."""
    ordered = select(orders.c.part).filter_by(open=True).order_by(orders.c.position.desc())
    return list(dict.fromkeys([*_heard_of_lately(connection), *connection.scalars(ordered)]))


def touched_parts(database: Database, then: Marks, now: Marks) -> Iterator[list[str]]:
    """Those whose cautions may have changed in between, in lists that are each quick to find.

    No connection is kept from one list to the next. A list may be empty.
    """
    everyone = (then.rules, then.restore) != (now.rules, now.restore)
    with database.read() as connection:
        aged = _aged(connection, then, now)
        doubting, relieving = _readings_concerned(connection, then, now)
        left = _left_lately(connection) if doubting or relieving else []
    if aged:
        yield aged
    if everyone or doubting or relieving:
        for parts in _in_plant_in_steps(database):
            yield parts if everyone else _concerned_among(database, parts, doubting, relieving)
    for parts in in_steps(left, _PARTS_PER_SEARCH):
        yield _concerned_among(database, parts, doubting, relieving)


def _in_plant_in_steps(database: Database) -> Iterator[list[str]]:
    """As `parts_in_plant`, which is every body ever made where the MES closes no orders.

    An order that changes meanwhile may be passed over: that change has judged its body.
    """
    with database.read() as connection:
        lately = _heard_of_lately(connection)
    yield from in_steps(lately, _PARTS_PER_SEARCH)
    done, before = set(lately), 2**62
    newest = select(*orders.c["part", "position"]).filter_by(open=True)
    newest = newest.order_by(orders.c.position.desc()).limit(_PARTS_PER_SEARCH)
    while True:
        with database.read() as connection:
            rows = connection.execute(newest.where(orders.c.position < before)).all()
        if not rows:
            return
        before = rows[-1].position
        if parts := [row.part for row in rows if row.part not in done]:
            yield parts


def _heard_of_lately(connection: Connection) -> Sequence[str]:
    now = utc_now()
    lately = select(bodies.c.part).where(bodies.c.changed_at > now - STAY_WITHOUT_ORDER)
    lately = lately.where(in_plant(now)).order_by(bodies.c.changed_at.desc())
    return connection.scalars(lately).all()


def _left_lately(connection: Connection) -> list[str]:
    """A doubt that comes soon after dispatch can still stop a car on its way to the customer."""
    lately = bodies.c.dispatched_at > utc_now() - STAY_WITHOUT_ORDER
    return list(connection.scalars(select(bodies.c.part).where(lately)))


def _aged(connection: Connection, then: Marks, now: Marks) -> list[str]:
    if not (then.aged_before and now.aged_before):
        return []
    aged = (bodies.c.fresh_since >= then.aged_before) & (bodies.c.fresh_since < now.aged_before)
    return list(connection.scalars(select(bodies.c.part).where(aged, in_plant(utc_now()))))


def _readings_concerned(
    connection: Connection, then: Marks, now: Marks
) -> tuple[list[_Condition], list[_Condition]]:
    """Those that may have come into doubt, and those that can only have come out of it."""
    doubting: list[_Condition] = []
    relieving: list[_Condition] = []
    for kind, column, before, after in (
        (MASTERS, _reading.master, then.masters, now.masters),
        (PROFILES, _reading.profile, then.profiles, now.profiles),
        (PLANS, _reading.model, then.plans, now.plans),
    ):
        for name, harmless in _revised(connection, kind, before, after):
            # A reading without a model may have got one since, from its order.
            of_it = func.coalesce(column, name) == name if kind is PLANS else column == name
            (relieving if harmless else doubting).append(of_it)
    for serial, since in concerned_since(connection, then.last_check, now.last_check).items():
        doubting.append((_reading.instrument_serial == serial) & (_reading.measured_at >= since))
    return doubting, relieving


def _revised(
    connection: Connection, kind: Versions[Any], before: Mapping[str, int], after: Mapping[str, int]
) -> Iterator[tuple[str, bool]]:
    """Each that has changed, and whether it has kept every pass.

    Every step counts, as a body may have been measured under any version in between.
    """
    for name, last in after.items():
        # A master's first version has judged every reading that names it; a plan's may come later.
        first = before.get(name, 0 if kind is PLANS else 1)
        if first != last:
            steps = pairwise(kind.get(connection, name, n) for n in range(first, last + 1))
            yield name, 0 < first < last and all(keeps_every_pass(new, old) for old, new in steps)


def _concerned_among(
    database: Database, parts: list[str], doubting: list[_Condition], relieving: list[_Condition]
) -> list[str]:
    found: set[str] = set()
    gaining = select(bodies.c.part).where(bodies.c.part.in_(parts), _HAS_SOMETHING_TO_GAIN)
    with database.read() as connection:
        for among, conditions in ((parts, doubting), (gaining, relieving)):
            # SQLite takes an expression of at most 1,000 levels.
            for start in range(0, len(conditions), _PARTS_PER_SEARCH):
                any_of = without_index(or_(*conditions[start : start + _PARTS_PER_SEARCH]))
                own = select(_reading.part).where(_reading.part.in_(among), any_of)
                found.update(connection.scalars(own.distinct()))
    return [part for part in parts if part in found]
