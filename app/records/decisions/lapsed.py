"""Which decisions no longer have any effect, and why, for every page and PDF that shows one."""

from collections.abc import Iterable, Sequence

from sqlalchemy import Connection

from app.records.bodies.gathering import in_steps
from app.records.bodies.judging import bodies_as_they_stand
from app.records.inspections.remarks import decisions_on, voids_of
from app.rules.holds.decisions import accepted_keys
from app.rules.roll_up import zone_key
from app.rules.schemas.bodies import Body
from app.rules.schemas.holds import Closing
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.remarks import Decision, Disposition

_VOIDED = "Its reading was voided or relabelled."
_REPLACED = "A later decision took its place."
_NEW_CYCLE = "A new paint cycle has begun."
_SENT_BACK_UNTIL = {
    Closing.READING: "It was measured again since.",
    Closing.ACCEPTANCE: "A later acceptance lifted it.",
    Closing.DECISION: _REPLACED,
    Closing.CYCLE: _NEW_CYCLE,
}


def lapsed_on(body: Body) -> dict[int, str]:
    """The reason for each lapsed decision on a body and its inspections, by the decision's id."""
    earlier = [made for cycle in body.earlier_cycles for made in cycle.decisions]
    reasons = dict.fromkeys((made.id for made in earlier), _NEW_CYCLE)
    for made in body.decisions:
        if made.decision is Disposition.ACCEPT and (why := _why_acceptance_lapsed(body, made)):
            reasons[made.id] = why
    # A rework or rejection lasts as long as its hold, which may outlast its paint cycle.
    for hold in body.closed_holds:
        if hold.decision_id and hold.closed_how:
            reasons[hold.decision_id] = _SENT_BACK_UNTIL.get(hold.closed_how, "Its hold is closed.")
    holding = {hold.decision_id for hold in body.holds}
    return {id: why for id, why in reasons.items() if id not in holding}


def lapsed_among(connection: Connection, decisions: Iterable[Decision]) -> dict[int, str]:
    """As `lapsed_on`, for decisions on any inspections, with or without a body."""
    decisions = list(decisions)
    reasons: dict[int, str] = {}
    for parts in in_steps({made.part for made in decisions if made.part}):
        for body in bodies_as_they_stand(connection, parts).values():
            reasons |= lapsed_on(body)
    if loose := {made.inspection_id for made in decisions if made.inspection_id and not made.part}:
        voided = voids_of(connection, loose)
        for inspection_id, own in decisions_on(connection, loose).items():
            reasons |= {made.id: _REPLACED for made in own[:-1]}
            reasons |= {own[-1].id: _VOIDED} if inspection_id in voided else {}
    return reasons


def lapsed_in_list(connection: Connection, inspections: Iterable[Inspection]) -> dict[int, str]:
    return lapsed_among(connection, (made for each in inspections for made in each.decisions))


def _why_acceptance_lapsed(body: Body, made: Decision) -> str | None:
    attempts = {each.id: each for zone in body.zones for each in zone.attempts}
    if (attempt := attempts.get(made.inspection_id or 0)) and attempt.voided:
        return _VOIDED
    covered: Sequence[str] = [zone_key(made.inspection_id)] if made.inspection_id else made.covers
    accepted = accepted_keys(body.decisions, attempts, body.order)
    standing = {key for key in covered if key in accepted and accepted[key].id == made.id}
    present = {finding.key for finding in body.findings}
    present |= {key for caution in body.cautions for key in caution.keys}
    present |= {zone_key(zone.inspection_id) for zone in body.zones if zone.inspection_id}
    if standing & present:
        return None
    later = [each for each in body.decisions if each.id > made.id]
    if any(each.decision is Disposition.REJECT and not each.inspection_id for each in later):
        return "A later rejection withdrew it."
    if not made.inspection_id and body.order and body.order.was_respecified_after(made):
        return "The body was ordered in another colour or model since."
    if standing:
        return "What it accepted has been measured again, or no longer counts."
    # One that only lifted a rework or a rejection covers nothing of its own, and stays in force.
    taken_over = any(key not in accepted or accepted[key].id > made.id for key in covered)
    return _REPLACED if taken_over else None
