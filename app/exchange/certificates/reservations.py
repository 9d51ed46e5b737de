"""What stands against a pass, in words. The gate finds it; the pages and the PDFs both ask here."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set

from sqlalchemy import Connection, select

from app.exchange.certificates.evidence import Evidence
from app.records.inspections.remarks import decisions_where
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import decisions, inspections
from app.records.lots.schemas import Lot
from app.records.lots.store import get_lot, of_lot, standing_ids
from app.rules.cautions.meanings import MEANINGS
from app.rules.cautions.readings import was_unfit_when_measured
from app.rules.schemas.bodies import Body, BodyVerdict
from app.rules.schemas.gate import Caution
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.remarks import Decision
from app.standards.release_rules.store import find_rules

_NAMED = 5
_HELD_FOR: dict[str, str] = {
    "fail": "A zone failed",
    "mismatch": "A zone does not match its neighbour",
    "wrong-colour": "Measured as another colour or model than was ordered",
    "rework": "Sent to rework, and with this lot not measured again",
    "rejection": "Rejected",
    **{kind.value: meaning for kind, meaning in MEANINGS.items()},
}


def body_reservations(
    connection: Connection, body: Body, evidence: Evidence | None = None
) -> list[str]:
    """`evidence` is for programs written against 1.0.0, and is not needed."""
    held = body.verdict is BodyVerdict.PASS and not body.may_leave
    return [*(body.release_reasons if held else []), *_without_rules(connection, body.cautions)]


def lot_reservations(
    connection: Connection, batch: str, evidence: Evidence | None = None, lot: Lot | None = None
) -> list[str]:
    """`evidence` is for programs written against 1.0.0, and is not needed."""
    lot = lot or get_lot(connection, batch)
    refused = _some([f"inspection {each}" for each in lot.refused_samples])
    return [
        *_holds_in_words(lot),
        *([f"Samples rejected or sent to rework: {refused}."] if lot.refused_samples else []),
        *(caution.reason for caution in lot.cautions if caution.holds),
        *_without_rules(connection, lot.cautions),
    ]


def lot_notes(connection: Connection, lot: Lot) -> list[str]:
    """What a reader should know of a lot, although it is no reservation."""
    notes = []
    if lot.incomplete:
        notes.append(f"Parts that are incomplete: {_some(lot.incomplete_parts, lot.incomplete)}.")
    if ids := lot.superseded_fail_ids[:_NAMED]:
        found = inspections_by_id(connection, ids)
        named = _some([_fail_in_words(found[each]) for each in ids], lot.superseded_fails)
        notes.append(f"Readings that failed and were measured again: {named}.")
    return notes


def lot_decisions(connection: Connection, batch: str, supplier: str = "") -> list[Decision]:
    unvoided = select(inspections.c.id).where(*of_lot(batch, supplier), NOT_VOIDED)
    return decisions_where(connection, decisions.c.inspection_id.in_(unvoided))


def superseded_among(
    connection: Connection, batch: str, ids: Set[int], supplier: str = ""
) -> set[int]:
    """Those that a lot's verdict leaves out, because their place was measured again."""
    return set(ids).difference(standing_ids(connection, batch, supplier)) if ids else set()


def _holds_in_words(lot: Lot) -> Iterator[str]:
    """One sentence for each kind, unless the lot's verdict or a caution says it already."""
    told = {caution.kind.value for caution in lot.cautions if caution.holds}
    told |= {"fail"} if lot.failed else set()
    by_kind = defaultdict(list)
    for hold in lot.holds:
        by_kind[hold.kind].append(hold)
    for kind, number in lot.hold_counts.items():
        if kind in told:
            continue
        holds = by_kind[kind]
        parts = [f"{h.part}, since repainted" if h.closed_at else h.part for h in holds]
        latest = (
            f" The latest: {holds[0].reason}" if holds and kind in ("rework", "rejection") else ""
        )
        yield f"{_HELD_FOR.get(kind, kind)}: {_some(parts, number)}.{latest}"


def _fail_in_words(failed: Inspection) -> str:
    where = ", ".join(filter(None, [f"inspection {failed.id}", failed.part, failed.zone]))
    return f"{where}, average ΔE {failed.average.value or 0:.2f}"


def _some(names: Sequence[str], number: int | None = None) -> str:
    """How many there are, and the first few."""
    number = number or len(names)
    shown = [*dict.fromkeys(names[:_NAMED]), *(["…"] if number > len(names[:_NAMED]) else [])]
    return f"{number} ({'; '.join(shown)})"


def _without_rules(connection: Connection, cautions: Sequence[Caution]) -> list[str]:
    """Until a plant chooses rules, an instrument known to be unfit certifies nothing."""
    unfit = [caution.reason for caution in cautions if was_unfit_when_measured(caution)]
    return unfit if unfit and not find_rules(connection).version else []
