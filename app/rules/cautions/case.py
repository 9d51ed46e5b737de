"""A body's evidence in its present cycle, and every doubt about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from app.rules.cautions.doubt import Doubt
from app.rules.cautions.identity import identity_doubts
from app.rules.cautions.readings import figures_of, is_worse, reading_doubts, result_today, told
from app.rules.cautions.sequence import PassedZone, sequence_doubts, worse_fails
from app.rules.evidence import Evidence, ReadingOf
from app.rules.pairs import pair_scorer
from app.rules.release import Standing
from app.rules.roll_up import RollUp, valid_attempts
from app.rules.schemas.bodies import Attempt, Outcome
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.plans import Neighbours
from app.scoring.result import Verdict
from formulas.phrases import Phrase


@dataclass(frozen=True)
class Case:
    evidence: Evidence
    reading_of: ReadingOf
    model: str | None
    rolled: RollUp
    latest: dict[str | None, Attempt]
    standing: Standing
    # Dated before this cycle by a clock that may be slow.
    strays: Sequence[Attempt]

    def doubts(self, now: datetime) -> Iterator[Doubt]:
        evidence = self.evidence
        for zone in self.rolled.zones:
            if (attempt := self.latest.get(zone.name)) is None:
                continue
            today = result_today(attempt, self.model, evidence.today, self.reading_of)
            lapses = evidence.lapses.get(attempt.id, ())
            yield from reading_doubts(attempt, lapses, today, evidence.rules, now)
            if attempt.verdict is Verdict.PASS:
                yield from sequence_doubts(self._passed(attempt, zone.attempts), evidence.rules)
            elif attempt.verdict is Verdict.FAIL:
                yield from worse_fails(attempt, self._others(attempt, zone.attempts))
        yield from self._pairs_under_todays_limits()
        yield from identity_doubts(evidence)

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

    def _passed(self, passed: Attempt, history: Sequence[Attempt]) -> PassedZone:
        zone, order = passed.zone, self.evidence.order
        return PassedZone(
            passed,
            self._others(passed, history),
            self._would_fail,
            reworks=[hold.decision for hold in self.standing.reworks if hold.concerns(zone)],
            holds=[hold.decision for hold in self.standing.holds if hold.concerns(zone)],
            cycle_started_at=order.cycle_started_at if order else None,
        )

    def _others(self, standing: Attempt, history: Sequence[Attempt]) -> list[Attempt]:
        strays = (stray for stray in self.strays if stray.zone == standing.zone)
        return [each for each in valid_attempts([*history, *strays]) if each is not standing]

    def _would_fail(self, attempt: Attempt) -> bool:
        """By itself, under today's master, or beside a neighbour's standing reading."""
        if attempt.verdict is Verdict.FAIL:
            return True
        today = result_today(attempt, self.model, self.evidence.today, self.reading_of)
        if today and is_worse(today, attempt):
            return True
        instead = self.latest | {attempt.zone: attempt}
        return any(
            self._clash(pair, instead[pair.zones[0]], instead[pair.zones[1]])
            for pair in self._pairs()
            if attempt.zone in pair.zones and set(pair.zones) <= instead.keys()
        )

    def _pairs(self) -> Sequence[Neighbours]:
        return self.evidence.plan.neighbours if self.evidence.plan else ()

    def _clash(self, pair: Neighbours, one: Attempt, other: Attempt) -> bool:
        if one.master != other.master or Verdict.INVALID in (one.verdict, other.verdict):
            return False
        return pair_scorer(self.reading_of)(pair, one.id, other.id).verdict is Outcome.FAIL

    def _pairs_under_todays_limits(self) -> Iterator[Doubt]:
        plan, latest = self.evidence.plan, self.evidence.today.plans.get(self.model or "")
        if plan is None or latest is None or latest.version <= plan.version:
            return
        judged = {(pair.zones, pair.tolerance.model_dump_json()) for pair in plan.neighbours}
        for pair in latest.neighbours:
            one, other = (self.latest.get(name) for name in pair.zones)
            if not (one and other) or (pair.zones, pair.tolerance.model_dump_json()) in judged:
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
                yield Doubt(CautionKind.MASTER_CHANGED, why, other, mark, [one.id])
