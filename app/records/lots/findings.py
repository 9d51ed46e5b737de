"""All that the gate has to say of a lot: of its standing readings, and of its bodies."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, exists, or_, select

from app.records.bodies.gathering import in_steps
from app.records.bodies.judging import bodies_as_they_stand
from app.records.bodies.tables import bodies, holds, paint_cycles
from app.records.inspections.tables import MAKES_BODY, decisions, inspections
from app.records.inspections.timeline import without_index
from app.records.lots.cautions import lot_cautions
from app.records.lots.holds import holds_against
from app.records.lots.schemas import LISTED
from app.rules.schemas.bodies import Body, BodyVerdict, Outcome
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.remarks import Disposition
from app.standards.orders.tables import orders
from app.standards.release_rules.store import find_rules

_PARTS_PER_STEP = 500
_WAS_HELD = exists().where(holds.c.part == bodies.c.part, holds.c.kind != CautionKind.OLD_EVIDENCE)
# Any other body passed whole at the first try and was never held, so it has nothing to add.
_WITH_A_PAST = select(bodies.c.part).where(
    bodies.c.part.in_(bindparam("parts")),
    or_(bodies.c.retested, bodies.c.first_time_through.is_not(True), bodies.c.cycle > 1, _WAS_HELD),
)


def gate_findings(
    connection: Connection,
    batch: str,
    standing_ids: Sequence[int],
    parts: Collection[str],
    is_own: bool = True,
) -> dict[str, Any]:
    """As fields of `Lot`. `parts` are those that have a reading of it."""
    unmeasured = set(_sent_back_unmeasured(connection, batch) if is_own else ())
    wanted = {part for part, _ in unmeasured}
    for step in in_steps(parts, _PARTS_PER_STEP):
        wanted.update(connection.scalars(_WITH_A_PAST, {"parts": step}))
    judged = bodies_as_they_stand(connection, sorted(wanted)).values()
    against = holds_against(connection, batch, judged, unmeasured, find_rules(connection))
    incomplete = [body.part for body in judged if _is_incomplete(body, batch)]
    return {
        "cautions": lot_cautions(connection, standing_ids, judged),
        "holds": against[:LISTED],
        "hold_counts": Counter(hold.kind for hold in against),
        "refused_samples": _refused_samples(connection, batch, standing_ids),
        "incomplete": len(incomplete),
        "incomplete_parts": incomplete[:LISTED],
    }


def _sent_back_unmeasured(connection: Connection, batch: str) -> Iterator[tuple[str, int]]:
    """Parts and cycles that were ordered with the lot, and decided on without any reading."""
    present = (
        select(bodies.c.part, bodies.c.cycle)
        .join(orders, orders.c.part == bodies.c.part)
        .where(bodies.c.first_measured_at.is_(None), without_index(orders.c.batch == batch))
        .where(exists().where(decisions.c.part == bodies.c.part))
    )
    ended = select(*paint_cycles.c["part", "number"]).where(
        paint_cycles.c.first_measured_at.is_(None), paint_cycles.c.batch == batch
    )
    return ((part, cycle) for part, cycle in connection.execute(present.union_all(ended)))


def _is_incomplete(body: Body, batch: str) -> bool:
    lacks = any(zone.planned and zone.verdict is Outcome.MISSING for zone in body.zones)
    return (lacks or body.verdict is BodyVerdict.INCOMPLETE) and any(
        each.batch == batch and not each.voided for zone in body.zones for each in zone.attempts
    )


def _refused_samples(connection: Connection, batch: str, standing_ids: Sequence[int]) -> list[int]:
    """A sample or a supplier's part has no body to carry its hold, so its last decision tells."""
    samples = select(inspections.c.id).where(
        inspections.c.batch == batch, without_index(inspections.c.part.is_(None) | ~MAKES_BODY)
    )
    made = select(*decisions.c["inspection_id", "decision"]).order_by(decisions.c.id)
    rows = connection.execute(made.where(decisions.c.inspection_id.in_(samples)))
    last = {row.inspection_id: row.decision for row in rows}
    refused = {each for each, decision in last.items() if decision != Disposition.ACCEPT}
    return sorted(refused.intersection(standing_ids), reverse=True)
