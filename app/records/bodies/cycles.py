"""Ending a paint cycle, and reading those that have ended."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, select

from app.core.schema import utc_now
from app.records.bodies.gathering import decisions_of
from app.records.bodies.judging import bodies_as_they_stand, counted_by
from app.records.bodies.tables import paint_cycles
from app.rules.evidence import Evidence
from app.rules.release import standing_decisions
from app.rules.roll_up import in_measuring_order
from app.rules.schemas.bodies import PaintCycle
from app.rules.schemas.remarks import Decision
from app.rules.timing import dated_until
from app.standards.orders.store import find_orders

_FROM_BODY = (
    *("part", "model", "master", "verdict", "may_leave", "first_time_through"),
    *("simulated", "measured_at"),
)


def end_cycle(connection: Connection, part: str, *, unless_empty: bool) -> bool:
    """Put the present cycle on record, if there is one."""
    body = bodies_as_they_stand(connection, [part]).get(part)
    if body is None or (unless_empty and not body.decisions and body.measured_at is None):
        return False
    row = {name: getattr(body, name) for name in _FROM_BODY} | counted_by(body)
    ordered_lot = body.order.batch if body.order else None
    connection.execute(
        paint_cycles.insert(),
        {**row, "number": body.cycle, "ended_at": utc_now(), "batch": ordered_lot},
    )
    return True


def earlier_cycles(connection: Connection, evidence: Evidence) -> list[PaintCycle]:
    """Oldest first."""
    if not evidence.order or evidence.order.cycle == 1:
        return []
    statement = select(paint_cycles).filter_by(part=evidence.part).order_by(paint_cycles.c.number)
    attempts, decisions = sorted(evidence.attempts, key=in_measuring_order), evidence.decisions
    cycles = []
    for row in connection.execute(statement).mappings():
        own = [attempt for attempt in attempts if dated_until(attempt) <= row["ended_at"]]
        ids = {attempt.id for attempt in own}
        made = [d for d in decisions if d.decided_at <= row["ended_at"] or d.inspection_id in ids]
        fields = {name: value for name, value in row.items() if name in PaintCycle.model_fields}
        cycles.append(PaintCycle(**fields, attempts=own, decisions=made))
        attempts = [attempt for attempt in attempts if attempt.id not in ids]
        decisions = [each for each in decisions if each not in made]
    return cycles


def accepted_in_any_cycle(connection: Connection, parts: Sequence[str]) -> dict[str, Decision]:
    """By key: the acceptances that stand now, or that stood when their cycle ended."""
    decisions = decisions_of(connection, parts)
    orders, ends = find_orders(connection, decisions), defaultdict(list)
    ended = select(*paint_cycles.c["part", "ended_at"]).where(paint_cycles.c.part.in_(decisions))
    for part, ended_at in connection.execute(ended.order_by(paint_cycles.c.number)):
        ends[part].append(ended_at)
    accepted: dict[str, Decision] = {}
    for part, made in decisions.items():
        order, by_cycle = orders.get(part), defaultdict(list)
        for each in made:
            by_cycle[bisect_left(ends[part], each.decided_at)].append(each)
        for cycle, own in by_cycle.items():
            respecified_at = order.respecified_at if order and cycle == len(ends[part]) else None
            accepted |= standing_decisions(own, [], respecified_at).accepted
    return accepted
