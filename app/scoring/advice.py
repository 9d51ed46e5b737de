"""Which angles and components cause a failure. It follows from a result, and is not stored."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TypeVar

import numpy as np

import formulas
from app.scoring.result import Advice, AngleResult, Result, Shares, Verdict

_COMPONENTS = ("lightness", "chroma", "hue")
_Result = TypeVar("_Result", bound=Result)


def advise(result: Result) -> list[Advice]:
    if not result.angles or (result.verdict is Verdict.PASS and not result.marginal):
        return []
    difference, k = _difference(result.angles), result.tolerance.k.as_tuple()
    shares = formulas.shares(difference, k)
    total = sum(angle.delta_e for angle in result.angles)
    at_fault = _angles_at_fault(result)
    advice = [
        Advice(
            angle=angle.angle,
            delta_e=angle.delta_e,
            share=angle.delta_e / total,
            component=_COMPONENTS[shares[index].argmax()],
            cause=formulas.main_cause(difference, index, angle.master_lab, k),
            shares=Shares(**dict(zip(_COMPONENTS, shares[index].tolist(), strict=True))),
        )
        for index, angle in enumerate(result.angles)
        if angle.angle in at_fault and angle.delta_e > 0
    ]
    return sorted(advice, key=lambda entry: -entry.delta_e)


def with_advice(result: _Result) -> _Result:
    advice = advise(result)
    return result.model_copy(update={"advice": advice}) if advice else result


def _angles_at_fault(result: Result) -> set[int | None]:
    fraction = (result.tolerance.warning or 1) if result.marginal else 1
    ceiling = result.maximum.limit * fraction
    if (result.average.value or 0) > result.average.limit * fraction:
        # The angles above the limit on the average are those that pull it over.
        ceiling = min(ceiling, result.average.limit * fraction)
    return {angle.angle for angle in result.angles if angle.delta_e >= ceiling} | {
        check.angle
        for check in result.checks
        if check.quantity.startswith("delta_")
        and (check.marginal if result.marginal else check.verdict is Verdict.FAIL)
    }


def _difference(angles: Sequence[AngleResult]) -> formulas.Difference:
    names = [f.name for f in fields(formulas.Difference) if f.name in AngleResult.model_fields]
    return formulas.Difference(
        **{name: np.array([getattr(angle, name) for angle in angles]) for name in names}
    )
