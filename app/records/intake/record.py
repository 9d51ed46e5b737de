import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

from sqlalchemy import Connection

from app.core.errors import BadInput, KeyReused, PaintQCError
from app.core.schema import utc_now
from app.foundation.access.roles import Caller, Role
from app.foundation.events.log import append_inspection_events
from app.records.bodies.judging import rejudge_bodies
from app.records.bodies.repeats import first_arrival, parts_repeating
from app.records.fleet.stations import is_station
from app.records.inspections.packing import PackedReading, pack_reading
from app.records.inspections.remarks import carry_hold
from app.records.inspections.store import (
    Claim,
    claimed_rows,
    get_inspection,
    insert_rows,
    last_id,
    replay,
    row_of,
)
from app.records.intake.twins import is_folder_key, twin_of_folder_reading
from app.records.lots.counting import count_in_lots
from app.rules.schemas.inspections import Inspection, InspectionWithReading, NewInspection
from app.rules.terms import Terms
from app.rules.timing import timing_of
from app.standards.catalogue.loading import Excerpts


@dataclass(frozen=True)
class Submission:
    new: NewInspection
    caller: Caller
    idempotency_key: str | None = None
    # The voided inspection whose reading this is. Its time and place in the order are kept.
    relabels: Inspection | None = None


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
    excerpts.read_orders(each.new.part for each in run)
    first_id = last_id(connection) + 1
    outcomes: list[Receipt | PaintQCError] = []
    judged: list[InspectionWithReading] = []
    rows, relabelled = [], []
    keeps_time = cache(partial(is_station, connection))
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
        if is_folder_key(key) and (twin := twin_of_folder_reading(connection, new, client)):
            outcomes.append(Receipt(get_inspection(connection, twin), replayed=True))
            continue
        inspection = _judge(first_id + len(judged), each, terms, keeps_time)
        judged.append(inspection)
        rows.append(row_of(inspection, packed, claim))
        if each.relabels:
            relabelled.append((each.relabels, inspection))
            rows[-1]["arrival"] = first_arrival(connection, each.relabels.id)
        outcomes.append(Receipt(inspection, replayed=False))
    if judged:
        insert_rows(connection, rows)
        for old, new_one in relabelled:
            carry_hold(connection, old, new_one)
        _store_what_follows(connection, judged)
    return outcomes


def _store_what_follows(connection: Connection, stored: Sequence[InspectionWithReading]) -> None:
    append_inspection_events(connection, {each.id: each.station for each in stored})
    count_in_lots(connection, stored)
    rejudge_bodies(
        connection,
        {each.part: each.station for each in stored if each.part},
        also=parts_repeating(connection, [each.id for each in stored if each.relabelled_from]),
        at_hand={each.id: each.reading for each in stored},
    )


def _judge(
    inspection_id: int, submission: Submission, terms: Terms, keeps_time: Callable[[str], bool]
) -> InspectionWithReading:
    new, caller, old = submission.new, submission.caller, submission.relabels
    station = caller.name if caller.role is Role.STATION else new.station
    # A station of 1.0.0 does not say how it dated a reading.
    by_station = bool(station and _is_dated_by_sender(submission) and keeps_time(station))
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
        station=station,
        instrument_class=new.reading.instrument_class,
        instrument=new.reading.instrument,
        measured_at=old.measured_at if old else new.measured_at or now,
        timing=old.timing if old else timing_of(new.timing, new.measured_at, now, by_station),
        relabelled_from=old.id if old else None,
        # A future time or a bare date is bounded by the reading's arrival, so that must stay too.
        recorded_at=old.recorded_at if old else now,
        recorded_by=old.recorded_by if old else caller.name,
        provisional_verdict=new.provisional_verdict,
        decisions=[],
        void=None,
        reading=new.reading,
    )


def _is_dated_by_sender(submission: Submission) -> bool:
    """Unlike a reading from a watched folder, which has its file's time."""
    new, key = submission.new, submission.idempotency_key
    if new.timing or not new.measured_at:
        return False
    return not key.startswith("file-") if key else submission.caller.role is Role.STATION


def _fingerprint(new: NewInspection, packed: PackedReading) -> bytes:
    """Defaults are left out, so that a field added in a later release changes nothing."""
    fields = new.model_dump(mode="json", exclude={"reading", "timing"}, exclude_defaults=True)
    fields["reading"], spectra = packed
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode() + spectra).digest()[:16]
