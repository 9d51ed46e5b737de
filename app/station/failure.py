"""The figures that explain why a body is held, for its operator."""

from app.core.errors import BadInput
from app.core.schema import Model
from app.rules.catalogue import Catalogue
from app.rules.evidence import Evidence
from app.rules.schemas.bodies import Attempt, Body, Outcome
from app.rules.schemas.inspections import NewInspection
from app.scoring.result import AngleResult, AverageCheck, MaximumCheck, Result, Verdict


class Failure(Model):
    """Of one zone against its master, or of two zones against each other."""

    zones: list[str]
    average: AverageCheck
    maximum: MaximumCheck
    angles: list[AngleResult]


def first_failure(body: Body, evidence: Evidence, catalogue: Catalogue) -> Failure | None:
    """A zone that fails by itself comes before a mismatch, which it may explain."""
    if body.may_leave:
        return None
    for zone in body.zones:
        fails = [each for each in zone.attempts if each.verdict is Verdict.FAIL and not each.voided]
        if zone.verdict is Outcome.FAIL and fails:
            result = _judged_again(fails[-1], evidence, catalogue)
            return _failure([zone.name or "–"], result) if result else None
    for pair in body.neighbours:
        if pair.verdict is Outcome.FAIL and pair.result:
            return _failure(list(pair.zones), pair.result)
    return None


def _judged_again(attempt: Attempt, evidence: Evidence, catalogue: Catalogue) -> Result | None:
    """None if the master or its limits have changed, as the figures would not be the fail's."""
    if (reading := evidence.readings.get(attempt.id)) is None:
        return None
    labels = attempt.model_dump(include={"master", "batch", "model", "zone"})
    try:
        result = catalogue.judge(NewInspection(**labels, part=evidence.part, reading=reading))
    except BadInput:
        return None
    is_same = abs((result.average.value or 0) - (attempt.average or 0)) < 0.005
    return result if is_same and result.verdict is Verdict.FAIL else None


def _failure(zones: list[str], result: Result) -> Failure:
    return Failure(
        zones=zones, average=result.average, maximum=result.maximum, angles=result.angles
    )
