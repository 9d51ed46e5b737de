"""The cautions on a lot's standing readings, from the functions that judge bodies."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy import Connection, bindparam, or_, select

from app.core.schema import utc_now
from app.records.bodies.cycles import accepted_in_any_cycle
from app.records.bodies.judging import bodies_as_they_stand
from app.records.bodies.repeats import ATTEMPT_COLUMNS, attempt_from
from app.records.bodies.standards import Standards as Yardsticks
from app.records.bodies.tables import bodies
from app.records.inspections.store import get_reading
from app.records.inspections.tables import inspections
from app.rules.cautions.doubt import mark_of, subject_of
from app.rules.cautions.meanings import MEANINGS
from app.rules.cautions.readings import reading_doubts, result_today
from app.rules.schemas.gate import Caution, CautionKind
from formulas.phrases import Phrase

_CHUNK = 500
_LISTED = 100
_OF_SEQUENCE = (CautionKind.UNCERTAIN_ORDER, CautionKind.RETESTED)
_READINGS = select(inspections.c.part, *ATTEMPT_COLUMNS).where(
    inspections.c.id.in_(bindparam("ids"))
)
# No other body's pass has followed anything.
_WITH_A_PAST = select(bodies.c.part).where(
    bodies.c.part.in_(bindparam("parts")),
    or_(bodies.c.retested, bodies.c.first_time_through.is_not(True), bodies.c.cycle > 1),
)


@dataclass
class _Doubted:
    ids: set[int] = field(default_factory=set)
    keys: list[str] = field(default_factory=list)


def lot_cautions(connection: Connection, standing_ids: Sequence[int]) -> list[Caution]:
    """One for each kind, and one more for what was accepted with its body."""
    yardsticks = Yardsticks(connection)
    found: dict[tuple[CautionKind, str | None], _Doubted] = defaultdict(_Doubted)
    for start in range(0, len(standing_ids), _CHUNK):
        chunk = standing_ids[start : start + _CHUNK]
        for kind, accepted_by, inspection_id, key in _doubts(connection, yardsticks, chunk):
            found[kind, accepted_by].ids.add(inspection_id)
            found[kind, accepted_by].keys.append(key)
    cautions = [
        Caution(
            kind=kind,
            reason=Phrase("{what} (readings: {count})", what=MEANINGS[kind], count=len(each.ids)),
            inspection_ids=sorted(each.ids, reverse=True)[:_LISTED],
            holds=yardsticks.rules().holds_on(kind) and accepted_by is None,
            accepted_by=accepted_by,
            # One of each sort is enough to tell the sorts apart.
            keys=list({mark_of(key): key for key in each.keys}.values())[:_LISTED],
        )
        for (kind, accepted_by), each in found.items()
    ]
    return sorted(cautions, key=lambda caution: list(CautionKind).index(caution.kind))


def _doubts(
    connection: Connection, yardsticks: Yardsticks, ids: Sequence[int]
) -> Iterator[tuple[CautionKind, str | None, int, str]]:
    """The kind, who accepted it, the reading, and the key."""
    rows = connection.execute(_READINGS, {"ids": ids})
    readings = [(part, attempt_from(values)) for part, *values in rows]
    parts = list({part for part, _ in readings if part})
    lapses = yardsticks.lapses([attempt for _, attempt in readings])
    accepted = {
        key: made.decided_by for key, made in accepted_in_any_cycle(connection, parts).items()
    }
    rules, now, reading_of = yardsticks.rules(), utc_now(), partial(get_reading, connection)
    for _, attempt in readings:
        catalogue = yardsticks.today(attempt.model, [attempt])
        today = result_today(attempt, attempt.model, catalogue, reading_of)
        for doubt in reading_doubts(attempt, lapses.get(attempt.id, ()), today, rules, now):
            yield doubt.kind, accepted.get(doubt.key), attempt.id, doubt.key
    own = set(ids)
    with_a_past = connection.scalars(_WITH_A_PAST, {"parts": parts}).all()
    for body in bodies_as_they_stand(connection, with_a_past).values():
        for caution in body.cautions:
            for key in caution.keys if caution.kind in _OF_SEQUENCE else ():
                if (inspection_id := subject_of(key)) in own:
                    yield caution.kind, caution.accepted_by, inspection_id, key
