"""Paint cycles: ending one, undoing one, placing a reading in one, and reading the earlier ones."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from heapq import merge

from pydantic import ConfigDict, Field
from sqlalchemy import Connection, func, select

from app.core.errors import Conflict
from app.core.schema import Model, Text, utc_now
from app.foundation.access.audit import record_change
from app.records.bodies.gathering import decisions_of
from app.records.bodies.judging import bodies_as_they_stand, counted_by, rejudge_body, settled_body
from app.records.bodies.tables import paint_cycles
from app.records.inspections.tables import decisions, inspections
from app.rules.counting import in_measuring_order
from app.rules.evidence import Evidence
from app.rules.holds.decisions import accepted_keys
from app.rules.roll_up import count_zones
from app.rules.schemas.bodies import Attempt, Body, PaintCycle
from app.rules.schemas.inspections import Inspection, Timing
from app.rules.schemas.orders import Order
from app.rules.schemas.remarks import Decision
from app.rules.timing import dated_until, is_live
from app.standards.orders.store import find_orders, save_order

_FROM_BODY = (
    *("part", "model", "master", "verdict", "may_leave", "first_time_through"),
    *("simulated", "measured_at"),
)


class CycleUndoing(Model):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"reason": "The MES only corrected the lot."}]}
    )

    reason: Text = Field(min_length=1)


def end_cycle(connection: Connection, part: str, *, unless_empty: bool) -> bool:
    """Put the present cycle on record, if there is one."""
    body = bodies_as_they_stand(connection, [part]).get(part)
    if body is None or (unless_empty and not body.decisions and body.measured_at is None):
        return False
    row = {name: getattr(body, name) for name in _FROM_BODY} | counted_by(body)
    row |= {
        "number": body.cycle,
        "ended_at": utc_now(),
        "batch": body.order.batch if body.order else None,
        "last_decision": last_decision(connection),
        "ended_order": body.order.model_dump(mode="json") if body.order else None,
    }
    connection.execute(paint_cycles.insert(), row)
    return True


def undo_cycle(connection: Connection, part: str, reason: str, actor: str) -> Body:
    """Take back a cycle that was none. The order keeps its new content, as a correction."""
    body = settled_body(connection, part)
    if (order := body.order) is None or order.cycle == 1:
        raise Conflict(f"'{part}' is in its first paint cycle, so there is none to undo.")
    if any(zone.inspection_id for zone in body.zones):
        raise Conflict(f"'{part}' has been measured in this paint cycle, so the cycle stays.")
    last = select(paint_cycles).filter_by(part=part).order_by(paint_cycles.c.number.desc())
    ended, *before = connection.execute(last.limit(2)).all()
    was = Order.model_validate(ended.ended_order) if ended.ended_order else None
    marks = order.history.cycle_marks
    undone = [mark for mark in marks if not was or mark not in was.history.cycle_marks]
    history = (was or order).history.model_copy(
        update={"cycle_marks": marks, "undone_marks": undone, "reordered": None}
    )
    state = {
        "cycle": ended.number,
        "cycle_started_at": before[0].ended_at if before else None,
        "respecified_at": was.respecified_at if was else None,
        "cycle_id": was.cycle_id if was else None,
        "open": was.open if was else order.open,
    }
    if was is None:
        earlier_decisions = before[0].last_decision if before else None
        history = history.model_copy(update={"decisions_before_cycle": earlier_decisions})
    same = (ended.model, ended.master) == (order.model, order.master)
    if not same or (was and was.zone_masters != order.zone_masters):
        state["respecified_at"] = utc_now()
        history = history.model_copy(update={"decisions_before_change": last_decision(connection)})
    save_order(connection, order.model_copy(update={**state, "history": history}))
    connection.execute(paint_cycles.delete().filter_by(part=part, number=ended.number))
    record_change(connection, actor, "cycle.undone", part, {"cycle": order.cycle, "reason": reason})
    return rejudge_body(connection, part, actor=actor)


def last_decision(connection: Connection) -> int:
    return connection.scalar(select(func.max(decisions.c.id))) or 0


def cycle_of(connection: Connection, reading: Inspection, order: Order | None) -> int:
    """The cycle that a reading belongs to as it arrives. A late one stays with its own trip."""
    if order is None or order.cycle_started_at is None:
        return 1
    if reading.relabelled_from:
        own = select(inspections.c.cycle).filter_by(id=reading.relabelled_from, part=reading.part)
        if cycle := connection.scalar(own):
            return int(cycle)
    elif reading.timing is Timing.SERVER or (
        # The server's clock has been set back since the cycle began.
        reading.recorded_at < order.cycle_started_at and is_live(reading)
    ):
        return order.cycle
    if dated_until(reading) > order.cycle_started_at:
        return order.cycle
    ended = paint_cycles.c
    since = select(func.min(ended.number)).filter_by(part=order.part)
    return connection.scalar(since.where(ended.ended_at >= dated_until(reading))) or order.cycle - 1


def earlier_cycles(connection: Connection, evidence: Evidence) -> list[PaintCycle]:
    """Oldest first."""
    if not evidence.order or evidence.order.cycle == 1:
        return []
    statement = select(paint_cycles).filter_by(part=evidence.part).order_by(paint_cycles.c.number)
    remaining = evidence.decisions
    cycles = []
    for row in connection.execute(statement).mappings():
        own = _oldest_first([each for each in evidence.attempts if each.cycle == row["number"]])
        ids, last = {attempt.id for attempt in own}, row["last_decision"]
        made = [
            each
            for each in remaining
            if each.inspection_id in ids
            or (each.decided_at <= row["ended_at"] if last is None else each.id <= last)
        ]
        left = [each for each in evidence.dispatches if each.cycle == row["number"]]
        fields = {name: value for name, value in row.items() if name in PaintCycle.model_fields}
        cycles.append(
            PaintCycle(**fields, attempts=own, decisions=made, dispatch=left[-1] if left else None)
        )
        remaining = [each for each in remaining if each not in made]
    return cycles


def _oldest_first(attempts: Sequence[Attempt]) -> list[Attempt]:
    """Zones mix by their times, and each zone's own readings keep the order that counts."""
    histories = (counted.history for counted in count_zones(attempts).values())
    return list(merge(*histories, key=in_measuring_order))


def accepted_in_any_cycle(connection: Connection, parts: Sequence[str]) -> dict[str, Decision]:
    """By key: the acceptances that stand now, or that stood when their cycle ended."""
    by_part = decisions_of(connection, parts)
    orders, ends = find_orders(connection, by_part), defaultdict(list)
    ended = select(*paint_cycles.c["part", "ended_at"]).where(paint_cycles.c.part.in_(by_part))
    for part, ended_at in connection.execute(ended.order_by(paint_cycles.c.number)):
        ends[part].append(ended_at)
    accepted: dict[str, Decision] = {}
    for part, made in by_part.items():
        order, by_cycle = orders.get(part), defaultdict(list)
        for each in made:
            by_cycle[bisect_left(ends[part], each.decided_at)].append(each)
        for cycle, own in by_cycle.items():
            accepted |= accepted_keys(own, {}, order if cycle == len(ends[part]) else None)
    return accepted
