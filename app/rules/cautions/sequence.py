"""Doubts about how a zone came to pass: after what, how soon, and at which try."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from app.rules.cautions.doubt import Doubt
from app.rules.counting import taken_at
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import CautionKind, RuleSet
from app.rules.schemas.inspections import Timing
from app.rules.schemas.remarks import Decision
from app.rules.timing import came_after, known_later
from app.scoring.result import Verdict
from formulas.phrases import Phrase

_UNKNOWN = {
    Timing.NONE: Phrase("it came without a time"),
    Timing.DATE: Phrase("it has a date but no time of day"),
    Timing.FUTURE: Phrase("it was dated in the future"),
    Timing.AMBIGUOUS: Phrase("its time lies in the hour that the clocks repeat"),
}
_UNCONFIRMED = Phrase("the order of arrival does not confirm their times")


@dataclass(frozen=True)
class PassedZone:
    passed: Attempt
    # The zone's other valid readings.
    replaced: Sequence[Attempt]
    # Whether one of those would keep the body from passing, if it stood. May take scoring.
    would_fail: Callable[[Attempt], bool]
    # Every rework or rejection of the zone in this cycle, and those that no acceptance has lifted.
    reworks: Sequence[Decision]
    holds: Sequence[Decision]
    cycle_started_at: datetime | None
    # Whether one of those failed in its own time. By default, whether it would fail now.
    did_fail: Callable[[Attempt], bool] | None = None


def sequence_doubts(zone: PassedZone, rules: RuleSet) -> Iterator[Doubt]:
    yield from _uncertain_order(zone)
    if rules.max_retests is not None:
        yield from _too_many_tries(zone, rules.max_retests)
    if rules.min_rework_minutes:
        yield from _too_soon(zone, rules.min_rework_minutes)


def worse_fails(failed: Attempt, others: Sequence[Attempt]) -> Iterator[Doubt]:
    """Accepting a near miss must not let a worse fail go that may have come after it."""
    worse = [
        each.id
        for each in others
        if each.verdict is Verdict.FAIL
        and (each.maximum or 0) > (failed.maximum or 0)
        and not known_later(failed, each)
    ]
    if worse:
        why = Phrase("the worse fail in inspection {id} may be the later one", id=max(worse))
        yield Doubt(CautionKind.UNCERTAIN_ORDER, why, failed, f"fail-{max(worse)}", worse)


def _uncertain_order(zone: PassedZone) -> Iterator[Doubt]:
    passed, started = zone.passed, zone.cycle_started_at

    def doubt(what: str, mark: str, related: Sequence[int] = ()) -> Doubt:
        why = Phrase(
            "the pass is not known to be later than {what}: {because}",
            what=what,
            because=_UNKNOWN.get(passed.timing, _UNCONFIRMED),
        )
        return Doubt(CautionKind.UNCERTAIN_ORDER, why, passed, mark, related)

    rivals = [a.id for a in zone.replaced if not known_later(passed, a) and zone.would_fail(a)]
    if rivals:
        what = Phrase("the fail in inspection {id}", id=max(rivals))
        yield doubt(what, f"fail-{max(rivals)}", rivals)
    lifted = [made.id for made in zone.holds if made.decided_at < taken_at(passed)]
    if lifted and not all(
        came_after(passed, 0, m.decided_at) for m in zone.holds if m.id in lifted
    ):
        yield doubt(Phrase("the rework or rejection"), f"decision-{max(lifted)}")
    # Whichever moment of its day or hour is meant, such a time may lie well within the cycle.
    is_span = passed.timing in (Timing.DATE, Timing.AMBIGUOUS)
    if started and not (taken_at(passed) > started if is_span else came_after(passed, 0, started)):
        yield doubt(Phrase("the start of this paint cycle"), "cycle")


def _too_many_tries(zone: PassedZone, allowed: int) -> Iterator[Doubt]:
    reworked = [made.decided_at for made in zone.reworks if made.decided_at < taken_at(zone.passed)]
    tries = [a for a in zone.replaced if not reworked or taken_at(a) > max(reworked)]
    if len(tries) <= allowed:
        return
    fails = [attempt.id for attempt in tries if (zone.did_fail or zone.would_fail)(attempt)]
    if len(fails) > allowed:
        why = Phrase(
            "passed after failing, with no rework between (fails: {count}, allowed: {allowed})",
            count=len(fails),
            allowed=allowed,
        )
        yield Doubt(CautionKind.RETESTED, why, zone.passed, f"fails-{len(fails)}", fails)


def _too_soon(zone: PassedZone, minutes: float) -> Iterator[Doubt]:
    least = timedelta(minutes=minutes)
    for made in reversed(zone.holds):
        # If the clock has been set back since, nobody knows how long it was.
        unknown = zone.passed.recorded_at < made.decided_at
        if unknown or timedelta() < taken_at(zone.passed) - made.decided_at < least:
            why = Phrase(
                "passed less than {minutes} minutes after its rework or rejection", minutes=minutes
            )
            yield Doubt(CautionKind.RETESTED, why, zone.passed, f"decision-{made.id}")
            return
