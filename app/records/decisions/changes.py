"""Deciding and voiding. Each is a new row, an audit entry and an event."""

from collections.abc import Sequence

from sqlalchemy import Connection

from app.core.errors import BadInput, Conflict, StaleVersion
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.foundation.events.log import EventKind, append_event
from app.records.bodies.judging import has_moved, judged, rejudge_bodies, rejudge_body
from app.records.bodies.repeats import parts_repeating
from app.records.bodies.store import gather_known
from app.records.decisions.schemas import NewBodyDecision, NewDecision, NewVoid
from app.records.inspections.store import get_inspection
from app.records.inspections.tables import SERIES_KEY, decisions, voids
from app.records.lots.counting import count_in_lots
from app.rules.schemas.bodies import Body, BodyVerdict
from app.rules.schemas.inspections import Inspection, InspectionWithReading
from app.rules.schemas.remarks import Decision, Disposition, Void
from app.scoring.result import Verdict


def decide_inspection(
    connection: Connection, inspection_id: int, new: NewDecision, actor: str
) -> Decision:
    inspection = unvoided(connection, inspection_id)
    if inspection.verdict is Verdict.INVALID and new.decision is Disposition.ACCEPT:
        raise Conflict(
            f"Inspection {inspection_id} is invalid: it says nothing about the paint, so it "
            "cannot be accepted. Measure again."
        )
    decision = _insert(connection, new, actor, inspection_id, inspection.part)
    _publish(connection, decision, inspection.verdict, inspection.simulated, inspection.station)
    if inspection.part:
        rejudge_body(connection, inspection.part)
    return decision


def decide_body(connection: Connection, part: str, new: NewBodyDecision, actor: str) -> Decision:
    """An acceptance covers the findings and cautions of the revision that was seen, no more."""
    gathered = gather_known(connection, part)
    body = judged(connection, gathered)
    if new.based_on != body.revision:
        raise StaleVersion(
            f"'{part}' is at revision {body.revision}, not {new.based_on}: a reading, void, order "
            "or decision has come in, or a caution has changed. Look at it again, then decide."
        )
    if has_moved(gathered.row, body):
        raise StaleVersion(
            f"What holds '{part}' has changed since revision {new.based_on}. "
            "Look at it again, then decide."
        )
    zones = _zones_to_rework(body, new) if new.decision is Disposition.REWORK else []
    covers = _accepted_findings(body, new) if new.decision is Disposition.ACCEPT else []
    decision = _insert(connection, new, actor, None, part, zones, covers)
    _publish(connection, decision, body.verdict, body.simulated, None)
    rejudge_body(connection, part)
    return decision


def void_inspection(connection: Connection, inspection_id: int, new: NewVoid, actor: str) -> Void:
    """The inspection stays on record, and no longer counts for anything."""
    inspection = unvoided(connection, inspection_id)
    void = store_void(connection, inspection, new.reason, actor)
    own = {inspection.part: inspection.station} if inspection.part else {}
    rejudge_bodies(connection, own, also=parts_repeating(connection, [inspection_id]))
    return void


def store_void(
    connection: Connection,
    inspection: Inspection,
    reason: str,
    actor: str,
    replaced_by: int | None = None,
) -> Void:
    """The caller judges its body afterwards."""
    void = Void(
        inspection_id=inspection.id,
        reason=reason,
        voided_at=utc_now(),
        voided_by=actor,
        replaced_by=replaced_by,
    )
    listed_by = {name: getattr(inspection, name) for name in ("measured_at", *SERIES_KEY.columns)}
    connection.execute(voids.insert(), dict(void, **listed_by))
    about = {"master", "batch", "part", "zone", "verdict", "simulated"}
    data = void.model_dump(mode="json") | inspection.model_dump(mode="json", include=about)
    subject = str(inspection.id)
    record_change(connection, actor, "inspection.voided", subject, data)
    append_event(connection, EventKind.INSPECTION_VOIDED, subject, data, inspection.station)
    count_in_lots(connection, [inspection], -1)
    return void


def _zones_to_rework(body: Body, new: NewBodyDecision) -> list[str]:
    known = [z.name for z in body.zones if z.name and (z.planned or z.inspection_id)]
    if unknown := next((zone for zone in new.zones if zone not in known), None):
        raise BadInput.at("zones", f"'{body.part}' has no zone '{unknown}'")
    return [zone for zone in known if zone in new.zones or not new.zones]


def _accepted_findings(body: Body, new: NewBodyDecision) -> list[str]:
    gaps = [finding for finding in body.findings if finding.verdict is BodyVerdict.INCOMPLETE]
    if gaps and not new.accept_incomplete:
        fails = [finding for finding in body.findings if finding.verdict is BodyVerdict.FAIL]
        named = ". ".join(finding.reason for finding in (gaps[0], *fails))
        raise Conflict(
            f"The evidence on '{body.part}' is incomplete. {named}. "
            "Complete it, or say accept_incomplete to let the body go without."
        )
    # One that does not hold today was not put to the supervisor, so later rules find it open.
    cautions = [each for each in body.cautions if each.holds or each.accepted_by]
    return [*(f.key for f in body.findings), *(key for each in cautions for key in each.keys)]


def unvoided(connection: Connection, inspection_id: int) -> InspectionWithReading:
    inspection = get_inspection(connection, inspection_id)
    if void := inspection.void:
        raise Conflict(f"Inspection {inspection_id} was voided by {void.voided_by}: {void.reason}")
    return inspection


def _insert(
    connection: Connection,
    new: NewDecision,
    actor: str,
    inspection_id: int | None,
    part: str | None,
    zones: Sequence[str] = (),
    covers: Sequence[str] = (),
) -> Decision:
    row = new.model_dump(mode="json", include=set(NewDecision.model_fields)) | {
        "inspection_id": inspection_id,
        "part": part,
        "zones": list(zones),
        "covers": list(covers),
        "decided_at": utc_now(),
        "decided_by": actor,
    }
    inserted = connection.execute(decisions.insert().returning(decisions.c.id), row)
    return Decision(id=inserted.scalar_one(), **row)


def _publish(
    connection: Connection, decision: Decision, verdict: str, simulated: bool, station: str | None
) -> None:
    subject = str(decision.inspection_id or decision.part)
    data = decision.model_dump(mode="json") | {"verdict": verdict, "simulated": simulated}
    record_change(connection, decision.decided_by, "decision.made", subject, data)
    append_event(connection, EventKind.DECISION_MADE, subject, data, station)
