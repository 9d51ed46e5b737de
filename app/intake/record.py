import hashlib
import json
from dataclasses import dataclass

from sqlalchemy import Connection

from app.access.roles import Caller, Role
from app.bodies.judging import rejudge_body
from app.catalogue.loading import load_excerpt
from app.core.schema import utc_now
from app.events.log import EventKind, append_event
from app.inspections.packing import pack_reading
from app.inspections.schemas import InspectionWithReading, NewInspection
from app.inspections.store import Claim, find_claimed, insert_inspection
from app.lots.counting import count_in_lot


@dataclass(frozen=True)
class Receipt:
    inspection: InspectionWithReading
    replayed: bool


def record_inspection(
    connection: Connection, new: NewInspection, caller: Caller, idempotency_key: str | None = None
) -> Receipt:
    """Judge and store a reading, with its key and its event, in the caller's write transaction."""
    claim = Claim(caller.name, idempotency_key, _fingerprint(new)) if idempotency_key else None
    if claim and (earlier := find_claimed(connection, claim)):
        return Receipt(earlier, replayed=True)
    inspection = insert_inspection(connection, _judge(connection, new, caller), claim)
    append_event(
        connection, EventKind.INSPECTION_RECORDED, str(inspection.id), None, inspection.station
    )
    count_in_lot(connection, inspection)
    if inspection.part:
        rejudge_body(connection, inspection.part, inspection.station)
    return Receipt(inspection, replayed=False)


def _judge(connection: Connection, new: NewInspection, caller: Caller) -> InspectionWithReading:
    terms = load_excerpt(connection, new).terms_for(new)
    result = terms.judge(new.reading)
    now = utc_now()
    return InspectionWithReading.model_construct(
        **dict(result),
        id=0,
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
        zone=new.zone,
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


def _fingerprint(new: NewInspection) -> bytes:
    """Defaults are left out, so that a field added in a later release changes nothing."""
    fields = new.model_dump(mode="json", exclude={"reading"}, exclude_defaults=True)
    fields["reading"], spectra = pack_reading(new.reading)
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode() + spectra).digest()[:16]
