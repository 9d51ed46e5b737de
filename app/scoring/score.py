"""The one function that gives a verdict. API, station, command line and replay all call it."""

from collections.abc import Sequence

import formulas
from app.core.version import SOFTWARE_VERSION
from app.scoring.compare import Comparison, Incomparable, Weights, compare, pin_formula
from app.scoring.reading import Reading
from app.scoring.result import AverageCheck, MaximumCheck, Result, Verdict
from app.scoring.tolerance import Tolerance


def score(
    master_readings: Sequence[Reading],
    batch: Reading,
    tolerance: Tolerance,
    weights: Weights = "master",
) -> Result:
    """Judge a batch against the master's reading of the same instrument class."""
    master = next(
        (r for r in master_readings if r.instrument_class == batch.instrument_class),
        master_readings[0],
    )
    simulated = master.simulated or batch.simulated
    try:
        comparison = compare(master, batch, tolerance, weights)
    except Incomparable as error:
        return invalid_result(error.reasons, tolerance, batch.angles, simulated)
    return _judge(comparison, tolerance, simulated)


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


def _judge(comparison: Comparison, tolerance: Tolerance, simulated: bool) -> Result:
    difference = comparison.difference
    judgement = formulas.judge(
        difference.average,
        difference.maximum,
        average_limit=tolerance.average,
        maximum_limit=tolerance.maximum,
        warning=tolerance.warning,
    )
    needs_reasons = judgement.marginal or not judgement.passed
    return Result(
        verdict=_verdict(judgement.passed),
        marginal=bool(judgement.marginal),
        reasons=_reasons(comparison, tolerance, bool(judgement.passed)) if needs_reasons else [],
        average=AverageCheck(
            value=float(difference.average),
            limit=tolerance.average,
            verdict=_verdict(judgement.average_ok),
        ),
        maximum=MaximumCheck(
            value=float(difference.maximum),
            limit=tolerance.maximum,
            verdict=_verdict(judgement.maximum_ok),
            angle=comparison.angles[comparison.worst_index],
        ),
        angles=comparison.angle_results(),
        simulated=simulated,
        formula=comparison.formula,
        tolerance=tolerance,
        software_version=SOFTWARE_VERSION,
    )


def _verdict(within_limit: object) -> Verdict:
    return Verdict.PASS if within_limit else Verdict.FAIL


def _reasons(comparison: Comparison, tolerance: Tolerance, passed: bool) -> list[str]:
    difference, worst = comparison.difference, comparison.worst_index
    angle = comparison.angles[worst]
    cause = formulas.main_cause(difference, worst, comparison.master_lab, tolerance.k.as_tuple())
    relation, fraction = ("is close to", tolerance.warning or 1) if passed else ("is over", 1)
    reasons = []
    if difference.average > tolerance.average * fraction:
        value, limit = distinguishable(float(difference.average), tolerance.average)
        reasons.append(f"Average {value} {relation} {limit}: {cause} at {angle}°")
    if difference.maximum > tolerance.maximum * fraction:
        value, limit = distinguishable(float(difference.maximum), tolerance.maximum)
        reasons.append(f"Maximum {value} at {angle}° {relation} {limit}: {cause}")
    return reasons


def distinguishable(value: float, limit: float) -> tuple[str, str]:
    """Two decimals, or as many as it takes to avoid '2.00 is over 2.00'."""
    decimals = next((n for n in range(2, 17) if f"{value:.{n}f}" != f"{limit:.{n}f}"), 2)
    return f"{value:.{decimals}f}", f"{limit:.{decimals}f}"
