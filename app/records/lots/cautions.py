"""The cautions on a lot's standing readings. The gate's own functions find them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy import Connection, bindparam, select

from app.core.schema import utc_now
from app.records.bodies.cycles import accepted_in_any_cycle
from app.records.bodies.judging import bodies_as_they_stand
from app.records.bodies.repeats import ATTEMPT_COLUMNS, attempt_from
from app.records.bodies.standards import Standards
from app.records.inspections.store import get_reading
from app.records.inspections.tables import inspections
from app.records.lots.schemas import LISTED
from app.rules.catalogue import Catalogue
from app.rules.cautions.doubt import Doubt, mark_of, subject_of
from app.rules.cautions.meanings import MEANINGS
from app.rules.cautions.readings import reading_doubts, result_today, unconfirmed_doubts
from app.rules.schemas.bodies import Body
from app.rules.schemas.gate import Caution, CautionKind
from formulas.phrases import Phrase

_CHUNK = 500
_READINGS = select(inspections.c.part, *ATTEMPT_COLUMNS).where(
    inspections.c.id.in_(bindparam("ids"))
)
# The kind, who accepted it, and the key, which names the reading.
_Found = tuple[CautionKind, str | None, str]


@dataclass
class _Doubted:
    ids: set[int] = field(default_factory=set)
    keys: list[str] = field(default_factory=list)


def lot_cautions(
    connection: Connection, standing_ids: Sequence[int], judged: Iterable[Body] | None = None
) -> list[Caution]:
    """One for each kind, and one more for what was accepted with its body.

    `judged` are those of the readings' bodies that may have doubts beyond the readings' own.
    """
    if judged is None:
        judged = _bodies_of(connection, standing_ids)
    standards, own = Standards(connection), set(standing_ids)
    found = {key: (kind, by) for kind, by, key in _of_readings(connection, standards, standing_ids)}
    found |= {key: (kind, by) for kind, by, key in _of_bodies(judged) if subject_of(key) in own}
    groups: dict[tuple[CautionKind, str | None], _Doubted] = defaultdict(_Doubted)
    for key, group in found.items():
        groups[group].ids.add(subject_of(key))
        groups[group].keys.append(key)
    cautions = [
        Caution(
            kind=kind,
            reason=Phrase("{what} (readings: {count})", what=MEANINGS[kind], count=len(each.ids)),
            inspection_ids=sorted(each.ids, reverse=True)[:LISTED],
            holds=standards.rules().holds_on(kind) and accepted_by is None,
            accepted_by=accepted_by,
            # One of each sort is enough to tell the sorts apart.
            keys=list({mark_of(key): key for key in sorted(each.keys, key=subject_of)}.values())[
                :LISTED
            ],
        )
        for (kind, accepted_by), each in groups.items()
    ]
    return sorted(cautions, key=lambda caution: list(CautionKind).index(caution.kind))


def _of_readings(
    connection: Connection, standards: Standards, ids: Sequence[int]
) -> Iterator[_Found]:
    """Each reading by itself, also one whose body has been repainted or that has no body."""
    ageless = standards.rules().model_copy(update={"max_age_days": None})
    now, reading_of = utc_now(), partial(get_reading, connection)
    catalogues: dict[object, Catalogue] = {}
    for start in range(0, len(ids), _CHUNK):
        rows = connection.execute(_READINGS, {"ids": ids[start : start + _CHUNK]}).all()
        attempts = [attempt_from(row[1:]) for row in rows]
        lapses, judged_by = standards.lapses(attempts), standards.judged_by(attempts)
        doubts: list[tuple[str | None, Doubt]] = []
        for row, attempt in zip(rows, attempts, strict=True):
            terms = attempt.model, attempt.master, attempt.profile, attempt.tolerance_from
            if terms not in catalogues:
                catalogues[terms] = standards.today(attempt.model, [attempt])
            then = judged_by.get(attempt.id)
            today = result_today(attempt, attempt.model, catalogues[terms], reading_of, then)
            own = reading_doubts(attempt, lapses.get(attempt.id, ()), today, ageless, now)
            for doubt in (*own, *unconfirmed_doubts(attempt, catalogues[terms])):
                doubts.append((row.part, doubt))
        parts = list({part for part, _ in doubts if part})
        accepted = accepted_in_any_cycle(connection, parts) if parts else {}
        for _, doubt in doubts:
            made = accepted.get(doubt.key)
            yield doubt.kind, made.decided_by if made else None, doubt.key


def _of_bodies(judged: Iterable[Body]) -> Iterator[_Found]:
    """These add how each reading came to pass: after what, and at which try."""
    for body in judged:
        for caution in body.cautions:
            if caution.kind is not CautionKind.OLD_EVIDENCE:
                yield from ((caution.kind, caution.accepted_by, key) for key in caution.keys)


def _bodies_of(connection: Connection, ids: Sequence[int]) -> Iterator[Body]:
    for start in range(0, len(ids), _CHUNK):
        own = inspections.c.id.in_(ids[start : start + _CHUNK])
        parts = set(filter(None, connection.scalars(select(inspections.c.part).where(own))))
        yield from bodies_as_they_stand(connection, parts).values()
