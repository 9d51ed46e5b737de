"""The sections on holds. They show the same records as the API."""

from collections.abc import Sequence

from app.exchange.certificates.cells import with_notes
from app.exchange.certificates.document import Cell, Certificate
from app.records.lots.schemas import Lot
from app.rules.schemas.holds import Hold

_HOLDS_LISTED = 100
_REPAINTED = "The body was repainted with another lot. That does not clear this one."
_COLUMNS = [("Raised", 76), ("Kind", 80), ("Reason", 0)]


def add_open_holds(certificate: Certificate, holds: Sequence[Hold]) -> None:
    if holds:
        certificate.section("Open holds", "What the body is held for, and what closes each hold.")
        rows = [[*_cells(certificate, hold), hold.way_out] for hold in holds]
        certificate.table([*_COLUMNS, ("Way out", 150)], rows)


def add_closed_holds(certificate: Certificate, holds: Sequence[Hold]) -> None:
    if not holds:
        return
    shown = holds[-_HOLDS_LISTED:]
    note = "What the body was held for earlier, the oldest first."
    certificate.section("Closed holds", note + _latest_of(len(shown), len(holds)))
    rows = [[*_cells(certificate, hold), _closing(certificate, hold)] for hold in shown]
    certificate.table([*_COLUMNS, ("Closed", 150)], rows)


def add_lot_holds(certificate: Certificate, lot: Lot) -> None:
    if not lot.holds:
        return
    note = "Of the bodies painted with this lot."
    certificate.section("Holds", note + _latest_of(len(lot.holds), sum(lot.hold_counts.values())))
    certificate.table(
        [("Body", 90), *_COLUMNS, ("Way out", 120)],
        [
            [hold.part, *_cells(certificate, hold), _REPAINTED if hold.closed_at else hold.way_out]
            for hold in lot.holds
        ],
    )


def _latest_of(shown: int, number: int) -> str:
    return f" These are the latest {shown} of {number}." if shown < number else ""


def _cells(certificate: Certificate, hold: Hold) -> list[Cell]:
    cycle = f"Paint cycle {hold.cycle}" if hold.cycle > 1 else None
    return [with_notes(certificate.time(hold.raised_at), [cycle]), str(hold.kind), hold.reason]


def _closing(certificate: Certificate, hold: Hold) -> Cell:
    readings = f"Inspection {', '.join(map(str, hold.closed_with))}" if hold.closed_with else None
    when = ", by ".join(filter(None, [certificate.time(hold.closed_at), hold.closed_by]))
    return with_notes(str(hold.closed_how).capitalize(), [when, readings])
