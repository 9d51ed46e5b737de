"""Doubts about a reading by itself, whether it stands for a body or for a lot."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from app.rules.catalogue import Catalogue
from app.rules.cautions.doubt import Doubt, mark_of
from app.rules.changes import JudgedBy, verdict_stands
from app.rules.counting import taken_at
from app.rules.coverage import failed_at
from app.rules.evidence import ReadingOf
from app.rules.lapses import Lapse
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import Caution, CautionKind, RuleSet
from app.scoring.result import Result, Verdict
from app.scoring.score import score
from formulas.phrases import Phrase, fixed, joined

# Under this, a difference is the arithmetic's rounding.
_NOTHING = 1e-9


def reading_doubts(
    attempt: Attempt, lapses: Iterable[Lapse], today: Result | None, rules: RuleSet, now: datetime
) -> Iterator[Doubt]:
    """`today` is from `result_today`."""
    if attempt.simulated:
        yield Doubt(CautionKind.SIMULATED, Phrase("simulated, not measured"), attempt)
    if attempt.verdict is Verdict.INVALID:
        return
    if attempt.repeat_of:
        why = Phrase("exactly the numbers of the earlier inspection {id}", id=attempt.repeat_of)
        yield Doubt(CautionKind.REPEATED_READING, why, attempt, related=[attempt.repeat_of])
    elif not attempt.may_recur and (attempt.maximum or 0) < _NOTHING:
        yield Doubt(CautionKind.REPEATED_READING, Phrase("exactly the master's numbers"), attempt)
    for lapse in lapses:
        unfit = _lapse_in_words(lapse, attempt.instrument_serial)
        yield Doubt(CautionKind.CALIBRATION, unfit, attempt, f"{lapse.check}-{lapse.what}")
    if today and is_worse(today, attempt):
        why = Phrase("would not pass under today's master and limits. {why}", why=told(today))
        mark, where = figures_of(today), failed_at(today)
        yield Doubt(CautionKind.MASTER_CHANGED, why, attempt, mark, failed_at=where)
    if rules.max_age_days and now - taken_at(attempt) > timedelta(days=rules.max_age_days):
        why = Phrase("measured more than {days} days ago", days=rules.max_age_days)
        yield Doubt(CautionKind.OLD_EVIDENCE, why, attempt)


def was_unfit_when_measured(caution: Caution) -> bool:
    """As against an instrument that only failed its next check."""
    lapses = caution.keys if caution.kind is CautionKind.CALIBRATION else ()
    return any(not mark_of(key).endswith("failed-next") for key in lapses)


def result_today(
    attempt: Attempt,
    model: str | None,
    today: Catalogue,
    reading_of: ReadingOf,
    then: JudgedBy | None = None,
) -> Result | None:
    """Under the latest master and limits. None if those are the ones that judged it.

    With `then`, what did judge it, also None if they are known to give the same verdict.
    """
    master = today.masters.get(attempt.master)
    if master is None or attempt.verdict is Verdict.INVALID:
        return None
    plan = today.plans.get(model or "")
    zone = plan.zone(plan.spelling_of(attempt.zone)) if plan else None
    profile = today.profiles.get(attempt.profile or "")
    if attempt.tolerance_from == "request" and profile and profile.name in master.named_profiles():
        tolerance, same = profile.tolerance, profile.version == attempt.profile_version
    elif plan and zone and zone.tolerance:
        tolerance = zone.tolerance
        same = attempt.tolerance_from == "zone" and plan.version == attempt.plan_version
    else:
        tolerance, same = master.tolerance, attempt.tolerance_from == "master"
    if same and attempt.master_version in (None, master.version):
        return None
    if then and verdict_stands(attempt, then, JudgedBy(master.readings, tolerance)):
        return None
    return score(master.readings, reading_of(attempt.id), tolerance)


def is_worse(today: Result, attempt: Attempt) -> bool:
    """A fail that is no further off is still the fail that a person may have accepted."""
    if today.verdict is not Verdict.FAIL or attempt.verdict is Verdict.PASS:
        return today.verdict is not Verdict.PASS
    figures = (today.average.value, attempt.average), (today.maximum.value, attempt.maximum)
    return any((now or 0) > (then or 0) + _NOTHING for now, then in figures)


def told(result: Result) -> str:
    return joined(result.reasons)


def figures_of(result: Result) -> str:
    checks = (result.average, result.maximum)
    figures = [f"{fixed(check.value or 0)}/{check.limit:g}" for check in checks]
    return ":".join([*figures, *_failed_limits(result)])


def _failed_limits(result: Result) -> list[str]:
    return [
        f"{check.quantity}={fixed(check.value)}/{check.lower}/{check.upper}"
        for check in result.checks
        if check.verdict is Verdict.FAIL
    ]


def unconfirmed_doubts(attempt: Attempt, today: Catalogue) -> Iterator[Doubt]:
    """The master was replaced for another class of instrument, and not yet for this one."""
    master = today.masters.get(attempt.master)
    if master and attempt.instrument_class in master.unconfirmed_classes:
        why = Phrase(
            "the master has changed, and was not measured again or confirmed for {instruments}",
            instruments=attempt.instrument_class,
        )
        yield Doubt(CautionKind.MASTER_CHANGED, why, attempt, "unconfirmed")


def _lapse_in_words(lapse: Lapse, serial: str | None) -> str:
    if lapse.what == "failed-next":
        return Phrase("the next tile check of instrument {serial} failed", serial=serial)
    check = Phrase("white calibration") if lapse.check == "white" else Phrase("tile check")
    if lapse.what == "failed":
        return Phrase(
            "measured while the {check} of instrument {serial} stood as failed",
            check=check,
            serial=serial,
        )
    return Phrase(
        "measured while the {check} of instrument {serial} was overdue", check=check, serial=serial
    )
