"""The one function that turns a body's evidence into its verdict, its cautions and its release."""

from collections.abc import Collection
from datetime import datetime
from functools import cache

from app.rules.cautions.case import Case
from app.rules.cautions.doubt import as_cautions
from app.rules.cycles import is_of_cycle, may_be_of_cycle
from app.rules.evidence import Evidence, ReadingOf
from app.rules.pairs import pair_scorer
from app.rules.release import release, standing_decisions
from app.rules.roll_up import in_measuring_order, latest_attempts, model_of, roll_up, taken_at
from app.rules.schemas.bodies import Attempt, Body, Outcome, Release
from app.rules.schemas.plans import Plan
from app.rules.schemas.remarks import Decision


def judge_body(
    evidence: Evidence,
    now: datetime,
    reading_of: ReadingOf | None = None,
    matched: Collection[tuple[int, int]] | None = None,
) -> Body:
    """To spare work, `reading_of` may stand in for `evidence.readings`, and `matched` may name
    pairs of readings that are known to pass clearly under the evidence's plan. With `matched`,
    every pair that passes clearly comes without its figures.
    """
    plan, order = evidence.plan, evidence.order
    reading_of = cache(reading_of) if reading_of else evidence.readings.__getitem__
    attempts, earlier = _by_cycle(evidence)
    decisions = _decisions_in_cycle(evidence, {attempt.id for attempt in earlier})
    model, latest = model_of(attempts, order), latest_attempts(attempts)
    rolled = roll_up(attempts, plan, order, pair_scorer(reading_of, matched))
    standing = standing_decisions(decisions, attempts, order.respecified_at if order else None)
    strays = [attempt for attempt in earlier if may_be_of_cycle(attempt, order)]
    case = Case(evidence, reading_of, model, rolled, latest, standing, strays)
    cautions = as_cautions(case.doubts(now), evidence.rules, standing.accepted)
    released, release_reasons = release(rolled.findings, cautions, latest, standing)
    unvoided = [attempt for attempt in attempts if not attempt.voided]
    last = max(unvoided or attempts, key=in_measuring_order, default=None)
    waiting = {zone for hold in standing.holds for zone in hold.waiting(latest)}
    return Body(
        part=evidence.part,
        revision=evidence.revision,
        cycle=order.cycle if order else 1,
        model=model,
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
        to_measure=[
            zone.name
            for zone in rolled.zones
            if zone.name is not None
            and (
                zone.name in waiting
                or zone.verdict is Outcome.INVALID
                or (zone.planned and zone.verdict is Outcome.MISSING)
            )
        ],
        order=order,
        decisions=decisions,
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
    )


def _by_cycle(evidence: Evidence) -> tuple[list[Attempt], list[Attempt]]:
    """The attempts of this cycle, and those of earlier ones."""
    own: list[Attempt] = []
    earlier: list[Attempt] = []
    for attempt in evidence.attempts:
        (own if is_of_cycle(attempt, evidence.order) else earlier).append(
            _as_planned(attempt, evidence.plan)
        )
    return own, earlier


def _as_planned(attempt: Attempt, plan: Plan | None) -> Attempt:
    """A reading that came before its order or plan may spell its zone in another way."""
    zone = plan.spelling_of(attempt.zone) if plan else attempt.zone
    return attempt if zone == attempt.zone else attempt.model_copy(update={"zone": zone})


def _decisions_in_cycle(evidence: Evidence, earlier_ids: Collection[int]) -> list[Decision]:
    plan, started = evidence.plan, evidence.order and evidence.order.cycle_started_at
    return [
        made.model_copy(update={"zones": [plan.spelling_of(zone) for zone in made.zones]})
        if plan and made.zones
        else made
        for made in evidence.decisions
        if made.inspection_id not in earlier_ids and (not started or made.decided_at > started)
    ]
