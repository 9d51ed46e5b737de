"""The reasons to hold a body that its evidence gives now. Each becomes a hold, once."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.rules.cautions.case import Case
from app.rules.cautions.doubt import Doubt
from app.rules.counting import is_valid
from app.rules.coverage import failed_at
from app.rules.roll_up import conflicts_with_order, invalid_key, pair_key, zone_key
from app.rules.schemas.bodies import Attempt, Outcome
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.holds import HoldKind


@dataclass(frozen=True)
class Cause:
    kind: str
    # That of its finding or caution, which an acceptance covers.
    key: str
    reason: str
    zones: Sequence[str | None]
    inspection_ids: Sequence[int]
    # For the hold's terms.
    noted: dict[str, Any] = field(default_factory=dict)

    @property
    def hold_key(self) -> str:
        """A missing order is one hold, though an acceptance covers only the readings so far."""
        return self.kind if self.kind == CautionKind.NO_ORDER else self.key


def find_causes(case: Case, doubts: Iterable[Doubt]) -> dict[str, Cause]:
    """By their holds' keys. A caution is a cause only where the plant's rules hold on it."""
    rules = case.evidence.rules
    holding = (_of_doubt(doubt, case) for doubt in doubts if rules.holds_on(doubt.kind))
    return {cause.hold_key: cause for cause in (*_of_findings(case), *holding)}


def basis_of(kind: str, case: Case) -> str:
    """The rules or standards that a kind of caution rests on, as text that changes with them."""
    rules, today = case.evidence.rules, case.evidence.today
    if kind == CautionKind.RETESTED:
        return f"{rules.max_retests}/{rules.min_rework_minutes}"
    if kind == CautionKind.OLD_EVIDENCE:
        return str(rules.max_age_days)
    if kind == CautionKind.MASTER_CHANGED:
        kinds = (today.masters, today.profiles, today.plans)
        return str([sorted((name, it.version) for name, it in each.items()) for each in kinds])
    return ""


def fail_cause(case: Case, attempt: Attempt, reason: str) -> Cause:
    where = case.evidence.failed_at.get(attempt.id)
    noted = {"failed_at": where or list(map(str, case.reading_of(attempt.id).angles))}
    return Cause(HoldKind.FAIL, zone_key(attempt.id), reason, [attempt.zone], [attempt.id], noted)


def _of_findings(case: Case) -> Iterator[Cause]:
    reasons = {finding.key: finding.reason for finding in case.rolled.findings}
    if not reasons:
        return
    evidence = case.evidence
    for zone in case.rolled.zones:
        for attempt in zone.attempts:
            if (key := zone_key(attempt.id)) in reasons:
                yield fail_cause(case, attempt, reasons[key])
        latest = case.latest.get(zone.name)
        if latest and conflicts_with_order(latest, evidence.order):
            key = invalid_key(zone)
            yield Cause(HoldKind.WRONG_COLOUR, key, reasons[key], [zone.name], [latest.id])
    for pair in case.rolled.neighbours:
        if pair.verdict is Outcome.FAIL and pair.result:
            key, ids = pair_key(pair), list(filter(None, pair.inspection_ids))
            limits = {"failed_at": failed_at(pair.result), "tolerance": pair.result.tolerance}
            yield Cause(HoldKind.MISMATCH, key, reasons[key], pair.zones, ids, limits)


def _of_doubt(doubt: Doubt, case: Case) -> Cause:
    noted = {
        "related": list(doubt.related),
        "basis": doubt.basis or basis_of(doubt.kind, case),
        "failed_at": list(doubt.failed_at),
        "since": doubt.since,
    }
    ids = [doubt.about.id] if doubt.about else list(doubt.related)
    zones = doubt.zones or ([doubt.about.zone] if doubt.about else [])
    if doubt.kind is CautionKind.UNSENT_READING:
        # Nobody knows where it failed, so a new reading must see all that the zone's last one did.
        last = (each for zone in zones if (each := case.latest.get(zone)) and is_valid(each))
        seen = (str(angle) for each in last for angle in case.reading_of(each.id).angles)
        noted["failed_at"] = list(dict.fromkeys(seen))
    return Cause(doubt.kind, doubt.key, doubt.reason, zones, ids, noted)
