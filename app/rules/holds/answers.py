"""The short list of acts that close each kind of hold. Any other act leaves it open.

An acceptance, a later decision and a new paint cycle close holds too: see `decisions` and `gate`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from app.rules.cautions.case import Case
from app.rules.cautions.readings import result_today
from app.rules.counting import arrival_of, is_valid, taken_at
from app.rules.coverage import failed_at, in_words, unseen_by
from app.rules.holds.causes import Cause, basis_of
from app.rules.holds.ledger import Answer
from app.rules.pairs import pair_scorer
from app.rules.roll_up import conflicts_with_order
from app.rules.schemas.bodies import Attempt, Outcome
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.holds import Closing, HoldKind, HoldRecord
from app.rules.schemas.plans import Neighbours
from app.rules.timing import KNOWN, came_after, known_later
from app.scoring.result import Verdict
from formulas.phrases import Phrase

# What rounding Lab to two decimals can do to a difference.
_ROUNDING = 0.05


@dataclass(frozen=True)
class Review:
    """A body as it is now, against which each of its holds is reviewed."""

    case: Case
    causes: Mapping[str, Cause]

    def answer_to(self, hold: HoldRecord) -> Answer | None:
        """The act that has closed a hold whose cause has gone, if it is one that may."""
        return _ANSWERS.get(hold.kind, _caution_answer)(self, hold)

    def cause_stands(self, hold: HoldRecord) -> bool:
        if hold.decision_id is None:
            return hold.terms.key in self.causes
        if hold.cycle < self.cycle or not all(self.still_on(hold, n) for n in hold.inspection_ids):
            return False
        return not hold.zones or bool(self.not_measured_since(hold))

    def not_measured_since(self, hold: HoldRecord) -> list[str | None]:
        """The zones of a rework that have no later reading at all, be it doubtful or sound."""
        terms = hold.terms

        def is_later(attempt: Attempt | None) -> bool:
            if attempt is None or arrival_of(attempt) <= terms.last_arrival:
                return False
            return taken_at(attempt) > terms.since or came_after(attempt, 0, terms.since)

        return [zone for zone in hold.zones if not is_later(self.case.latest.get(zone))]

    def new_reading(self, hold: HoldRecord, zone: str | None) -> Attempt | None:
        """The zone's latest reading, if it can stand in place of the one that was held."""
        attempt = self.case.latest.get(zone)
        if attempt is None or arrival_of(attempt) <= hold.terms.last_arrival:
            return None
        return attempt if is_valid(attempt) and not self.why_not_new(hold, attempt) else None

    def why_not_new(self, hold: HoldRecord, attempt: Attempt) -> str | None:
        """For a reading that arrived after the hold was raised."""
        terms, old = hold.terms, self._held_reading(hold, attempt.zone)
        if old and arrival_of(old) == arrival_of(attempt):
            return Phrase("Inspection {id} is not known to be measured later", id=attempt.id)
        if attempt.seen_before or attempt.repeat_of or self._came_in_another_form(attempt):
            return Phrase("Inspection {id} has numbers that were seen before", id=attempt.id)
        if old and hold.decision_id is None:
            later = known_later(attempt, old)
        else:
            later = came_after(attempt, terms.last_arrival, terms.since)
        if not later:
            return Phrase("Inspection {id} is not known to be measured later", id=attempt.id)
        if attempt.simulated and old and not old.simulated:
            return Phrase("Inspection {id} is simulated", id=attempt.id)
        if terms.failed_at:
            reading, old_class = (
                self.case.reading_of(attempt.id),
                old.instrument_class if old else None,
            )
            if unseen := unseen_by(reading, terms.failed_at, old_class):
                return Phrase(
                    "Inspection {id} did not measure {what}", id=attempt.id, what=in_words(unseen)
                )
        return None

    def as_relabelled(self, inspection_id: int) -> Attempt | None:
        """That reading under its present labels. None if it was voided, or went to another part."""
        held = self.attempts.get(inspection_id)
        return self.unvoided.get(arrival_of(held) if held else inspection_id)

    def still_on(self, hold: HoldRecord, inspection_id: int) -> bool:
        """Whether a reading still belongs to the hold's zones. One too old to be loaded does."""
        now = self.as_relabelled(inspection_id)
        return now.zone in hold.zones if now else inspection_id not in self.attempts

    @cached_property
    def attempts(self) -> dict[int, Attempt]:
        return {attempt.id: attempt for attempt in self.case.evidence.attempts}

    @cached_property
    def unvoided(self) -> dict[int, Attempt]:
        """By their place in the order of arrival."""
        return {arrival_of(each): each for each in self.attempts.values() if not each.voided}

    @property
    def cycle(self) -> int:
        order = self.case.evidence.order
        return order.cycle if order else 1

    def _came_in_another_form(self, attempt: Attempt) -> bool:
        """An earlier reading, exported or rounded: the same zone and minute, and like figures."""
        if attempt.timing in KNOWN:
            return False
        return any(
            arrival_of(each) < arrival_of(attempt)
            and each.zone == attempt.zone
            and timedelta() <= each.measured_at - attempt.measured_at < timedelta(minutes=1)
            and abs((each.average or 0) - (attempt.average or 0)) < _ROUNDING
            and abs((each.maximum or 0) - (attempt.maximum or 0)) < _ROUNDING
            for each in self.attempts.values()
        )

    def _held_reading(self, hold: HoldRecord, zone: str | None) -> Attempt | None:
        held = (self.attempts.get(each) for each in (*hold.inspection_ids, *hold.terms.related))
        return next((each for each in held if each and each.zone == zone), None)


def _by_readings(readings: Sequence[Attempt]) -> Answer:
    return Answer(Closing.READING, readings=[each.id for each in readings])


def _withdrawn(review: Review, hold: HoldRecord) -> Answer | None:
    """A void or relabelling of the held reading. Another lot's name alone changes nothing."""
    for inspection_id in hold.inspection_ids:
        held, now = review.attempts.get(inspection_id), review.as_relabelled(inspection_id)
        if held is None or now is held:
            continue
        if now is None:
            return Answer(Closing.VOID)
        labels = [(each.zone, each.master, each.model, each.verdict) for each in (held, now)]
        if labels[0] != labels[1] or _is_held_anew(review, hold, now):
            return Answer(Closing.RELABEL)
    return None


def _is_held_anew(review: Review, hold: HoldRecord, attempt: Attempt) -> bool:
    """Whether another hold of this kind takes this one's place."""
    causes = review.causes.values()
    return any(cause.kind == hold.kind and attempt.id in cause.inspection_ids for cause in causes)


def _fail_answer(review: Review, hold: HoldRecord) -> Answer | None:
    if withdrawn := _withdrawn(review, hold):
        return withdrawn
    new = review.new_reading(hold, hold.zones[0])
    passes = review.case.outcome_of(hold.zones[0]) is Outcome.PASS
    return _by_readings([new]) if new and passes else None


def _mismatch_answer(review: Review, hold: HoldRecord) -> Answer | None:
    if withdrawn := _withdrawn(review, hold):
        return withdrawn
    new = list(filter(None, (review.new_reading(hold, zone) for zone in hold.zones)))
    return _by_readings(new) if new and _now_match(review.case, hold) else None


def _now_match(case: Case, hold: HoldRecord) -> bool:
    for pair in case.rolled.neighbours:
        if set(pair.zones) == set(hold.zones):
            return pair.verdict in (Outcome.PASS, Outcome.SKIPPED)
    # The pair has left the plan, so it is held to the limits that it failed.
    one, other = (case.latest.get(zone) for zone in hold.zones)
    if not (one and other and is_valid(one) and is_valid(other) and hold.terms.tolerance):
        return False
    gone = Neighbours(zones=(one.zone or "", other.zone or ""), tolerance=hold.terms.tolerance)
    return pair_scorer(case.reading_of)(gone, one.id, other.id).verdict is Outcome.PASS


def _wrong_colour_answer(review: Review, hold: HoldRecord) -> Answer | None:
    if withdrawn := _withdrawn(review, hold):
        return withdrawn
    case, held = review.case, review.as_relabelled(hold.inspection_ids[0])
    order = case.evidence.order
    if order and held and _is_held_anew(review, hold, held):
        return Answer(Closing.ORDER, order.announced_by)
    if order and held and not conflicts_with_order(held, order):
        if not (failed := _fails_unjudged(case, held)):
            return Answer(Closing.ORDER, order.announced_by)
        # The order was wrong, and so is the paint: only a reading that sees that answers it.
        hold = hold.model_copy(
            update={"terms": hold.terms.model_copy(update={"failed_at": failed})}
        )
    new = review.new_reading(hold, hold.zones[0])
    return _by_readings([new]) if new and not conflicts_with_order(new, order) else None


def _fails_unjudged(case: Case, attempt: Attempt) -> list[str]:
    """Where a reading would fail that was stored as invalid, because of a wrong order."""
    if is_valid(attempt):
        return []
    unjudged = attempt.model_copy(update={"verdict": Verdict.PASS, "master_version": 0})
    result = result_today(unjudged, case.model, case.today, case.reading_of)
    return failed_at(result) if result and result.verdict is Verdict.FAIL else []


def _rework_answer(review: Review, hold: HoldRecord) -> Answer | None:
    return _measured_anew(review, hold, hold.zones)


def _measured_anew(review: Review, hold: HoldRecord, zones: Sequence[str | None]) -> Answer | None:
    new = list(filter(None, (review.new_reading(hold, zone) for zone in zones)))
    return _by_readings(new) if zones and len(new) == len(zones) else None


def _caution_answer(review: Review, hold: HoldRecord) -> Answer | None:
    case, kind = review.case, CautionKind(hold.kind)
    rules = case.evidence.rules
    if not rules.holds_on(kind):
        return Answer(Closing.RULES, rules.created_by)
    if (remedy := _REMEDIES.get(kind)) and (answer := remedy(review, hold)):
        return answer
    if kind is CautionKind.NO_ORDER:
        return None
    if kind is CautionKind.MASTER_CHANGED:
        # Of a pair, either zone may be the one that is repainted.
        answers = (_measured_anew(review, hold, [zone]) for zone in hold.zones)
        return next(filter(None, answers), None)
    return _measured_anew(review, hold, hold.zones or case.zones_needed())


def _rests_on_the_same(review: Review, hold: HoldRecord) -> bool:
    """The doubted reading still counts and nothing around it was voided: only the terms differ."""
    doubted = [review.as_relabelled(each) for each in hold.inspection_ids]
    counts = all(each and review.case.latest.get(each.zone) == each for each in doubted)
    return counts and all(map(review.as_relabelled, hold.terms.related))


def _is_still_planned(case: Case, hold: HoldRecord) -> bool:
    """Limits that vanish with their zone or pair have not been changed, only lost."""
    today = case.evidence.today.plans.get(case.model or "")
    if today is None or hold.terms.plan_version in (None, today.version):
        return True
    if len(hold.zones) == 2:
        return any(set(pair.zones) == set(hold.zones) for pair in today.neighbours)
    return hold.zones[0] is None or today.zone(hold.zones[0]) is not None


def _changed_rule(review: Review, hold: HoldRecord) -> Answer | None:
    if basis_of(hold.kind, review.case) != hold.terms.basis and _rests_on_the_same(review, hold):
        return Answer(Closing.RULES, review.case.evidence.rules.created_by)
    return None


def _changed_standards(review: Review, hold: HoldRecord) -> Answer | None:
    case = review.case
    changed = basis_of(hold.kind, case) != hold.terms.basis
    held = (review.as_relabelled(each) for each in (*hold.inspection_ids, *hold.terms.related))
    same_readings = all(each and case.latest.get(each.zone) == each for each in held)
    # Under its new plan the same two readings are a mismatch: the doubt has only come true.
    came_true = any(
        cause.kind == HoldKind.MISMATCH and set(cause.zones) == set(hold.zones)
        for cause in review.causes.values()
    )
    if changed and same_readings and not came_true and _is_still_planned(case, hold):
        today = case.evidence.today
        standards = [*today.masters.values(), *today.profiles.values(), *today.plans.values()]
        changes = ((dict(each)["created_at"], dict(each)["created_by"]) for each in standards)
        return Answer(Closing.STANDARDS, max(changes)[1])
    return None


def _cleared_check(review: Review, hold: HoldRecord) -> Answer | None:
    return Answer(Closing.CLEARED_CHECK) if _rests_on_the_same(review, hold) else None


def _one_of_the_two_voided(review: Review, hold: HoldRecord) -> Answer | None:
    """Of two equal readings one is a mistake, and a void says which."""
    own = review.as_relabelled(hold.inspection_ids[0])
    if own is None or (hold.terms.related and not own.repeat_of):
        return Answer(Closing.VOID)
    return None


def _look_alike_cleared(review: Review, hold: HoldRecord) -> Answer | None:
    evidence = review.case.evidence
    if hold.terms.basis:
        # It was raised for a hold of the other part.
        theirs = (str(each.id) for holds in evidence.look_alike_holds.values() for each in holds)
        return None if hold.terms.basis in theirs else Answer(Closing.DECISION)
    look_alikes = evidence.look_alikes.values()
    for attempt in (each for attempts in look_alikes for each in attempts):
        if attempt.id in hold.inspection_ids:
            return Answer(Closing.VOID) if attempt.voided else None
    # That part has an order of its own now, so it is another body.
    return Answer(Closing.ORDER)


def _announced(review: Review, _hold: HoldRecord) -> Answer | None:
    order = review.case.evidence.order
    return Answer(Closing.ORDER, order.announced_by) if order else None


def _delivered(review: Review, hold: HoldRecord) -> Answer | None:
    return Answer(Closing.DELIVERY) if hold.id in review.case.evidence.delivered else None


_Rule = Callable[[Review, HoldRecord], Answer | None]
_ANSWERS: dict[str, _Rule] = {
    HoldKind.FAIL: _fail_answer,
    HoldKind.MISMATCH: _mismatch_answer,
    HoldKind.WRONG_COLOUR: _wrong_colour_answer,
    HoldKind.REWORK: _rework_answer,
    HoldKind.REJECTION: lambda _review, _hold: None,
}
# For a caution: the act that is meant to remove its cause, where there is one besides measuring.
_REMEDIES: dict[CautionKind, _Rule] = {
    CautionKind.RETESTED: _changed_rule,
    CautionKind.OLD_EVIDENCE: _changed_rule,
    CautionKind.MASTER_CHANGED: _changed_standards,
    CautionKind.CALIBRATION: _cleared_check,
    CautionKind.REPEATED_READING: _one_of_the_two_voided,
    CautionKind.LOOK_ALIKE_PART: _look_alike_cleared,
    CautionKind.NO_ORDER: _announced,
    CautionKind.UNSENT_READING: _delivered,
}
