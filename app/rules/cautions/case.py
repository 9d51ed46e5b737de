"""A body's evidence in its present cycle, and every doubt about it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from heapq import merge

from app.rules.catalogue import Catalogue
from app.rules.cautions.doubt import Doubt
from app.rules.cautions.identity import identity_doubts
from app.rules.cautions.readings import (
    figures_of,
    is_worse,
    reading_doubts,
    result_today,
    told,
    unconfirmed_doubts,
)
from app.rules.cautions.sequence import PassedZone, sequence_doubts, worse_fails
from app.rules.changes import is_no_tighter
from app.rules.counting import arrival_of, count, in_measuring_order
from app.rules.coverage import failed_at
from app.rules.evidence import Evidence, ReadingOf
from app.rules.pairs import pair_scorer
from app.rules.roll_up import RollUp, invalid_key, valid_attempts
from app.rules.schemas.bodies import Attempt, Dispatch, Outcome
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.plans import Neighbours
from app.rules.schemas.remarks import Decision
from app.scoring.result import Result, Verdict
from formulas.phrases import Phrase


@dataclass(frozen=True)
class SentBack:
    """A rework or a rejection. Without zones it is about the whole body."""

    decision: Decision
    zones: Sequence[str | None]
    last_arrival: int = 0

    def concerns(self, zone: str | None) -> bool:
        return zone in self.zones or not self.zones


@dataclass(frozen=True)
class Decided:
    """What the decisions of a paint cycle come to."""

    # By the key of a finding or a caution.
    accepted: Mapping[str, Decision]
    # Those that no later decision has lifted, and all of them.
    holds: Sequence[SentBack]
    reworks: Sequence[SentBack]


@dataclass(frozen=True)
class Case:
    """A body in its present cycle: its readings rolled up, and what was decided about it."""

    evidence: Evidence
    reading_of: ReadingOf
    model: str | None
    rolled: RollUp
    latest: dict[str | None, Attempt]
    standing: Decided
    # Dated before this cycle by a clock that may be slow.
    strays: Sequence[Attempt]

    def doubts(self, now: datetime) -> Iterator[Doubt]:
        evidence = self.evidence
        for zone in self.rolled.zones:
            if (attempt := self.latest.get(zone.name)) is None:
                continue
            today = self._result_today(attempt)
            lapses = evidence.lapses.get(attempt.id, ())
            yield from reading_doubts(
                attempt, lapses, today, evidence.rules, self._aged_until(attempt) or now
            )
            yield from unconfirmed_doubts(attempt, evidence.today)
            yield from self._newly_failed_limits(attempt, today)
            if attempt.verdict is Verdict.PASS:
                yield from sequence_doubts(self._passed(attempt, zone.attempts), evidence.rules)
            elif attempt.verdict is Verdict.FAIL:
                yield from worse_fails(attempt, self._others(attempt, zone.attempts))
        yield from self._pairs_under_todays_limits()
        yield from identity_doubts(evidence)

    @cached_property
    def today(self) -> Catalogue:
        """Today's limits. A zone or pair that has left the plan keeps the last that it had.

        Otherwise tighter limits and then a rename would leave no trace on a body in between.
        """
        today, between = self.evidence.today, self.evidence.plans_between
        if not between or (latest := today.plans.get(self.model or "")) is None:
            return today
        zones = {zone.name: zone for plan in (*between, latest) for zone in plan.zones}
        pairs = {frozenset(p.zones): p for plan in (*between, latest) for p in plan.neighbours}
        kept = {"zones": list(zones.values()), "neighbours": list(pairs.values())}
        return today.model_copy(update={"plans": {latest.model: latest.model_copy(update=kept)}})

    @property
    def dispatch(self) -> Dispatch | None:
        """The last of this cycle."""
        cycle = self.evidence.order.cycle if self.evidence.order else 1
        return next((d for d in reversed(self.evidence.dispatches) if d.cycle == cycle), None)

    def outcome_of(self, zone: str | None) -> Outcome:
        outcomes = (each.verdict for each in self.rolled.zones if each.name == zone)
        return next(outcomes, Outcome.MISSING)

    def zones_needed(self) -> list[str | None]:
        return [zone.name for zone in self.rolled.zones if zone.planned or zone.inspection_id]

    def zones_lacking(self) -> set[str | None]:
        """Those that keep the body because they are missing or invalid, and nobody waived that."""
        unwaived = {finding.key for finding in self.rolled.findings} - self.standing.accepted.keys()
        return {
            zone.name
            for zone in self.rolled.zones
            if unwaived & {f"missing:{zone.name}", invalid_key(zone)}
        }

    def first_time_through(self) -> bool | None:
        """False once a zone, a pair or a person has sent it back; true if it passes without."""
        valid = {zone.name: valid_attempts(zone.attempts) for zone in self.rolled.zones}
        if (
            self.standing.reworks
            or any(a.verdict is Verdict.FAIL for each in valid.values() for a in each)
            or any(pair.verdict is Outcome.FAIL for pair in self.rolled.neighbours)
        ):
            return False
        for pair in self._pairs():
            one, other = (valid[name] for name in pair.zones)
            if one and other and len(one + other) > 2 and self._clash(pair, one[0], other[0]):
                return False
        return None if self.rolled.findings else True

    def _result_today(self, attempt: Attempt) -> Result | None:
        then = self.evidence.judged_by.get(attempt.id)
        return result_today(attempt, self.model, self.today, self.reading_of, then)

    def _passed(self, passed: Attempt, history: Sequence[Attempt]) -> PassedZone:
        def before_it(sent_back: Sequence[SentBack]) -> list[Decision]:
            return [
                each.decision
                for each in sent_back
                # Those of programs written against 1.1.0 do not know their place.
                if each.concerns(passed.zone)
                and getattr(each, "last_arrival", 0) < arrival_of(passed)
            ]

        order = self.evidence.order
        return PassedZone(
            passed,
            self._others(passed, history),
            self._would_fail,
            reworks=before_it(self.standing.reworks),
            holds=before_it(self.standing.holds),
            cycle_started_at=order.cycle_started_at if order else None,
            did_fail=self._did_fail,
        )

    def _aged_until(self, attempt: Attempt) -> datetime | None:
        """A reading stops ageing when its body leaves."""
        left = (d for d in self.evidence.dispatches if d.last_inspection >= arrival_of(attempt))
        return next((dispatch.dispatched_at for dispatch in left), None)

    def _newly_failed_limits(self, attempt: Attempt, today: Result | None) -> Iterator[Doubt]:
        """Whoever accepted a fail did not see a quantity that only today's limits fail it on."""
        if today is None or attempt.verdict is not Verdict.FAIL or is_worse(today, attempt):
            return
        known = self.evidence.failed_quantities.get(attempt.id)
        failing = {check.quantity for check in today.checks if check.verdict is Verdict.FAIL}
        if known is not None and failing.difference(known):
            why = Phrase("would not pass under today's master and limits. {why}", why=told(today))
            yield Doubt(CautionKind.MASTER_CHANGED, why, attempt, figures_of(today))

    def _others(self, standing: Attempt, history: Sequence[Attempt]) -> list[Attempt]:
        strays = (stray for stray in self.strays if stray.zone == standing.zone)
        return [each for each in valid_attempts([*history, *strays]) if each is not standing]

    def _would_fail(self, attempt: Attempt) -> bool:
        """By itself, under today's master, or beside a neighbour's standing reading."""
        if self._fails_alone(attempt):
            return True
        instead = self.latest | {attempt.zone: attempt}
        return any(
            self._clash(pair, instead[pair.zones[0]], instead[pair.zones[1]])
            for pair in self._pairs()
            if attempt.zone in pair.zones and set(pair.zones) <= instead.keys()
        )

    def _did_fail(self, attempt: Attempt) -> bool:
        """By itself, or beside a reading that its neighbour had while it stood."""
        if self._fails_alone(attempt):
            return True
        valid = valid_attempts(each for zone in self.rolled.zones for each in zone.attempts)
        for pair in self._pairs():
            if attempt.zone in pair.zones and any(
                attempt in both and not self._reworked_since(both) and self._clash(pair, *both)
                for both in side_by_side(valid, pair)
            ):
                return True
        return False

    def _reworked_since(self, both: tuple[Attempt, Attempt]) -> bool:
        """A rework of either zone answers a mismatch for the two of them."""
        last = max(map(arrival_of, both))
        return any(
            getattr(each, "last_arrival", 0) >= last and any(each.concerns(a.zone) for a in both)
            for each in self.standing.reworks
        )

    def _fails_alone(self, attempt: Attempt) -> bool:
        """A fail against a master that has since been corrected may have been none."""
        today = self._result_today(attempt)
        return (today.verdict if today else attempt.verdict) is not Verdict.PASS

    def _pairs(self) -> Sequence[Neighbours]:
        return self.evidence.plan.neighbours if self.evidence.plan else ()

    def _clash(self, pair: Neighbours, one: Attempt, other: Attempt) -> bool:
        if one.master != other.master or Verdict.INVALID in (one.verdict, other.verdict):
            return False
        return pair_scorer(self.reading_of)(pair, one.id, other.id).verdict is Outcome.FAIL

    def _pairs_under_todays_limits(self) -> Iterator[Doubt]:
        plan, latest = self.evidence.plan, self.today.plans.get(self.model or "")
        if plan is None or latest is None or latest.version <= plan.version:
            return
        limits = {pair.zones: pair.tolerance for pair in plan.neighbours}
        passed = {it.inspection_ids for it in self.rolled.neighbours if it.verdict is Outcome.PASS}
        for pair in latest.neighbours:
            one, other = (self.latest.get(name) for name in pair.zones)
            then = limits.get(pair.zones)
            if not (one and other) or pair.tolerance == then:
                continue
            if then and (one.id, other.id) in passed and is_no_tighter(pair.tolerance, then):
                continue
            if one.master != other.master or not (one.verdict == other.verdict == Verdict.PASS):
                continue
            result = pair_scorer(self.reading_of)(pair, one.id, other.id).result
            if result and result.verdict is not Verdict.PASS:
                why = Phrase(
                    "would not match '{neighbour}' under today's limits. {why}",
                    neighbour=one.zone,
                    why=told(result),
                )
                mark = f"{one.id}:{figures_of(result)}"
                yield Doubt(
                    CautionKind.MASTER_CHANGED,
                    why,
                    other,
                    mark,
                    [one.id],
                    zones=pair.zones,
                    failed_at=failed_at(result),
                )


def side_by_side(
    attempts: Sequence[Attempt], pair: Neighbours
) -> Iterator[tuple[Attempt, Attempt]]:
    """Of one cycle's valid readings, each two of a pair that stood at the same time."""
    histories = (count(a for a in attempts if a.zone == zone).history for zone in pair.zones)
    standing: dict[str | None, Attempt] = {}
    for attempt in merge(*histories, key=in_measuring_order):
        standing[attempt.zone] = attempt
        if len(standing) == 2:
            yield standing[pair.zones[0]], standing[pair.zones[1]]
