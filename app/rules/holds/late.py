"""Fails and mismatches that arrive after the readings that replaced them.

They never count, so they are no cause. They get their hold all the same, as if they had come in
time: the later reading closes it only if it really answers it.
"""

from collections.abc import Iterator

from app.rules.cautions.case import Case, side_by_side
from app.rules.coverage import failed_at
from app.rules.holds.causes import Cause, fail_cause
from app.rules.pairs import pair_scorer
from app.rules.roll_up import fail_reason, mismatch_reason, pair_key, valid_attempts
from app.rules.schemas.bodies import Attempt, Outcome
from app.rules.schemas.holds import HoldKind
from app.scoring.result import Verdict


def late_causes(case: Case) -> Iterator[tuple[Cause, int | None]]:
    """Of the readings that have just arrived, each with its paint cycle."""
    valid = valid_attempts(case.evidence.attempts)
    for attempt in valid:
        if attempt.id not in case.evidence.arrived:
            continue
        if attempt.verdict is Verdict.FAIL:
            yield fail_cause(case, attempt, fail_reason(attempt)), attempt.cycle
        of_its_cycle = [each for each in valid if each.cycle == attempt.cycle]
        yield from ((cause, attempt.cycle) for cause in _mismatches(case, attempt, of_its_cycle))


def _mismatches(case: Case, attempt: Attempt, attempts: list[Attempt]) -> Iterator[Cause]:
    judged = {pair.inspection_ids for pair in case.rolled.neighbours}
    for pair in case.evidence.plan.neighbours if case.evidence.plan else ():
        for one, other in side_by_side(attempts, pair) if attempt.zone in pair.zones else ():
            ids = one.id, other.id
            if attempt.id not in ids or ids in judged or one.master != other.master:
                continue
            found = pair_scorer(case.reading_of)(pair, *ids)
            if found.verdict is Outcome.FAIL and found.result:
                noted = {"failed_at": failed_at(found.result), "tolerance": pair.tolerance}
                reason = mismatch_reason(found)
                yield Cause(HoldKind.MISMATCH, pair_key(found), reason, pair.zones, ids, noted)
