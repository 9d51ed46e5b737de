"""May this body leave? From its findings and the decisions about it, without I/O."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.rules.roll_up import latest_attempts, taken_at, zone_key, zone_title
from app.rules.schemas.bodies import Attempt, Finding
from app.rules.schemas.remarks import Decision, Disposition


@dataclass(frozen=True)
class _Hold:
    """It ends when its zones are measured again; one without zones needs another decision."""

    decision: Decision
    zones: Sequence[str | None]


def may_leave(
    findings: Sequence[Finding], attempts: Sequence[Attempt], decisions: Sequence[Decision]
) -> tuple[bool, list[str]]:
    """The answer, and what stands in the way or else which acceptances it rests on."""
    accepted, holds = _standing(decisions, attempts)
    latest = latest_attempts(attempts)
    obstacles = [finding.reason for finding in findings if finding.key not in accepted]
    for hold in holds:
        made = hold.decision
        waiting = [
            zone_title(zone)
            for zone in hold.zones
            if zone not in latest or taken_at(latest[zone]) <= made.decided_at
        ]
        verb = "Rejected" if made.decision is Disposition.REJECT else "Sent to rework"
        said = f"{verb} by {made.decided_by}: {made.reason}"
        if waiting:
            obstacles.append(f"{said} (not measured since: {', '.join(waiting)})")
        elif not hold.zones:
            obstacles.append(said)
    if obstacles:
        return False, obstacles
    return True, [
        f"{finding.reason}. Accepted by {made.decided_by}: {made.reason}"
        for finding in findings
        for made in [accepted[finding.key]]
    ]


def _standing(
    decisions: Sequence[Decision], attempts: Sequence[Attempt]
) -> tuple[dict[str, Decision], list[_Hold]]:
    """The accepted findings by key, and the holds, after each decision in turn."""
    voided = {attempt.id for attempt in attempts if attempt.voided}
    zone_of = {attempt.id: attempt.zone for attempt in attempts}
    accepted: dict[str, Decision] = {}
    holds: list[_Hold] = []
    for made in decisions:
        if made.inspection_id in voided:
            continue
        if made.inspection_id is not None:
            holds = [hold for hold in holds if hold.decision.inspection_id != made.inspection_id]
            if made.decision is Disposition.ACCEPT:
                accepted[zone_key(made.inspection_id)] = made
            else:
                accepted.pop(zone_key(made.inspection_id), None)
                holds.append(_Hold(made, [zone_of.get(made.inspection_id)]))
        elif made.decision is Disposition.ACCEPT:
            accepted, holds = dict.fromkeys(made.covers, made), []
        elif made.decision is Disposition.REJECT:
            accepted, holds = {}, [*holds, _Hold(made, [])]
        else:
            holds = [*(hold for hold in holds if hold.zones), _Hold(made, made.zones)]
    return accepted, holds
