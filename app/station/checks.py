"""Calibration as the station knows it: the server's book, and its own checks since."""

from datetime import datetime
from uuid import uuid4

from app.rules.calibration import (
    CalibrationBook,
    CalibrationState,
    CheckOutcome,
    InstrumentChecks,
    NewCalibrationRecord,
    assess,
    outcome_of,
)
from app.scoring.reading import Reading
from app.station.spool import Draft, Entry, Kind, Spool, State


def local_state(book: CalibrationBook, spool: Spool, serial: str, at: datetime) -> CalibrationState:
    known = book.instruments.get(serial, InstrumentChecks())
    own = _own_checks(book, spool, serial)
    latest = {}
    for kind, on_server in (("white", known.white), ("tile", known.tile)):
        here = next((_outcome(entry) for entry in own if entry.summary["kind"] == kind), None)
        found = [outcome for outcome in (here, on_server) if outcome]
        latest[kind] = max(found, key=lambda outcome: outcome.performed_at, default=None)
    checks = InstrumentChecks(white=latest["white"], tile=latest["tile"])
    return assess(serial, book.policy_for(serial), checks, at)


def check_draft(
    book: CalibrationBook, spool: Spool, new: NewCalibrationRecord, at: datetime
) -> Draft:
    outcome = outcome_of(new, _reference(book, spool, new.serial), at)
    summary = {
        "serial": new.serial,
        "kind": new.kind,
        **outcome.model_dump(exclude={"performed_at"}),
    }
    body = new.model_dump(mode="json", exclude_defaults=True)
    return Draft(str(uuid4()), Kind.CALIBRATION, body, summary)


def _own_checks(book: CalibrationBook, spool: Spool, serial: str) -> list[Entry]:
    """Newest first, without those that a supervisor has voided."""
    voided = book.instruments.get(serial, InstrumentChecks()).voided
    return [
        entry
        for entry in spool.newest(Kind.CALIBRATION)
        if entry.summary["serial"] == serial and (entry.outcome or {}).get("id") not in voided
    ]


def _outcome(entry: Entry) -> CheckOutcome:
    """The server's finding once there is one: it may know a newer reference."""
    stored = entry.outcome if entry.state is State.STORED else None
    fields = {**entry.summary, **(stored or {}), "performed_at": entry.taken_at}
    return CheckOutcome.model_validate(fields, extra="ignore")


def _reference(book: CalibrationBook, spool: Spool, serial: str) -> Reading | None:
    if reference := book.instruments.get(serial, InstrumentChecks()).reference:
        return reference
    for entry in reversed(_own_checks(book, spool, serial)):
        if entry.summary["kind"] == "tile" and not entry.summary["fault"]:
            return Reading.model_validate(spool.body(entry.key)["reading"])
    return None
