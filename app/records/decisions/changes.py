"""Deciding and voiding. Each is a new row, an audit entry and an event."""

from collections.abc import Sequence

from sqlalchemy import Connection

from app.core.errors import BadInput, Conflict, StaleVersion
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.foundation.events.log import EventKind, append_event
from app.records.bodies.judging import (
    judgement_of,
    rejudge_bodies,
    rejudge_body,
    settle_bodies,
    settled_body,
)
from app.records.bodies.repeats import parts_repeating
from app.records.bodies.standards import Standards
from app.records.bodies.store import gather_known
from app.records.decisions.schemas import (
    NewBodyDecision,
    NewDecision,
    NewInspectionDecision,
    NewVoid,
)
from app.records.inspections.remarks import decisions_where
from app.records.inspections.store import get_inspection
from app.records.inspections.tables import SERIES_KEY, decisions, voids
from app.records.lots.counting import count_in_lots
from app.rules.gate import Judgement
from app.rules.holds.decisions import holds_about
from app.rules.schemas.bodies import Body, BodyVerdict
from app.rules.schemas.holds import Hold, HoldKind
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
    _refuse_unseen_decisions(connection, inspection, new)
    about: list[int] = []
    if part := inspection.body:
        body = settled_body(connection, part)
        attempts = {each.id: each for zone in body.zones for each in zone.attempts}
        if inspection_id in attempts:
            about = holds_about(body.holds, attempts[inspection_id], attempts.values())
    decision = _insert(connection, new, actor, inspection_id, part, holds=about)
    _publish(connection, decision, inspection.verdict, inspection.simulated, inspection.station)
    if part:
        rejudge_body(connection, part, actor=actor)
    return decision


def decisions_seen(connection: Connection, inspection: Inspection) -> list[Decision]:
    """What a person must know before deciding on an inspection. `based_on` is how many they are."""
    own = decisions.c.inspection_id == inspection.id
    on_its_body = (decisions.c.part == inspection.body) & decisions.c.inspection_id.is_(None)
    return decisions_where(connection, own | on_its_body if inspection.body else own)


def decide_body(connection: Connection, part: str, new: NewBodyDecision, actor: str) -> Decision:
    """An acceptance covers the holds that it names, as they were at the revision that was seen."""
    settled_body(connection, part)
    judgement = judgement_of(connection, gather_known(connection, part))
    body = judgement.body
    if new.based_on != body.revision:
        last = f" The last decision: {_told(body.decisions[-1])}" if body.decisions else ""
        raise StaleVersion(
            f"'{part}' is at revision {body.revision}, not {new.based_on}: a reading, void, order "
            f"or decision has come in, or a caution has changed. Look at it again, then decide."
            + last
        )
    named = _named_holds(body, new)
    zones = (
        _zones_to_rework(connection, body, new, named) if new.decision is Disposition.REWORK else []
    )
    covers = _accepted_keys(judgement, new) if new.decision is Disposition.ACCEPT else []
    decision = _insert(connection, new, actor, None, part, zones, covers, [h.id for h in named])
    _publish(connection, decision, body.verdict, body.simulated, None)
    rejudge_body(connection, part, actor=actor)
    return decision


def void_inspection(connection: Connection, inspection_id: int, new: NewVoid, actor: str) -> Void:
    """The inspection stays on record, and no longer counts for anything."""
    inspection = unvoided(connection, inspection_id)
    settle_bodies(connection, [inspection.body])
    void = store_void(connection, inspection, new.reason, actor)
    own = {inspection.body: inspection.station} if inspection.body else {}
    rejudge_bodies(connection, own, also=parts_repeating(connection, [inspection_id]), actor=actor)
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


def _refuse_unseen_decisions(
    connection: Connection, inspection: Inspection, new: NewDecision
) -> None:
    if not isinstance(new, NewInspectionDecision) or new.based_on is None:
        return
    made = decisions_seen(connection, inspection)
    if new.based_on != len(made):
        newer = f"Meanwhile: {_told(made[-1])}" if made else "Nothing has been decided on it."
        raise StaleVersion(f"{newer} Look at inspection {inspection.id} again, then decide.")


def _told(made: Decision) -> str:
    return f"{made.decided_by} chose '{made.decision}' ({made.reason})."


def _named_holds(body: Body, new: NewBodyDecision) -> list[Hold]:
    if new.holds is None:
        return body.holds
    if unknown := set(new.holds).difference(hold.id for hold in body.holds):
        raise Conflict(
            f"'{body.part}' has no open hold {min(unknown)}. Look at it again, then decide."
        )
    return [hold for hold in body.holds if hold.id in new.holds]


def _zones_to_rework(
    connection: Connection, body: Body, new: NewBodyDecision, named: Sequence[Hold]
) -> list[str]:
    """By default those of the named holds, or else all that can be measured today."""
    plan = Standards(connection).plan(body.model) if body.model else None
    measured = [zone.name for zone in body.zones if zone.name and zone.inspection_id]
    today = [zone.name for zone in plan.zones] if plan else measured
    known = list(dict.fromkeys([*today, *measured]))
    if unknown := next((zone for zone in new.zones if zone not in known), None):
        raise BadInput.at("zones", f"'{body.part}' has no zone '{unknown}'")
    wanted: Sequence[str | None] = new.zones
    if not wanted and new.holds and all(hold.zones for hold in named):
        wanted = [zone for hold in named for zone in hold.zones]
    if not wanted:
        wanted = today
    # A rejection took the place of these reworks. It ends now, and they are not done.
    rejections = {
        h.raised_at for h in (*body.closed_holds, *body.holds) if h.kind == HoldKind.REJECTION
    }
    undone = [
        zone
        for hold in body.closed_holds
        if hold.kind == HoldKind.REWORK
        and hold.closed_at in rejections
        and hold.cycle == body.cycle
        for zone in hold.zones
    ]
    lifts_rejection = any(hold.kind == HoldKind.REJECTION for hold in named)
    return [
        zone for zone in known if zone in wanted or (lifts_rejection and zone in undone)
    ] or today


def _accepted_keys(judgement: Judgement, new: NewBodyDecision) -> list[str]:
    """All that stands accepted after this decision: what it covers, and what was covered before."""
    body = judgement.body
    gaps = [finding for finding in body.findings if finding.verdict is BodyVerdict.INCOMPLETE]
    if new.holds is not None:
        # Evidence that is merely missing is no hold, so only `accept_incomplete` waives it.
        waived = [each.key for each in gaps if each.key not in judgement.covers.values()]
        named = [key for hold_id, key in judgement.covers.items() if hold_id in new.holds]
        return [*judgement.accepted, *named, *(waived if new.accept_incomplete else ())]
    if gaps and not new.accept_incomplete:
        fails = [finding for finding in body.findings if finding.verdict is BodyVerdict.FAIL]
        lacking = ". ".join(finding.reason for finding in (gaps[0], *fails))
        raise Conflict(
            f"The evidence on '{body.part}' is incomplete. {lacking}. "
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
    holds: Sequence[int] = (),
) -> Decision:
    row = new.model_dump(mode="json", include=set(NewDecision.model_fields)) | {
        "inspection_id": inspection_id,
        "part": part,
        "zones": list(zones),
        "covers": list(covers),
        "holds": list(holds),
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
