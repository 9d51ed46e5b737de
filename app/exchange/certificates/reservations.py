"""What stands against a pass although the readings are within their limits.

The pages and the PDFs both ask here, so that they cannot disagree.
"""

from collections.abc import Iterator, Set
from itertools import groupby

from sqlalchemy import Connection, select

from app.exchange.certificates.evidence import Evidence, worst_calibration
from app.records.inspections.remarks import decisions_where
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import decisions, inspections
from app.rules.roll_up import in_measuring_order
from app.rules.schemas.bodies import Body, BodyVerdict
from app.rules.schemas.remarks import Decision, Disposition
from app.scoring.result import Verdict


def body_reservations(connection: Connection, body: Body, evidence: Evidence) -> list[str]:
    held = body.verdict is BodyVerdict.PASS and not body.may_leave
    return [*(body.release_reasons if held else []), *_calibration_lapses(connection, evidence)]


def lot_reservations(connection: Connection, batch: str, evidence: Evidence) -> list[str]:
    refused = _refused_and_standing(connection, batch)
    unresolved = f"Readings rejected or sent to rework, and not measured again: {refused}."
    return [*([unresolved] if refused else []), *_calibration_lapses(connection, evidence)]


def lot_decisions(connection: Connection, batch: str) -> list[Decision]:
    unvoided = select(inspections.c.id).where(inspections.c.batch == batch, NOT_VOIDED)
    return decisions_where(connection, decisions.c.inspection_id.in_(unvoided))


def superseded_among(connection: Connection, batch: str, ids: Set[int]) -> set[int]:
    """Those that a lot's verdict leaves out, because their place was measured again."""
    if not ids:
        return set()
    statement = (
        select(*inspections.c["id", "part", "zone", "verdict", "measured_at", "recorded_at"])
        .where(inspections.c.batch == batch, NOT_VOIDED)
        .order_by(inspections.c.part, inspections.c.zone)
    )
    superseded = set()
    with connection.execute(statement.execution_options(yield_per=1000)) as rows:
        for (part, _), of_place in groupby(rows, lambda row: (row.part, row.zone)):
            latest = None
            for row in of_place:
                latest = max(latest or row, row, key=in_measuring_order)
                # Samples have no place, so only an invalid one is ever superseded.
                if row.id in ids and (part is not None or row.verdict == Verdict.INVALID):
                    superseded.add(row.id)
            if latest:
                superseded.discard(latest.id)
    return superseded


def _refused_and_standing(connection: Connection, batch: str) -> int:
    """A decision on a reading that has been superseded no longer speaks of the paint as it is."""
    final = {each.inspection_id: each.decision for each in lot_decisions(connection, batch)}
    refused = {each for each, made in final.items() if each and made is not Disposition.ACCEPT}
    return len(refused - superseded_among(connection, batch, refused))


def _calibration_lapses(connection: Connection, evidence: Evidence) -> Iterator[str]:
    for instrument, moments in sorted(evidence.moments.items()):
        if serial := instrument.serial:
            state, _ = worst_calibration(connection, serial, moments)
            if state.problems:
                yield (
                    f"The calibration of instrument {serial} stood as {state.status} "
                    "during these readings."
                )
