"""What keeps a pass from being certified: whatever the gate holds it for.

The pages and the PDFs both ask here, so that they cannot disagree.
"""

from collections.abc import Sequence, Set

from sqlalchemy import Connection, select

from app.exchange.certificates.evidence import Evidence
from app.records.inspections.remarks import decisions_where
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import decisions, inspections
from app.records.lots.schemas import Lot
from app.records.lots.store import get_lot, standing_ids
from app.rules.cautions.readings import was_unfit_when_measured
from app.rules.schemas.bodies import Body, BodyVerdict
from app.rules.schemas.gate import Caution
from app.rules.schemas.remarks import Decision, Disposition
from app.standards.release_rules.store import find_rules


def body_reservations(
    connection: Connection, body: Body, evidence: Evidence | None = None
) -> list[str]:
    """`evidence` is for programs written against 1.0.0, and is not needed."""
    held = body.verdict is BodyVerdict.PASS and not body.may_leave
    return [*(body.release_reasons if held else []), *_without_rules(connection, body.cautions)]


def lot_reservations(
    connection: Connection, batch: str, evidence: Evidence | None = None, lot: Lot | None = None
) -> list[str]:
    cautions = (lot or get_lot(connection, batch)).cautions
    refused = _refused_and_standing(connection, batch)
    unresolved = f"Readings rejected or sent to rework, and not measured again: {refused}."
    return [
        *([unresolved] if refused else []),
        *(caution.reason for caution in cautions if caution.holds),
        *_without_rules(connection, cautions),
    ]


def lot_decisions(connection: Connection, batch: str) -> list[Decision]:
    unvoided = select(inspections.c.id).where(inspections.c.batch == batch, NOT_VOIDED)
    return decisions_where(connection, decisions.c.inspection_id.in_(unvoided))


def superseded_among(connection: Connection, batch: str, ids: Set[int]) -> set[int]:
    """Those that a lot's verdict leaves out, because their place was measured again."""
    return set(ids).difference(standing_ids(connection, batch)) if ids else set()


def _refused_and_standing(connection: Connection, batch: str) -> int:
    """A decision on a reading that has been superseded no longer speaks of the paint as it is."""
    final = {each.inspection_id: each.decision for each in lot_decisions(connection, batch)}
    refused = {each for each, made in final.items() if each and made is not Disposition.ACCEPT}
    return len(refused - superseded_among(connection, batch, refused))


def _without_rules(connection: Connection, cautions: Sequence[Caution]) -> list[str]:
    """Until a plant chooses rules, an instrument known to be unfit certifies nothing."""
    unfit = [caution.reason for caution in cautions if was_unfit_when_measured(caution)]
    return unfit if unfit and not find_rules(connection).version else []
