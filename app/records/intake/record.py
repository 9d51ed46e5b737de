import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count
from typing import cast

from sqlalchemy import Connection, RowMapping, select

from app.core.errors import BadInput, KeyReused, PaintQCError
from app.core.schema import utc_now
from app.foundation.access.roles import Caller, Role
from app.foundation.events.log import append_inspection_events
from app.records.bodies.cycles import cycle_of
from app.records.bodies.deliveries import note_delivered, parts_awaiting
from app.records.bodies.gathering import plan_held_under
from app.records.bodies.judging import rejudge_bodies
from app.records.bodies.repeats import first_arrival, parts_repeating
from app.records.bodies.tables import bodies
from app.records.fleet.stations import is_station
from app.records.inspections.fields import store_fields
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
from app.records.intake.past_master import terms_when_measured
from app.records.intake.runs import runs_of
from app.records.intake.twins import is_folder_key, twin_of_folder_reading
from app.records.lots.counting import count_in_lots
from app.rules.likeness import part_key
from app.rules.schemas.fields import Purpose
from app.rules.schemas.inspections import (
    Inspection,
    InspectionWithReading,
    NewInspection,
    supplier_of,
)
from app.rules.schemas.orders import Order
from app.rules.terms import Terms, judge_all
from app.rules.timing import timing_of
from app.scoring.result import Result
from app.standards.catalogue.loading import Excerpts
from app.standards.fields.store import FieldBook


@dataclass(frozen=True)
class Submission:
    new: NewInspection
    caller: Caller
    idempotency_key: str | None = None
    # The voided inspection whose reading this is. Its time and place in the order are kept.
    relabels: Inspection | None = None
    of_known_body: bool = False


@dataclass(frozen=True)
class Receipt:
    inspection: InspectionWithReading
    replayed: bool


@dataclass(frozen=True)
class _Admitted:
    submission: Submission
    terms: Terms
    packed: PackedReading
    claim: Claim | None
    order: Order | None
    # Those that it came with, checked.
    fields: dict[str, str]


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
    excerpts, book = Excerpts(connection), FieldBook(connection)
    submissions = _with_true_history(connection, submissions)
    return [
        outcome
        for run in _independent_runs(submissions)
        for outcome in _record_independent(connection, excerpts, book, run)
    ]


def record_from_file(
    connection: Connection, news: Sequence[NewInspection], caller: Caller
) -> list[InspectionWithReading]:
    """As one by one, but a body is judged once for a run of passes. Raises if one is refused."""
    book = FieldBook(connection)
    admitted = _admit_all(connection, book, news, caller)
    return _store(connection, book, admitted, in_runs=True) if admitted else []


def foresee_inspections(
    connection: Connection, news: Sequence[NewInspection], caller: Caller
) -> list[InspectionWithReading]:
    """What `record_from_file` would give. Nothing is written."""
    book = FieldBook(connection)
    return _judged(connection, book, _admit_all(connection, book, news, caller))


def refusals_of(connection: Connection, news: Sequence[NewInspection]) -> dict[int, BadInput]:
    """By index, why readings would be refused. Nothing is scored or written."""
    excerpts, book, refusals = Excerpts(connection), FieldBook(connection), {}
    excerpts.read_orders(new.part for new in news)
    for index, new in enumerate(news):
        try:
            _checked(connection, excerpts, book, new)
        except BadInput as refusal:
            refusals[index] = refusal
    return refusals


def _admit_all(
    connection: Connection, book: FieldBook, news: Sequence[NewInspection], caller: Caller
) -> list[_Admitted]:
    excerpts, admitted = Excerpts(connection), []
    excerpts.read_orders(new.part for new in news)
    for each in _with_true_history(connection, [Submission(new, caller) for new in news]):
        outcome = _admit(connection, excerpts, book, {}, each, pack_reading(each.new.reading))
        if isinstance(outcome, PaintQCError):
            raise outcome
        # Without a key, none is known as stored already.
        admitted.append(cast(_Admitted, outcome))
    return admitted


def _checked(
    connection: Connection, excerpts: Excerpts, book: FieldBook, new: NewInspection
) -> tuple[Terms, dict[str, str]]:
    """Its terms and its fields. Raises BadInput."""
    terms = excerpts.naming(new, partial(plan_held_under, connection)).terms_for(new)
    return terms, book.checked(new.fields)


def _with_true_history(
    connection: Connection, submissions: Sequence[Submission]
) -> Sequence[Submission]:
    """A reading of a body that the gate knows is never mere history: it may be a fail."""
    parts = {part_key(each.new.part) for each in submissions if each.new.history and each.new.part}
    if not parts:
        return submissions
    known = set(connection.scalars(select(bodies.c.likeness).where(bodies.c.likeness.in_(parts))))
    return [
        replace(each, of_known_body=part_key(each.new.part or "") in known) for each in submissions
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
    connection: Connection, excerpts: Excerpts, book: FieldBook, run: Sequence[Submission]
) -> list[Receipt | PaintQCError]:
    keys = [(each.caller.name, each.idempotency_key) for each in run if each.idempotency_key]
    earlier = claimed_rows(connection, keys)
    excerpts.read_orders(each.new.part for each in run)
    # Stage by stage, not reading by reading: each stage's code then stays in the processor's cache.
    packed = [pack_reading(each.new.reading) for each in run]
    outcomes = [
        _admit(connection, excerpts, book, earlier, each, reading)
        for each, reading in zip(run, packed, strict=True)
    ]
    admitted = [each for each in outcomes if isinstance(each, _Admitted)]
    stored = iter(_store(connection, book, admitted) if admitted else ())
    return [
        Receipt(next(stored), replayed=False) if isinstance(each, _Admitted) else each
        for each in outcomes
    ]


def _admit(
    connection: Connection,
    excerpts: Excerpts,
    book: FieldBook,
    earlier: Mapping[tuple[str, str], RowMapping],
    submission: Submission,
    packed: PackedReading,
) -> _Admitted | Receipt | PaintQCError:
    """A receipt if it is stored already."""
    new, client, key = submission.new, submission.caller.name, submission.idempotency_key
    claim = Claim(key, _fingerprint(new, packed, is_folder_key(key))) if key else None
    try:
        if claim and (row := earlier.get((client, claim.key))):
            return Receipt(replay(row, claim), replayed=True)
        terms, fields = _checked(connection, excerpts, book, new)
    except (BadInput, KeyReused) as refusal:
        return refusal
    if is_folder_key(key) and (twin := twin_of_folder_reading(connection, new, client)):
        rejudge_bodies(connection, {}, also=note_delivered(connection, client, key or ""))
        return Receipt(get_inspection(connection, twin), replayed=True)
    terms = terms_when_measured(connection, terms, new.reading)
    order = excerpts.order_of(new.part) if new.purpose is Purpose.PRODUCTION else None
    return _Admitted(submission, terms, packed, claim, order, fields)


def _store(
    connection: Connection, book: FieldBook, admitted: Sequence[_Admitted], in_runs: bool = False
) -> list[InspectionWithReading]:
    """Only `in_runs` may a part come more than once."""
    for each in admitted:
        book.put_in_use(each.fields)
    judged = _judged(connection, book, admitted)
    for run in runs_of(connection, judged) if in_runs else [slice(None)]:
        _insert(connection, admitted[run], judged[run])
    return judged


def _judged(
    connection: Connection, book: FieldBook, admitted: Sequence[_Admitted]
) -> list[InspectionWithReading]:
    results = judge_all([(each.terms, each.submission.new.reading) for each in admitted])
    keeps_time = cache(partial(is_station, connection))
    return [
        _inspection(number, each, result, keeps_time, book)
        for number, each, result in zip(count(last_id(connection) + 1), admitted, results)
    ]


def _insert(
    connection: Connection, admitted: Sequence[_Admitted], judged: Sequence[InspectionWithReading]
) -> None:
    rows, relabelled = [], []
    for each, inspection in zip(admitted, judged, strict=True):
        rows.append(row_of(inspection, each.packed, each.claim))
        rows[-1]["cycle"] = cycle_of(connection, inspection, each.order)
        if old := each.submission.relabels:
            relabelled.append((old, inspection))
            rows[-1]["arrival"] = first_arrival(connection, old.id)
    insert_rows(connection, rows)
    inherited = (
        one.fields.keys() - each.fields.keys() for each, one in zip(admitted, judged, strict=True)
    )
    store_fields(connection, zip(judged, inherited, strict=True))
    for old, new in relabelled:
        carry_hold(connection, old, new)
    _store_what_follows(connection, judged, [each.submission for each in admitted])


def _store_what_follows(
    connection: Connection,
    stored: Sequence[InspectionWithReading],
    submissions: Sequence[Submission],
) -> None:
    append_inspection_events(connection, {each.id: each.station for each in stored})
    count_in_lots(connection, stored)
    rejudge_bodies(
        connection,
        {each.body: each.station for each in stored if each.body},
        also=parts_repeating(connection, [each.id for each in stored if each.relabelled_from])
        | parts_awaiting(connection, (each.idempotency_key for each in submissions)),
        at_hand={each.id: each.reading for each in stored},
        actor={each.new.part: each.caller.name for each in submissions if each.new.part},
    )


def _inspection(
    inspection_id: int,
    admitted: _Admitted,
    result: Result,
    keeps_time: Callable[[str], bool],
    book: FieldBook,
) -> InspectionWithReading:
    submission, terms, order = admitted.submission, admitted.terms, admitted.order
    fields = (order.fields if order else {}) | book.checked(admitted.fields)
    new, caller, old = submission.new, submission.caller, submission.relabels
    station = caller.name if caller.role is Role.STATION else new.station
    # A station of 1.0.0 does not say how it dated a reading.
    by_station = bool(station and _is_dated_by_sender(submission) and keeps_time(station))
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
        purpose=new.purpose,
        history=new.history and not submission.of_known_body,
        supplier=supplier_of(new.purpose, book.supplier_in(admitted.fields)),
        fields=fields,
        decisions=[],
        void=None,
        reading=new.reading,
    )


def _is_dated_by_sender(submission: Submission) -> bool:
    """Unlike a reading from a watched folder, which has its file's time."""
    new, key = submission.new, submission.idempotency_key
    if new.timing or not new.measured_at:
        return False
    return not is_folder_key(key) if key else submission.caller.role is Role.STATION


def _fingerprint(new: NewInspection, packed: PackedReading, from_folder: bool = False) -> bytes:
    """Defaults are left out, so that a field added in a later release changes nothing."""
    # A growing file's old rows keep their keys, and gain the fields that were defined meanwhile.
    apart = {"reading", "timing", *(("fields", "purpose", "history") if from_folder else ())}
    fields = new.model_dump(mode="json", exclude=apart, exclude_defaults=True)
    fields["reading"], spectra = packed
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode() + spectra).digest()[:16]
