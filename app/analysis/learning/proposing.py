"""From judgements and the present tolerance to a proposal, or to what is missing for one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import formulas
from app.analysis.learning.judgements import Judgement, Judgements
from app.analysis.learning.schemas import ErrorRate, Errors, Learned, Proposal
from app.core.schema import utc_now
from app.scoring.compare import judged_rows, pin_formula
from app.scoring.tolerance import KFactors, Quantity, Tolerance
from formulas.studies.learning import (
    LEAST_PER_TERM,
    Limits,
    Rate,
    Verdicts,
    beats_chance,
    fit_limits,
    held_out_passes,
)

LEAST_PARTS = 30
LEAST_OF_EACH_VERDICT = 10

_LARGEST_LIMIT = 1e6


@dataclass(frozen=True, eq=False)
class Learning:
    """What was learned, and for plots the verdicts that it was learned from."""

    learned: Learned
    verdicts: Verdicts | None


def limits_of(tolerance: Tolerance) -> Limits:
    return Limits(tolerance.k.as_tuple(), tolerance.average, tolerance.maximum)


def propose(judgements: Judgements, present: Tolerance, false_accept_cost: float) -> Learning:
    verdicts = _scored(judgements.items, present)
    readings = accepted = rejected = parts = 0
    warnings, present_errors, proposal = list(judgements.warnings), None, None
    if verdicts:
        readings, parts = len(verdicts.part), len(np.unique(verdicts.part))
        accepted, rejected = map(verdicts.parts_among, (~verdicts.rejected, verdicts.rejected))
        passed = verdicts.passed(limits_of(present))
        warnings += _one_sided(judgements.all_failed or not passed.any(), bool(passed.all()))
        if accepted and rejected:
            present_errors = _errors(*verdicts.error_rates(passed))
    if left_out := len(judgements.items) - readings:
        warnings.append(f"Left out: {left_out} whose colour or angles the formula cannot score.")

    missing = list(_too_few(parts, accepted, rejected))
    if verdicts and present_errors and not missing:
        proposal = _proposal(verdicts, judgements, present, present_errors, false_accept_cost)
        if proposal:
            warnings += _cautions(verdicts, proposal)
        else:
            missing.append(
                "The verdicts do not follow the measured differences better than chance would. "
                "Something else may decide them, such as sparkle, gloss or the light."
            )
    learned = Learned(
        simulated=judgements.simulated,
        readings=readings,
        accepted_parts=accepted,
        rejected_parts=rejected,
        false_accept_cost=false_accept_cost,
        present=present,
        present_errors=present_errors,
        proposal=proposal,
        missing=missing,
        warnings=warnings,
    )
    return Learning(learned, verdicts)


def _scored(items: Sequence[Judgement], tolerance: Tolerance) -> Verdicts | None:
    by_angles = defaultdict(list)
    for item in items:
        by_angles[item.angles].append(item)
    scored: list[tuple[formulas.Terms, Judgement]] = []
    for angles, alike in sorted(by_angles.items(), key=lambda group: -len(group[0])):
        if not set(tolerance.angles or ()) <= set(angles):
            continue
        formula = pin_formula(tolerance, angles)
        try:
            terms = formulas.terms(
                formula.name,
                np.array([item.master_lab for item in alike]),
                np.array([item.batch_lab for item in alike]),
                angles=angles,
                parameters=formula.parameters,
                illuminant=tolerance.illuminant,
                observer=tolerance.observer,
            )
        except formulas.ColourError:
            continue
        terms = terms.of_rows((slice(None), judged_rows(tolerance, angles)))
        # A single geometry drops AUDI2000's power, and then has another scale than the rest.
        if not scored or terms.power == scored[0][0].power:
            defined = np.flatnonzero(~np.isnan(terms.delta_e()).any(axis=-1)).tolist()
            scored += [(terms.of_rows(row), alike[row]) for row in defined]
    if not scored:
        return None
    kept = [item for _, item in scored]
    return Verdicts.of(
        [terms for terms, _ in scored], [i.rejected for i in kept], [i.part for i in kept]
    )


def _too_few(parts: int, accepted: int, rejected: int) -> Iterator[str]:
    for what, count, least in (
        ("judged parts", parts, LEAST_PARTS),
        ("parts that looked acceptable", accepted, LEAST_OF_EACH_VERDICT),
        ("parts that looked unacceptable", rejected, LEAST_OF_EACH_VERDICT),
    ):
        if count < least:
            yield f"{least - count} more {what}: there are {count}, and {least} are needed."


def _one_sided(only_failed: bool, only_passed: bool) -> Iterator[str]:
    if only_failed:
        yield (
            "Only parts that failed were judged. Nobody looked at the passes, so false accepts "
            "among them go unseen and limits can only seem too tight. Judge some passes too."
        )
    elif only_passed:
        yield "Only parts that pass were judged, so false rejects go unseen. Judge some fails too."


def _proposal(
    verdicts: Verdicts, judgements: Judgements, present: Tolerance, before: Errors, cost: float
) -> Proposal | None:
    rates = verdicts.error_rates(held_out_passes(verdicts, limits_of(present), cost))
    if not beats_chance(*rates):
        return None
    limits, errors = fit_limits(verdicts, limits_of(present), cost), _errors(*rates)
    changes = {
        "k": KFactors(l=limits.k[0], c=limits.k[1], h=limits.k[2]),
        "average": min(limits.average, _LARGEST_LIMIT),
        "maximum": min(limits.maximum, _LARGEST_LIMIT),
    }
    comment = (
        f"Learned on {utc_now():%Y-%m-%d} from {judgements.source}"
        f"{', SIMULATED' if judgements.simulated else ''}: {len(verdicts.part)} readings of "
        f"{len(np.unique(verdicts.part))} parts, a false accept costing {cost:g} false rejects. "
        f"Cross-validated false accepts {errors.false_accepts.rate:.1%} "
        f"(before {before.false_accepts.rate:.1%}), false rejects {errors.false_rejects.rate:.1%} "
        f"(before {before.false_rejects.rate:.1%})."
    )
    return Proposal(
        tolerance=present.model_copy(update=changes),
        errors=errors,
        better=errors.cost(cost) < before.cost(cost) - 1e-9,
        comment=comment,
    )


def _cautions(verdicts: Verdicts, proposal: Proposal) -> Iterator[str]:
    tolerance = proposal.tolerance
    if not proposal.better:
        yield "On parts it had not seen, the proposal did no better than the present tolerance."
    leading = verdicts.leading_term(tolerance.k.as_tuple())
    for term, name in enumerate(("lightness", "chroma", "hue")):
        count = verdicts.parts_among(verdicts.rejected & (leading == term))
        if count < LEAST_PER_TERM:
            yield f"Rejected parts that are off mainly in {name}: {count}. Its k rests on little."
    if tolerance.limits:
        yield "The further limits stay as they are, and the error rates do not count them."
    if any(limit.quantity is Quantity.DELTA_E for limit in tolerance.limits):
        yield "New k factors change each angle's dE, so check the further limits on delta_e."


def _errors(false_accepts: Rate, false_rejects: Rate) -> Errors:
    return Errors(
        false_accepts=ErrorRate(**false_accepts._asdict()),
        false_rejects=ErrorRate(**false_rejects._asdict()),
    )
