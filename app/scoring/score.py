"""The one function that gives a verdict. API, station, command line and replay all call it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

import formulas
from app.core.version import SOFTWARE_VERSION
from app.scoring.advice import with_advice
from app.scoring.compare import Comparison, Incomparable, Weights, compare_alike, pin_formula
from app.scoring.darkness import TOO_DARK, is_suspiciously_dark
from app.scoring.limits import TITLES, Bounded, Evidence, OneReading, bounded_values, missing
from app.scoring.reading import Reading
from app.scoring.result import AverageCheck, LimitCheck, MaximumCheck, Result, Verdict
from app.scoring.tolerance import Tolerance
from formulas.phrases import Phrase, joined


@dataclass(frozen=True)
class _Judged:
    """The verdict, before it is put into figures and words."""

    comparison: Comparison
    checks: list[LimitCheck]
    average: float
    maximum: float
    judgement: formulas.Judgement
    passed: bool
    marginal: bool


def score(
    master_readings: Sequence[Reading],
    batch: Reading,
    tolerance: Tolerance,
    weights: Weights = "master",
) -> Result:
    """Judge a batch against the master's reading of the same instrument class."""
    master = reading_of_class(master_readings, batch.instrument_class)
    [judged] = _judge(master, [batch], tolerance, weights)
    return _result(judged, master, batch, tolerance)


def score_all(
    master_readings: Sequence[Reading], batches: Sequence[Reading], tolerance: Tolerance
) -> list[Result]:
    """What `score` gives for each, sooner: those of one class and set of angles go together."""
    alike: defaultdict[tuple[str, tuple[int, ...]], dict[int, Reading]] = defaultdict(dict)
    for index, batch in enumerate(batches):
        alike[batch.instrument_class, batch.angles][index] = batch
    results = {}
    for (instrument_class, _), group in alike.items():
        master = reading_of_class(master_readings, instrument_class)
        judged = _judge(master, list(group.values()), tolerance, "master")
        for (index, batch), own in zip(group.items(), judged, strict=True):
            results[index] = _result(own, master, batch, tolerance)
    return [results[index] for index in range(len(batches))]


def score_unless_clear(
    master_readings: Sequence[Reading], batch: Reading, tolerance: Tolerance, weights: Weights
) -> Result | None:
    """As `score`, but None for a pass that is not marginal: its result is not put together."""
    master = reading_of_class(master_readings, batch.instrument_class)
    [judged] = _judge(master, [batch], tolerance, weights)
    if isinstance(judged, _Judged) and judged.passed and not judged.marginal:
        return None
    return _result(judged, master, batch, tolerance)


def reading_of_class(readings: Sequence[Reading], instrument_class: str) -> Reading:
    """Failing that, another: comparing with it says what is lacking."""
    return next((r for r in readings if r.instrument_class == instrument_class), readings[0])


def invalid_result(
    reasons: Sequence[str], tolerance: Tolerance, angles: Sequence[int], simulated: bool
) -> Result:
    return Result(
        verdict=Verdict.INVALID,
        marginal=False,
        reasons=list(reasons),
        average=AverageCheck(value=None, limit=tolerance.average, verdict=Verdict.INVALID),
        maximum=MaximumCheck(
            value=None, limit=tolerance.maximum, verdict=Verdict.INVALID, angle=None
        ),
        angles=[],
        simulated=simulated,
        formula=pin_formula(tolerance, angles),
        tolerance=tolerance,
        software_version=SOFTWARE_VERSION,
    )


def _check_limits(
    master: Reading, batch: Reading, comparison: Comparison, tolerance: Tolerance
) -> list[LimitCheck]:
    if not tolerance.limits:
        return []
    evidence = Evidence(
        master.at(comparison.angles),
        OneReading(batch.at(comparison.angles)),
        comparison.master_lab,
        comparison.batch_lab,
        comparison.difference,
        tolerance.observer,
    )
    return [
        _check(bounded_values(limit, evidence), tolerance.warning) for limit in tolerance.limits
    ]


def _check(bounded: Bounded, warning: float | None) -> LimitCheck:
    limit = bounded.limit
    if not (finite := np.isfinite(bounded.values)).all():
        where = _at(bounded.angles[int(finite.argmin())])
        raise missing(
            limit, Phrase("the master or the batch has no such measurement{where}", where=where)
        )
    excess = bounded.excess()
    if passed := bool(excess.max() <= 0):
        excess = bounded.excess(warning or 1)
    worst = int(excess.argmax())
    return LimitCheck(
        quantity=limit.quantity,
        angle=bounded.angles[worst],
        value=float(bounded.values[worst]),
        lower=limit.lower,
        upper=limit.upper,
        verdict=_verdict(passed),
        marginal=passed and bool(excess[worst] > 0),
    )


def _judge(
    master: Reading, alike: Sequence[Reading], tolerance: Tolerance, weights: Weights
) -> list[_Judged | Incomparable]:
    try:
        comparisons = compare_alike(master, alike, tolerance, weights)
        return [
            _against_limits(master, batch, comparison, tolerance)
            for batch, comparison in zip(alike, comparisons, strict=True)
        ]
    except Incomparable as error:
        if len(alike) == 1:
            return [error]
    # One by one, so that only those at fault are invalid, each for its own reasons.
    return [_judge(master, [batch], tolerance, weights)[0] for batch in alike]


def _against_limits(
    master: Reading, batch: Reading, comparison: Comparison, tolerance: Tolerance
) -> _Judged:
    checks = _check_limits(master, batch, comparison, tolerance)
    average, maximum = float(comparison.difference.average), float(comparison.difference.maximum)
    judgement = formulas.judge(
        average,
        maximum,
        average_limit=tolerance.average,
        maximum_limit=tolerance.maximum,
        warning=tolerance.warning,
    )
    passed = bool(judgement.passed) and all(check.verdict is Verdict.PASS for check in checks)
    marginal = passed and (bool(judgement.marginal) or any(check.marginal for check in checks))
    return _Judged(comparison, checks, average, maximum, judgement, passed, marginal)


def _result(
    judged: _Judged | Incomparable, master: Reading, batch: Reading, tolerance: Tolerance
) -> Result:
    simulated = master.simulated or batch.simulated
    if isinstance(judged, Incomparable):
        return invalid_result(judged.reasons, tolerance, batch.angles, simulated)
    comparison, passed = judged.comparison, judged.passed
    reasons: list[str] = [TOO_DARK] if passed and is_suspiciously_dark(batch) else []
    if judged.marginal or not passed:
        reasons += _reasons(comparison, tolerance, passed) + [
            _limit_reason(check, comparison)
            for check in judged.checks
            if (check.marginal if passed else check.verdict is Verdict.FAIL)
        ]
    result = Result(
        verdict=_verdict(passed),
        marginal=judged.marginal,
        reasons=reasons,
        average=AverageCheck(
            value=judged.average,
            limit=tolerance.average,
            verdict=_verdict(judged.judgement.average_ok),
        ),
        maximum=MaximumCheck(
            value=judged.maximum,
            limit=tolerance.maximum,
            verdict=_verdict(judged.judgement.maximum_ok),
            angle=comparison.angles[comparison.worst_index],
        ),
        angles=comparison.angle_results(),
        checks=judged.checks,
        simulated=simulated,
        formula=comparison.formula,
        tolerance=tolerance,
        software_version=SOFTWARE_VERSION,
    )
    return with_advice(result)


def _verdict(within_limit: object) -> Verdict:
    return Verdict.PASS if within_limit else Verdict.FAIL


def _reasons(comparison: Comparison, tolerance: Tolerance, passed: bool) -> list[str]:
    difference, worst = comparison.difference, comparison.worst_index
    angle = comparison.angles[worst]
    cause = formulas.main_cause(difference, worst, comparison.master_lab, tolerance.k.as_tuple())
    relation = Phrase("is close to") if passed else Phrase("is over")
    fraction = (tolerance.warning or 1) if passed else 1
    figures: dict[str, object] = {"relation": relation, "cause": cause, "angle": angle}
    reasons: list[str] = []
    if difference.average > tolerance.average * fraction:
        figures |= apart(float(difference.average), tolerance.average)
        reasons.append(Phrase("Average {value} {relation} {limit}: {cause} at {angle}°", **figures))
    if difference.maximum > tolerance.maximum * fraction:
        figures |= apart(float(difference.maximum), tolerance.maximum)
        reasons.append(Phrase("Maximum {value} at {angle}° {relation} {limit}: {cause}", **figures))
    return reasons


def _limit_reason(check: LimitCheck, comparison: Comparison) -> str:
    # The bounds hold zero between them, so the sign says which one is concerned.
    bound = check.upper if check.value > 0 else check.lower
    beyond = Phrase("is over") if check.value > 0 else Phrase("is under")
    reason = Phrase(
        "{quantity} {value}{where} {relation} {limit}",
        quantity=TITLES[check.quantity],
        where=_at(check.angle),
        relation=Phrase("is close to") if check.marginal else beyond,
        **apart(check.value, bound or 0),
    )
    component = check.quantity.removeprefix("delta_")
    if check.angle is None or component not in ("l", "a", "b", "c", "h"):
        return reason
    master_lab = comparison.master_lab[comparison.angles.index(check.angle)]
    return joined([reason, formulas.describe_error(component, check.value, master_lab)], ": ")


def _at(angle: int | None) -> str:
    return "" if angle is None else joined(["", Phrase("at {angle}°", angle=angle)], " ")


def apart(value: float, limit: float) -> dict[str, Decimal]:
    """`distinguishable`, as the figures of a phrase."""
    return dict(zip(("value", "limit"), map(Decimal, distinguishable(value, limit)), strict=True))


def distinguishable(value: float, limit: float) -> tuple[str, str]:
    """Two decimals, or as many as it takes to avoid '2.00 is over 2.00'."""
    decimals = next((n for n in range(2, 17) if f"{value:.{n}f}" != f"{limit:.{n}f}"), 2)
    return f"{value:.{decimals}f}", f"{limit:.{decimals}f}"
