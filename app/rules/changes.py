"""What is known of a change to a master, plan or profile without scoring anything again.

Each answer errs on one side only: where it says no, the readings are scored.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from app.rules.schemas.bodies import Attempt
from app.rules.schemas.masters import Master
from app.rules.schemas.plans import Neighbours, Plan, Zone
from app.rules.schemas.profiles import Profile
from app.scoring.reading import Reading
from app.scoring.result import Verdict
from app.scoring.score import reading_of_class
from app.scoring.tolerance import Method, QuantityLimit, Tolerance

_method_of = attrgetter(*Method.model_fields)
# These have no bearing on any body. A field that is added later is taken to have one.
_LABELS = {"version", "name", "comment", "created_at", "created_by", "profile", "profile_version"}


@dataclass(frozen=True)
class JudgedBy:
    """A master's readings, and the limits that apply with them."""

    readings: Sequence[Reading]
    tolerance: Tolerance


def verdict_stands(attempt: Attempt, then: JudgedBy, now: JudgedBy) -> bool:
    """Whether a pass is sure to pass again, or a fail to fail just as it did."""
    if then.readings is not now.readings:
        kind = attempt.instrument_class
        old, new = (reading_of_class(each.readings, kind) for each in (then, now))
        if old != new:
            return False
    if then.tolerance is now.tolerance:
        return True
    if attempt.verdict is not Verdict.PASS or attempt.average is None or attempt.maximum is None:
        return then.tolerance == now.tolerance
    # The same method gives the same differences, and the attempt has those.
    return _admits(now.tolerance, then.tolerance, attempt.average, attempt.maximum)


def is_no_tighter(new: Tolerance, old: Tolerance) -> bool:
    """Whether all that passed the old limits passes the new."""
    return _admits(new, old, old.average, old.maximum)


def keeps_every_pass(new: object, old: object) -> bool:
    """Whether two versions of a master, plan or profile differ only in labels and looser limits."""
    if isinstance(new, Master | Profile) and isinstance(old, Master | Profile):
        return _same_but(new, old, "tolerance") and is_no_tighter(new.tolerance, old.tolerance)
    return isinstance(new, Plan) and isinstance(old, Plan) and _plan_keeps_every_pass(new, old)


def _plan_keeps_every_pass(new: Plan, old: Plan) -> bool:
    if (len(new.zones), len(new.neighbours)) != (len(old.zones), len(old.neighbours)):
        return False
    entries = zip(_entries(new), _entries(old), strict=True)
    return _same_but(new, old, "zones", "neighbours") and all(
        _same_but(now, then, "tolerance", "position")
        and getattr(now, "name", None) == getattr(then, "name", None)
        and (
            is_no_tighter(now.tolerance, then.tolerance)
            if now.tolerance and then.tolerance
            else now.tolerance == then.tolerance
        )
        for now, then in entries
    )


def _entries(plan: Plan) -> list[Zone | Neighbours]:
    return [*plan.zones, *plan.neighbours]


def _same_but(new: object, old: object, *fields: str) -> bool:
    compared = vars(new).keys() - _LABELS - set(fields)
    return all(getattr(new, name) == getattr(old, name) for name in compared)


def _admits(new: Tolerance, old: Tolerance, average: float, maximum: float) -> bool:
    """Whether a reading that passed the old limits with these differences passes the new."""
    return (
        average <= new.average
        and maximum <= new.maximum
        and _method_of(new) == _method_of(old)
        and all(any(_implies(kept, limit) for kept in old.limits) for limit in new.limits)
    )


def _implies(kept: QuantityLimit, limit: QuantityLimit) -> bool:
    return (
        (kept.quantity, kept.angles) == (limit.quantity, limit.angles)
        and (limit.lower is None or (kept.lower is not None and kept.lower >= limit.lower))
        and (limit.upper is None or (kept.upper is not None and kept.upper <= limit.upper))
    )
