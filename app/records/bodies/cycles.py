"""Ending a paint cycle, and reading those that have ended."""

from sqlalchemy import Connection, select

from app.core.schema import utc_now
from app.records.bodies.judging import bodies_as_they_stand, counted_by
from app.records.bodies.tables import paint_cycles
from app.rules.evidence import Evidence
from app.rules.roll_up import in_measuring_order
from app.rules.schemas.bodies import PaintCycle
from app.rules.timing import dated_until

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
