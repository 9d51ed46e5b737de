"""Doubts whether all of a body's readings have reached it, and whether they are of its paint."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from app.rules.cautions.doubt import Doubt
from app.rules.counting import arrival_of, is_valid, taken_at
from app.rules.cycles import is_dated_in_cycle, is_of_cycle, may_be_of_cycle
from app.rules.evidence import Evidence
from app.rules.roll_up import latest_attempts
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.holds import HoldKind, Restore
from app.rules.timing import came_after
from app.scoring.result import Verdict
from formulas.phrases import Phrase


@dataclass(frozen=True)
class _Zones:
    """A doubt about the past ends once the zones that it is about are measured again."""

    evidence: Evidence
    attempts: Sequence[Attempt]

    def meant_by(self, name: str | None) -> list[str | None]:
        """That zone, or all of them if the body has none of that name."""
        plan = self.evidence.plan
        own: list[str | None] = [zone.name for zone in plan.zones] if plan else []
        own = list(dict.fromkeys([*own, *(a.zone for a in self.attempts if not a.voided)]))
        spelt = plan.spelling_of(name) if plan else name
        return [spelt] if spelt is not None and spelt in own else own

    def not_measured_after(
        self, zones: Sequence[str | None], last_arrival: int, moment: datetime
    ) -> list[str | None]:
        latest = latest_attempts(filter(is_valid, self.attempts))
        return [
            z for z in zones if z not in latest or not came_after(latest[z], last_arrival, moment)
        ]

    def are_measured_after(self, name: str | None, last_arrival: int, moment: datetime) -> bool:
        zones = self.meant_by(name)
        return bool(zones) and not self.not_measured_after(zones, last_arrival, moment)


def identity_doubts(evidence: Evidence) -> Iterator[Doubt]:
    order = evidence.order
    zones = _Zones(evidence, [each for each in evidence.attempts if is_of_cycle(each, order)])
    if order is None:
        # Whoever accepts it vouches for these readings, not for the part's next trip.
        newest = max((attempt.id for attempt in evidence.attempts), default=0)
        yield Doubt(CautionKind.NO_ORDER, Phrase("The MES never announced this part"), None, newest)
    yield from _look_alikes(evidence, zones)
    yield from _unsent(evidence, zones)
    yield from _reordered(evidence, zones)
    # Only where it holds: as a mere note it would be on every body of the plant, for ever.
    if evidence.restore and evidence.rules.holds_on(CautionKind.RESTORED):
        yield from _restored(evidence, zones, evidence.restore)


def _look_alikes(evidence: Evidence, zones: _Zones) -> Iterator[Doubt]:
    order = evidence.order
    for name, attempts in sorted(evidence.look_alikes.items()):
        why = Phrase(
            "The part '{part}' has no order and may be this body. A reading of it did not pass",
            part=name,
        )
        for each in attempts:
            counts = is_dated_in_cycle(each, order) or may_be_of_cycle(each, order)
            if not counts or each.voided or each.verdict is Verdict.PASS:
                continue
            answered = zones.are_measured_after(each.zone, arrival_of(each), each.recorded_at)
            if not answered or _tried_too_often(evidence, zones, each.zone):
                yield Doubt(
                    CautionKind.LOOK_ALIKE_PART,
                    why,
                    mark=each.id,
                    related=[each.id],
                    zones=zones.meant_by(each.zone),
                    failed_at=evidence.failed_at.get(each.id, ()),
                    since=each.recorded_at,
                )
    for name, holds in sorted(evidence.look_alike_holds.items()):
        started = order.cycle_started_at if order else None
        for hold in holds:
            since, zone = hold.terms.since, hold.zones[0] if len(hold.zones) == 1 else None
            if started and since < started:
                continue
            # A person's decision is not undone by measuring under another name.
            answered = zones.are_measured_after(zone, hold.terms.last_arrival, since)
            if not answered or hold.decision_id or _tried_too_often(evidence, zones, zone):
                why = Phrase(
                    "The part '{part}' has no order and may be this body. It is held: {why}",
                    part=name,
                    why=hold.reason,
                )
                yield Doubt(
                    CautionKind.LOOK_ALIKE_PART,
                    why,
                    mark=f"hold-{hold.id}",
                    related=hold.inspection_ids,
                    zones=zones.meant_by(zone),
                    failed_at=hold.terms.failed_at,
                    since=since,
                    basis=str(hold.id),
                )


def _tried_too_often(evidence: Evidence, zones: _Zones, zone: str | None) -> bool:
    """Fails and mismatches under all of a body's names count together as retests."""
    if (allowed := evidence.rules.max_retests) is None:
        return False
    theirs = (each for attempts in evidence.look_alikes.values() for each in attempts)
    counting = [*zones.attempts, *(a for a in theirs if is_dated_in_cycle(a, evidence.order))]
    meant = zones.meant_by(zone)
    fails = [a for a in counting if is_valid(a) and a.verdict is Verdict.FAIL and a.zone in meant]
    holds = (hold for own in evidence.look_alike_holds.values() for hold in own)
    return len(fails) + sum(hold.kind == HoldKind.MISMATCH for hold in holds) > allowed


def _unsent(evidence: Evidence, zones: _Zones) -> Iterator[Doubt]:
    started = evidence.order.cycle_started_at if evidence.order else None
    for reading in evidence.unsent:
        if started and reading.measured_at and reading.measured_at < started:
            continue
        if reading.reported_at and zones.are_measured_after(
            reading.zone, reading.last_inspection, reading.reported_at
        ):
            continue
        why = Phrase(
            "Station '{station}' has a reading that did not pass, and {state} (zone: {zone})",
            station=reading.station,
            state=Phrase("that was refused") if reading.refused else Phrase("is yet to send it"),
            zone=reading.zone or "–",
        )
        if reading.refused and reading.verdict is None:
            why = Phrase(
                "Station '{station}' has a reading that it could neither judge nor deliver "
                "(zone: {zone})",
                station=reading.station,
                zone=reading.zone or "–",
            )
        yield Doubt(
            CautionKind.UNSENT_READING,
            why,
            mark=f"{reading.station}:{reading.key}",
            zones=zones.meant_by(reading.zone),
            since=reading.reported_at,
            basis=f"{reading.client}\n{reading.key}",
        )


def _reordered(evidence: Evidence, zones: _Zones) -> Iterator[Doubt]:
    if evidence.order is None or (again := evidence.order.history.reordered) is None:
        return
    if zones.are_measured_after(None, again.last_inspection, again.at):
        return
    why = Phrase("It was ordered again after it had left, and no new paint cycle began")
    if again.why == "other-lot":
        why = Phrase(
            "Its order got another lot after it was measured, and no new paint cycle began"
        )
    stale = zones.not_measured_after(zones.meant_by(None), again.last_inspection, again.at)
    mark = again.at.isoformat()
    yield Doubt(CautionKind.REORDERED, why, mark=mark, zones=stale, since=again.at)


def _restored(evidence: Evidence, zones: _Zones, restore: Restore) -> Iterator[Doubt]:
    """For a body that was measured before the restore, even if the backup did not know of it."""
    order, at, last = evidence.order, restore.restored_at, restore.last_inspection
    was_judged = any(arrival_of(each) <= last or taken_at(each) < at for each in zones.attempts)
    was_judged |= any(
        made.decided_at < at and not (order and order.began_after(made))
        for made in evidence.decisions
    )
    had_left = any(
        each.dispatched_at <= at and each.cycle == (order.cycle if order else 1)
        for each in evidence.dispatches
    )
    if was_judged and not had_left and not zones.are_measured_after(None, last, at):
        why = Phrase(
            "The database was restored from a backup, so later readings and decisions on this "
            "body may be missing"
        )
        stale = zones.not_measured_after(zones.meant_by(None), last, at)
        yield Doubt(CautionKind.RESTORED, why, mark=at.isoformat(), zones=stale, since=at)
