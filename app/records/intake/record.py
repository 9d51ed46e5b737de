import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from app.core.errors import BadInput, KeyReused, PaintQCError
from app.core.schema import utc_now
from app.foundation.access.roles import Caller, Role
from app.foundation.events.log import append_inspection_events
from app.records.bodies.judging import rejudge_body
from app.records.inspections.packing import PackedReading, pack_reading
from app.records.inspections.store import Claim, claimed_rows, insert_rows, last_id, replay, row_of
from app.records.lots.counting import count_in_lots
from app.rules.schemas.inspections import InspectionWithReading, NewInspection
from app.rules.terms import Terms
from app.standards.catalogue.loading import Excerpts


@dataclass(frozen=True)
class Submission:
    new: NewInspection
    caller: Caller
    idempotency_key: str | None = None


@dataclass(frozen=True)
class Receipt:
    inspection: InspectionWithReading
    replayed: bool


def record_inspection(
    connection: Connection, new: NewInspection, caller: Caller, idempotency_key: str | None = None
) -> Receipt:
    """Judge and store a reading, with its key and its event, in the caller's write transaction."""
    [outcome] = record_inspections(connection, [Submission(new, caller, idempotency_key)])
    if isinstance(outcome, PaintQCError):
        raise outcome
    return outcome


def record_inspections(
    connection: Connection, submissions: Sequence[Submission]
) -> list[Receipt | PaintQCError]:
    """As one by one, in fewer statements. A refused one stores nothing and stops no other."""
    excerpts = Excerpts(connection)
    return [
        outcome
        for run in _independent_runs(submissions)
        for outcome in _record_independent(connection, excerpts, run)
    ]


def _independent_runs(submissions: Sequence[Submission]) -> Iterator[list[Submission]]:
    """Cut where a key or a part comes again: its second use must find the first one stored."""
    run: list[Submission] = []
    used: set[object] = set()
    for each in submissions:
        key = each.idempotency_key and (each.caller.name, each.idempotency_key)
        uses = {key, each.new.part} - {None}
        if uses & used:
            yield run
            run, used = [], set()
        run.append(each)
        used |= uses
    yield run


def _record_independent(
    connection: Connection, excerpts: Excerpts, run: Sequence[Submission]
) -> list[Receipt | PaintQCError]:
    keys = [(each.caller.name, each.idempotency_key) for each in run if each.idempotency_key]
    earlier = claimed_rows(connection, keys)
    first_id = last_id(connection) + 1
    outcomes: list[Receipt | PaintQCError] = []
    judged: list[InspectionWithReading] = []
    rows = []
    for each in run:
        new, client, key = each.new, each.caller.name, each.idempotency_key
        packed = pack_reading(new.reading)
        claim = Claim(key, _fingerprint(new, packed)) if key else None
        try:
            if claim and (row := earlier.get((client, claim.key))):
                outcomes.append(Receipt(replay(row, claim), replayed=True))
                continue
            terms = excerpts.naming(new).terms_for(new)
        except (BadInput, KeyReused) as refusal:
            outcomes.append(refusal)
            continue
        inspection = _judge(first_id + len(judged), new, each.caller, terms)
        judged.append(inspection)
        rows.append(row_of(inspection, packed, claim))
        outcomes.append(Receipt(inspection, replayed=False))
    if judged:
        insert_rows(connection, rows)
        _store_what_follows(connection, judged)
    return outcomes


def _store_what_follows(connection: Connection, stored: Sequence[InspectionWithReading]) -> None:
    append_inspection_events(connection, {each.id: each.station for each in stored})
    count_in_lots(connection, stored)
    for inspection in stored:
        if inspection.part:
            rejudge_body(connection, inspection.part, inspection.station)


def _judge(
    inspection_id: int, new: NewInspection, caller: Caller, terms: Terms
) -> InspectionWithReading:
    result = terms.judge(new.reading)
    now = utc_now()
    return InspectionWithReading(
        **vars(result),
        id=inspection_id,
        master=terms.master.code,
        master_version=terms.master.version,
        tolerance_from=terms.tolerance_from,
        profile=terms.profile,
        profile_version=terms.profile_version,
        plan_version=terms.plan_version,
        ordered=terms.ordered,
        batch=new.batch,
        model=terms.model,
        part=new.part,
        zone=terms.zone,
        station=caller.name if caller.role is Role.STATION else new.station,
        instrument_class=new.reading.instrument_class,
        instrument=new.reading.instrument,
        measured_at=new.measured_at or now,
        recorded_at=now,
        recorded_by=caller.name,
        provisional_verdict=new.provisional_verdict,
        decisions=[],
        void=None,
        reading=new.reading,
    )


def _fingerprint(new: NewInspection, packed: PackedReading) -> bytes:
    """Defaults are left out, so that a field added in a later release changes nothing."""
    fields = new.model_dump(mode="json", exclude={"reading"}, exclude_defaults=True)
    fields["reading"], spectra = packed
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode() + spectra).digest()[:16]
