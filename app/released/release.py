"""The release of a body as 1.1.0 worked it out, without stored holds. See `app.rules.gate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from app.rules.roll_up import latest_attempts, taken_at, zone_key, zone_title
from app.rules.schemas.bodies import Attempt, Finding
from app.rules.schemas.gate import Caution
from app.rules.schemas.remarks import Decision, Disposition
from formulas.phrases import Phrase

Latest = Mapping[str | None, Attempt]


@dataclass(frozen=True)
class Hold:
    """It ends when its zones are measured again; one without zones needs another decision."""

    decision: Decision
    zones: Sequence[str | None]

    def concerns(self, zone: str | None) -> bool:
        return zone in self.zones or not self.zones

    def waiting(self, latest: Latest) -> list[str | None]:
        since = self.decision.decided_at
        return [z for z in self.zones if z not in latest or taken_at(latest[z]) <= since]


@dataclass
class Standing:
    """What the decisions come to."""

    # By the key of a finding or a caution.
    accepted: dict[str, Decision] = field(default_factory=dict)
    holds: list[Hold] = field(default_factory=list)
    # Those too that a later decision has lifted.
    reworks: list[Hold] = field(default_factory=list)

    def hold(self, made: Decision, zones: Sequence[str | None]) -> None:
        self.holds.append(Hold(made, zones))
        self.reworks.append(self.holds[-1])


def standing_decisions(
    decisions: Sequence[Decision],
    attempts: Sequence[Attempt],
    respecified_at: datetime | None = None,
) -> Standing:
    """Each decision in turn. A body's acceptance lapses when it is ordered as something else."""
    by_id = {attempt.id: attempt for attempt in attempts} if decisions else {}
    standing = Standing()
    for made in decisions:
        if made.inspection_id is not None:
            attempt = by_id.get(made.inspection_id)
            if attempt and attempt.voided:
                continue
            standing.holds = [
                hold for hold in standing.holds if hold.decision.inspection_id != made.inspection_id
            ]
            if made.decision is Disposition.ACCEPT:
                standing.accepted[zone_key(made.inspection_id)] = made
            else:
                standing.accepted.pop(zone_key(made.inspection_id), None)
                standing.hold(made, [attempt.zone if attempt else None])
        elif made.decision is Disposition.ACCEPT:
            lapsed = respecified_at is not None and made.decided_at <= respecified_at
            standing.accepted, standing.holds = (
                dict.fromkeys(() if lapsed else made.covers, made),
                [],
            )
        elif made.decision is Disposition.REJECT:
            standing.accepted = {}
            standing.hold(made, [])
        else:
            standing.holds = [hold for hold in standing.holds if hold.zones]
            standing.hold(made, made.zones)
    return standing


def release(
    findings: Sequence[Finding], cautions: Sequence[Caution], latest: Latest, standing: Standing
) -> tuple[bool, list[str]]:
    """The answer, and what stands in the way or else which acceptances it rests on."""
    accepted = standing.accepted
    obstacles = [finding.reason for finding in findings if finding.key not in accepted]
    obstacles += filter(None, (_obstacle(hold, latest) for hold in standing.holds))
    obstacles += [caution.reason for caution in cautions if caution.holds]
    if obstacles:
        return False, obstacles
    waived = [(finding.reason, accepted[finding.key]) for finding in findings]
    waived += [(each.reason, accepted[each.keys[0]]) for each in cautions if each.accepted_by]
    return True, [
        Phrase("{what}. Accepted by {by}: {why}", what=what, by=made.decided_by, why=made.reason)
        for what, made in waived
    ]


def may_leave(
    findings: Sequence[Finding], attempts: Sequence[Attempt], decisions: Sequence[Decision]
) -> tuple[bool, list[str]]:
    """Without cautions, for programs written against 1.0.0. `judge_body` has the whole answer."""
    return release(findings, (), latest_attempts(attempts), standing_decisions(decisions, attempts))


def _obstacle(hold: Hold, latest: Latest) -> str | None:
    made = hold.decision
    if made.decision is Disposition.REJECT:
        said = Phrase("Rejected by {by}: {why}", by=made.decided_by, why=made.reason)
    else:
        said = Phrase("Sent to rework by {by}: {why}", by=made.decided_by, why=made.reason)
    if waiting := [zone_title(zone) for zone in hold.waiting(latest)]:
        return Phrase("{said} (not measured since: {zones})", said=said, zones=waiting)
    return None if hold.zones else said
