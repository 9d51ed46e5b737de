"""The verdict on a gauge for one quantity. Thin evidence never earns a good mark."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from app.analysis.gauges.grades import (
    AnovaRow,
    BiasReport,
    GaugeVerdict,
    RrOptions,
    RrReport,
    Type1Options,
    Type1Report,
    Variance,
    VarianceRow,
)
from app.files.drafts import listed
from app.rules.schemas.gauges import FEWEST_DEGREES, FEWEST_PARTS, FEWEST_READINGS
from app.scoring.score import distinguishable
from formulas.checks import Floats
from formulas.gauges import crossed, type1
from formulas.gauges.readings import smallest_step

GOOD_PERCENT, CONDITIONAL_PERCENT = 10, 30
LEAST_INDEX = 1.33
# What a type 1 study allows a gauge on each side of the reference.
BIAS_SHARE = type1.SHARE / 2
_LEAST_NDC = 5
_COARSEST_STEP = 0.05
_SOURCES = ("grr", "repeatability", "reproducibility", "appraiser", "interaction", "part", "total")


@dataclass(frozen=True, eq=False)
class Crossed:
    """`values` is (parts, appraisers, trials). Without appraisers there is one, with no name."""

    parts: Sequence[str]
    appraisers: Sequence[str]
    values: Floats


def grade_rr(study: Crossed, options: RrOptions) -> RrReport:
    """Raises GaugeError where nothing can be computed."""
    values, tolerance = study.values, options.tolerance
    parts, appraisers, trials = values.shape
    analysis = crossed.anova(values, alpha=options.alpha) if options.method == "anova" else None
    found = analysis.variances if analysis else crossed.average_and_range(values)
    rows = {name: _variance_row(found, getattr(found, name), options) for name in _SOURCES}
    grr = rows["grr"]
    percent = grr.percent_tolerance or grr.percent_total
    base = "tolerance" if tolerance else "total variation"
    verdict = GaugeVerdict.GOOD if percent < GOOD_PERCENT else GaugeVerdict.CONDITIONAL
    if percent > CONDITIONAL_PERCENT:
        verdict = GaugeVerdict.UNACCEPTABLE
    doubts = [
        *too_small(values.shape),
        *_too_coarse(smallest_step(values), tolerance or options.spread * rows["total"].sd, base),
    ]
    notes = _wide_ranges(study)
    if found.ndc < _LEAST_NDC:
        notes.append(
            f"ndc is {found.ndc}, under {_LEAST_NDC}: the gauge can hardly tell these parts apart"
        )
    return RrReport(
        **dict(options),
        verdict=_withheld(verdict, doubts),
        summary=f"GRR is {percent:.2f} % of the {base}",
        statement=(
            f"{_method(analysis, appraisers, options.alpha)} Base: the {base}, against "
            f"{options.spread:g} standard deviations. Under {GOOD_PERCENT} % is good, "
            f"up to {CONDITIONAL_PERCENT} % conditional."
        ),
        notes=[*doubts, *notes],
        base=base,
        parts=parts,
        appraisers=appraisers,
        trials=trials,
        percent_grr=grr.percent_total,
        percent_tolerance=grr.percent_tolerance,
        ndc=found.ndc,
        variance=Variance(**asdict(found)),
        components=rows,
        anova={k: AnovaRow(**v._asdict()) for k, v in analysis.sources.items()} if analysis else {},
        pooled=bool(analysis and analysis.pooled),
    )


def too_small(shape: Sequence[int]) -> list[str]:
    parts, appraisers, trials = shape[:3]
    degrees = parts * appraisers * (trials - 1)
    if parts >= FEWEST_PARTS and degrees >= FEWEST_DEGREES:
        return []
    return [
        f"The study is too small for a good mark, which needs {FEWEST_PARTS} parts and "
        f"{FEWEST_DEGREES} repeats, counted as parts × appraisers × (trials − 1). "
        f"It has {parts} and {degrees}"
    ]


def grade_type1(values: Floats, options: Type1Options) -> Type1Report:
    """Raises GaugeError where nothing can be computed."""
    reference, tolerance = options.reference, options.tolerance
    factors = {"share": options.share, "spread": options.spread}
    found = type1.bias(values, reference or 0, alpha=options.alpha)
    figures: dict[str, float] = {}
    verdict, doubts, notes = None, [], []
    summary = "No verdict: that needs the part's reference value and the tolerance"
    if reference is not None:
        figures |= {"bias": found.bias, "bias_low": found.low, "bias_high": found.high}
        figures |= {"t": found.t, "p": found.p}
        notes.append(f"The bias is {'not ' * (found.p >= options.alpha)}statistically significant")
    if tolerance:
        figures["cg"] = type1.cg(found, tolerance, **factors)
    if tolerance and reference is not None:
        cgk = figures["cgk"] = type1.cgk(found, tolerance, **factors)
        verdict = GaugeVerdict.GOOD if cgk >= LEAST_INDEX else GaugeVerdict.UNACCEPTABLE
        summary = f"Cg is {figures['cg']:.2f} and Cgk {distinguishable(cgk, LEAST_INDEX)[0]}"
        doubts += _too_coarse(options.resolution or smallest_step(values), tolerance, "tolerance")
        if options.u_cal:
            known = {"u_cal": options.u_cal, "resolution": options.resolution or 0}
            figures |= asdict(type1.system_uncertainty(found, tolerance, **known))
    if found.count < FEWEST_READINGS:
        doubts.append(
            f"The study is too small for a good mark, which needs {FEWEST_READINGS} readings. "
            f"It has {found.count}"
        )
    return Type1Report(
        **dict(options),
        **figures,
        verdict=verdict and _withheld(verdict, doubts),
        summary=summary,
        statement=(
            f"Type 1 study. Base: {100 * options.share:g} % of the tolerance, against "
            f"{options.spread:g} standard deviations. Cg and Cgk must reach {LEAST_INDEX}. "
            f"The bias has Student's t test at alpha {options.alpha:g}."
        ),
        notes=[*doubts, *notes],
        base="tolerance" if tolerance else None,
        count=found.count,
        mean=found.mean,
        sd=found.sd,
    )


def grade_bias(study: Crossed, tolerance: float, alpha: float) -> BiasReport:
    """Two instruments stand in the appraisers' place. Raises GaugeError."""
    first, second = study.values.mean(axis=2).T
    found = type1.bias(second - first, alpha=alpha)
    allowed = BIAS_SHARE * tolerance
    verdict, notes = GaugeVerdict.GOOD, []
    if abs(found.bias) > allowed:
        verdict = GaugeVerdict.UNACCEPTABLE
    elif max(-found.low, found.high) > allowed:
        verdict = GaugeVerdict.NOT_JUDGED
        notes.append("The bias is within its allowance, but its interval is not: use more panels")
    doubts = _too_coarse(smallest_step(study.values), tolerance, "tolerance")
    if found.count < FEWEST_PARTS:
        doubts.append(f"The study is too small for a good mark, which needs {FEWEST_PARTS} panels")
    percent = 100 * abs(found.bias) / tolerance
    return BiasReport(
        verdict=_withheld(verdict, doubts),
        summary=(
            f"{study.appraisers[1]} reads {found.bias:+.3f} from {study.appraisers[0]}, "
            f"{percent:.1f} % of the tolerance"
        ),
        statement=(
            f"Paired differences of each panel's means, with Student's interval at alpha "
            f"{alpha:g}. Base: the tolerance. The instruments may share a master if every "
            f"interval lies within ±{100 * BIAS_SHARE:g} % of it."
        ),
        notes=[*doubts, *notes],
        base="tolerance",
        alpha=alpha,
        bias=found.bias,
        bias_low=found.low,
        bias_high=found.high,
        allowed=allowed,
        percent_tolerance=percent,
    )


def _withheld(verdict: GaugeVerdict, doubts: Sequence[str]) -> GaugeVerdict:
    stands = not doubts or verdict is GaugeVerdict.UNACCEPTABLE
    return verdict if stands else GaugeVerdict.NOT_JUDGED


def _too_coarse(step: float, width: float, base: str) -> list[str]:
    if round(step / width, 9) <= _COARSEST_STEP:
        return []
    return [
        f"The readings move in steps of {step:.3g}, over {100 * _COARSEST_STEP:g} % of the {base}: "
        "that is too coarse to show the gauge's scatter"
    ]


def _variance_row(found: crossed.Variances, variance: float, options: RrOptions) -> VarianceRow:
    return VarianceRow(
        variance=variance,
        sd=variance**0.5,
        percent_contribution=100 * variance / found.total,
        percent_total=found.percent_of_total(variance),
        percent_tolerance=options.tolerance
        and crossed.percent_of_tolerance(variance, options.tolerance, options.spread),
    )


def _method(analysis: crossed.Anova | None, appraisers: int, alpha: float) -> str:
    if appraisers == 1:
        name = "One-way ANOVA" if analysis else "Average and range"
        return f"{name} without appraisers, so alpha {alpha:g} has no interaction to test."
    if analysis is None:
        return f"Average and range, which sees no interaction to test at alpha {alpha:g}."
    return f"Crossed ANOVA; an interaction is pooled with the error if p exceeds alpha {alpha:g}."


def _wide_ranges(study: Crossed) -> list[str]:
    _, ranges = crossed.control_limits(study.values)
    wide = [
        " by ".join(filter(None, (study.parts[part], study.appraisers[appraiser])))
        for part, appraiser in np.argwhere(np.ptp(study.values, axis=2) > ranges.upper)
    ]
    if not wide:
        return []
    return [f"The trials differ beyond the range chart's limit for part {listed(wide, 4)}"]
