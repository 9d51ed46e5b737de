"""The one function that turns a body's evidence into its verdict, cautions, holds and release.

1. The readings are rolled up into a verdict, and each doubt about them is found.
2. Each fail, and each doubt that the plant's rules hold on, is a cause. A cause raises a hold.
3. A hold whose cause has gone is closed only by one of the acts in `holds.answers`.
   Otherwise it stays open, and the body gets the caution `unanswered-hold`.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import islice

from app.rules.cautions.case import Case
from app.rules.cautions.doubt import Doubt, as_cautions
from app.rules.counting import in_measuring_order, taken_at
from app.rules.cycles import is_of_cycle, may_be_of_cycle
from app.rules.evidence import Evidence, ReadingOf
from app.rules.holds.answers import Review
from app.rules.holds.causes import find_causes
from app.rules.holds.decisions import take_decisions
from app.rules.holds.late import late_causes
from app.rules.holds.ledger import Answer, Ledger
from app.rules.holds.words import unanswered, way_out
from app.rules.naming import in_todays_names
from app.rules.pairs import pair_scorer
from app.rules.roll_up import latest_attempts, model_of, roll_up, zone_title
from app.rules.schemas.bodies import Attempt, Body, Finding, Outcome, Release
from app.rules.schemas.gate import Caution, CautionKind
from app.rules.schemas.holds import Closing, Hold, HoldKind, HoldRecord
from app.rules.schemas.plans import Plan
from app.rules.schemas.remarks import Decision
from formulas.phrases import Phrase


@dataclass(frozen=True)
class Judgement:
    body: Body
    # All its holds, oldest first, as they are to be stored.
    holds: list[HoldRecord]
    # For each open hold whose cause stands: the key that an acceptance of it covers.
    covers: dict[int, str]
    # The keys of the findings and cautions that stand accepted.
    accepted: list[str]


def judge_body(
    evidence: Evidence,
    now: datetime,
    reading_of: ReadingOf | None = None,
    matched: Collection[tuple[int, int]] | None = None,
) -> Body:
    """A body as it stands. See `judge` for the arguments."""
    return judge(evidence, now, reading_of, matched).body


def judge(
    evidence: Evidence,
    now: datetime,
    reading_of: ReadingOf | None = None,
    matched: Collection[tuple[int, int]] | None = None,
) -> Judgement:
    """A body as it stands, and what has become of its holds.

    To spare work, `reading_of` may stand in for `evidence.readings`, and `matched` may name pairs
    of readings that are known to pass clearly under the evidence's plan. With `matched`, every
    pair that passes clearly comes without its figures.
    """
    reading_of = cache(reading_of) if reading_of else evidence.readings.__getitem__
    order = evidence.order
    model = model_of([each for each in evidence.attempts if is_of_cycle(each, order)], order)
    evidence = _as_planned(in_todays_names(evidence, model))
    attempts = [each for each in evidence.attempts if is_of_cycle(each, order)]
    earlier = [each for each in evidence.attempts if not is_of_cycle(each, order)]
    decisions = _decisions_in_cycle(evidence, {attempt.id for attempt in earlier})

    ledger = Ledger(evidence, now)
    _follow_cycles(ledger, evidence)
    case = Case(
        evidence,
        reading_of,
        model,
        roll_up(attempts, evidence.plan, evidence.order, pair_scorer(reading_of, matched)),
        latest_attempts(attempts),
        take_decisions(ledger, evidence, decisions),
        [attempt for attempt in earlier if may_be_of_cycle(attempt, order)],
    )
    doubts = list(case.doubts(now))
    review = Review(case, find_causes(case, doubts))
    _raise_late_holds(ledger, review)
    _close_answered(ledger, review)
    _raise_holds(ledger, review)
    doubts += _unanswered_doubts(ledger, review)

    cautions = as_cautions(doubts, evidence.rules, case.standing.accepted)
    causes = ((hold.id, review.causes.get(hold.terms.key)) for hold in ledger.open())
    present: list[Finding | Doubt] = [*case.rolled.findings, *doubts]
    return Judgement(
        _body(review, ledger, cautions, attempts, decisions),
        list(ledger),
        {hold_id: cause.key for hold_id, cause in causes if cause},
        [each.key for each in present if each.key in case.standing.accepted],
    )


def release_of(body: Body) -> Release:
    return Release(
        part=body.part,
        may_leave=body.may_leave,
        verdict=body.verdict,
        reasons=body.release_reasons,
        revision=body.revision,
        simulated=body.simulated,
        cautions=body.cautions,
        cycle=body.cycle,
        holds=body.holds,
        dispatched_at=body.dispatched_at,
    )


def as_shown(record: Hold) -> Hold:
    """A hold as every page, list, PDF and event has it."""
    fields = {name: getattr(record, name) for name in Hold.model_fields}
    return Hold(**fields | {"way_out": way_out(record)})


def _follow_cycles(ledger: Ledger, evidence: Evidence) -> None:
    """A cycle that is known to be new closes every earlier hold, unless it is undone."""
    if (order := evidence.order) is None:
        return
    for hold in ledger.last_of_each_cause():
        if hold.closed_how is Closing.CYCLE and (hold.closed_in_cycle or 0) > order.cycle:
            ledger.raise_again(hold)
    for hold in ledger.open():
        if hold.cycle < order.history.known_cycle:
            ledger.close(hold, Answer(Closing.CYCLE, order.announced_by))


def _raise_late_holds(ledger: Ledger, review: Review) -> None:
    known = {hold.terms.key for hold in ledger} | review.causes.keys()
    for cause, cycle in late_causes(review.case):
        if cause.key not in known:
            known.add(cause.key)
            ledger.raise_for(cause, cycle, last_arrival=0)
    _follow_cycles(ledger, review.case.evidence)


def _close_answered(ledger: Ledger, review: Review) -> None:
    accepted = review.case.standing.accepted
    # Decisions from before holds were kept are taken as 1.1.0 took them: it had no such net.
    is_inherited = review.case.evidence.last_decision is None
    for hold in ledger.open():
        cause = review.causes.get(hold.terms.key)
        if cause and (made := accepted.get(cause.key)):
            ledger.close(hold, Answer(Closing.ACCEPTANCE, made.decided_by))
        elif not review.cause_stands(hold):
            answer = review.answer_to(hold) or (Answer(Closing.READING) if is_inherited else None)
            if answer:
                ledger.close(hold, answer)


def _raise_holds(ledger: Ledger, review: Review) -> None:
    accepted = review.case.standing.accepted
    on_record = {hold.terms.key for hold in ledger.open()}
    for key, cause in review.causes.items():
        if key not in on_record and cause.key not in accepted:
            # What stands in for a doubted reading must see all that this reading had answered.
            answered = (
                h for h in ledger if not set(h.closed_with).isdisjoint(cause.inspection_ids)
            )
            needs = [each for hold in answered for each in hold.terms.failed_at]
            needs = [*cause.noted.get("failed_at", ()), *needs]
            ledger.raise_for(cause, failed_at=list(dict.fromkeys(needs)))
    for hold in ledger.last_of_each_cause():
        # If the reading that closed a hold is voided, the hold is back.
        taken_back = not all(review.still_on(hold, each) for each in hold.closed_with)
        if taken_back and hold.closed_in_cycle == ledger.cycle:
            has_own_cause = hold.terms.key in review.causes
            if not has_own_cause and review.answer_to(hold) is None:
                ledger.raise_again(hold)


def _unanswered_doubts(ledger: Ledger, review: Review) -> Iterator[Doubt]:
    """The net under every story that nobody has thought of.

    A hold is not asked about while one of its zones keeps the body for a reason of its own.
    """
    if not (holds := ledger.open()):
        return
    standing = [hold for hold in holds if review.cause_stands(hold)]
    keeping = {zone for hold in standing for zone in hold.zones} | review.case.zones_lacking()
    for hold in holds:
        if hold not in standing and keeping.isdisjoint(hold.zones):
            why = unanswered(review, hold)
            yield Doubt(CautionKind.UNANSWERED_HOLD, why, None, hold.id, hold.inspection_ids)


def _release(review: Review, ledger: Ledger, cautions: Sequence[Caution]) -> tuple[bool, list[str]]:
    """The answer, and what stands in the way or else which acceptances it rests on."""
    accepted, findings = review.case.standing.accepted, review.case.rolled.findings
    obstacles = [finding.reason for finding in findings if finding.key not in accepted]
    for hold in ledger.open():
        if hold.decision_id and review.cause_stands(hold):
            waiting = [zone_title(zone) for zone in review.not_measured_since(hold)]
            said = Phrase("{said} (not measured since: {zones})", said=hold.reason, zones=waiting)
            obstacles.append(said if waiting else hold.reason)
    obstacles += [caution.reason for caution in cautions if caution.holds]
    if obstacles:
        return False, obstacles
    waived = [(finding.reason, accepted[finding.key]) for finding in findings]
    waived += [(each.reason, accepted[each.keys[0]]) for each in cautions if each.accepted_by]
    waived += _confirmed(review, ledger)
    return True, [
        Phrase("{what}. Accepted by {by}: {why}", what=what, by=made.decided_by, why=made.reason)
        for what, made in waived
    ]


def _confirmed(review: Review, ledger: Ledger) -> Iterator[tuple[str, Decision]]:
    """Fails and mismatches that no reading has answered, and that a supervisor let go."""
    evidence = review.case.evidence
    if not evidence.rules.holds_on(CautionKind.UNANSWERED_HOLD):
        return
    for hold in ledger.last_of_each_cause():
        is_of_paint = hold.kind in (HoldKind.FAIL, HoldKind.MISMATCH)
        accepted = hold.closed_how is Closing.ACCEPTANCE and hold.closed_in_cycle == ledger.cycle
        if is_of_paint and accepted and not (review.cause_stands(hold) or review.answer_to(hold)):
            naming = (
                made for made in reversed(evidence.decisions) if hold.id in (made.holds or ())
            )
            yield from ((hold.reason, made) for made in islice(naming, 1))


def _to_measure(review: Review, ledger: Ledger, cautions: Sequence[Caution]) -> list[str]:
    asked = {key for each in cautions if each.holds for key in each.keys}
    waiting: set[str | None] = set()
    for hold in ledger.open():
        if hold.decision_id and review.cause_stands(hold):
            waiting.update(review.not_measured_since(hold))
        elif Doubt(CautionKind.UNANSWERED_HOLD, "", None, hold.id).key in asked:
            waiting.update(zone for zone in hold.zones if not review.new_reading(hold, zone))
    return [
        zone.name
        for zone in review.case.rolled.zones
        if zone.name is not None
        and (
            zone.name in waiting
            or zone.verdict is Outcome.INVALID
            or (zone.planned and zone.verdict is Outcome.MISSING)
        )
    ]


def _body(
    review: Review,
    ledger: Ledger,
    cautions: list[Caution],
    attempts: Sequence[Attempt],
    decisions: list[Decision],
) -> Body:
    case = review.case
    evidence, rolled = case.evidence, case.rolled
    plan, order, dispatch = evidence.plan, evidence.order, case.dispatch
    released, release_reasons = _release(review, ledger, cautions)
    unvoided = [attempt for attempt in attempts if not attempt.voided]
    last = max(unvoided or attempts, key=in_measuring_order, default=None)
    return Body(
        part=evidence.part,
        revision=evidence.revision,
        cycle=ledger.cycle,
        model=case.model,
        plan_version=plan.version if plan else None,
        master=order.master if order else last.master if last else None,
        verdict=rolled.verdict,
        marginal=rolled.marginal,
        may_leave=released,
        retested=rolled.retested,
        first_time_through=case.first_time_through(),
        simulated=any(attempt.simulated for attempt in unvoided),
        measured_at=taken_at(last) if last else None,
        reasons=[finding.reason for finding in rolled.findings],
        release_reasons=release_reasons,
        cautions=cautions,
        findings=rolled.findings,
        zones=rolled.zones,
        neighbours=rolled.neighbours,
        to_measure=_to_measure(review, ledger, cautions),
        order=order,
        decisions=decisions,
        holds=[as_shown(hold) for hold in ledger.open()],
        closed_holds=[as_shown(hold) for hold in ledger if not hold.is_open],
        dispatch=dispatch,
        dispatched_at=dispatch.dispatched_at if dispatch else None,
    )


def _as_planned(evidence: Evidence) -> Evidence:
    """A reading that came before its order or plan may spell its zone in another way."""
    if (plan := evidence.plan) is None:
        return evidence
    return evidence.model_copy(update={"attempts": [_spelt(a, plan) for a in evidence.attempts]})


def _spelt(attempt: Attempt, plan: Plan) -> Attempt:
    zone = plan.spelling_of(attempt.zone)
    return attempt if zone == attempt.zone else attempt.model_copy(update={"zone": zone})


def _decisions_in_cycle(evidence: Evidence, earlier_ids: Collection[int]) -> list[Decision]:
    order = evidence.order
    plan = evidence.today.plans.get(evidence.plan.model, evidence.plan) if evidence.plan else None
    return [
        made.model_copy(update={"zones": [plan.spelling_of(zone) for zone in made.zones]})
        if plan and made.zones
        else made
        for made in evidence.decisions
        if made.inspection_id not in earlier_ids and not (order and order.began_after(made))
    ]
