"""What is exported of an inspection, and the limits that it was judged by."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.records.inspections.packing import FIGURES, figure_rows
from app.scoring.tolerance import Tolerance

_PER_ANGLE = {
    "delta_e": "dE",
    "delta_l": "dL",
    "delta_a": "da",
    "delta_b": "db",
    "delta_c": "dC",
    "delta_h": "dH",
}
_COLUMNS = [FIGURES.index(quantity) for quantity in _PER_ANGLE]


@dataclass(frozen=True)
class Characteristic:
    number: str
    name: str
    lower: float | None = None
    upper: float | None = None
    never_negative: bool = False

    def admits(self, value: float) -> bool:
        return (self.lower is None or value >= self.lower) and (
            self.upper is None or value <= self.upper
        )


def characteristics_of(tolerance: Tolerance, angles: Sequence[int]) -> list[Characteristic]:
    """In the order of `values_of`."""
    formula = tolerance.formula
    return [
        Characteristic("DE_AVG", f"Average dE ({formula})", None, tolerance.average, True),
        Characteristic("DE_MAX", f"Maximum dE ({formula})", None, tolerance.maximum, True),
        *(_at_angle(tolerance, quantity, angle) for angle in angles for quantity in _PER_ANGLE),
    ]


def values_of(average: float, maximum: float, figures: bytes) -> list[float]:
    return [average, maximum, *figure_rows(figures)[:, _COLUMNS].ravel().tolist()]


def limits_left_out(tolerance: Tolerance) -> list[str]:
    return sorted({limit.quantity.value for limit in tolerance.limits} - set(_PER_ANGLE))


def _at_angle(tolerance: Tolerance, quantity: str, angle: int) -> Characteristic:
    limits = [
        limit
        for limit in tolerance.limits
        if limit.quantity == quantity and (limit.angles is None or angle in limit.angles)
    ]
    lowers = [limit.lower for limit in limits if limit.lower is not None]
    uppers = [limit.upper for limit in limits if limit.upper is not None]
    is_total = quantity == "delta_e"
    if is_total:
        uppers.append(tolerance.maximum)
    title = _PER_ANGLE[quantity]
    return Characteristic(
        number=f"{title.upper()}_{angle}",
        name=f"{title} at {angle} deg",
        lower=max(lowers, default=None),
        upper=min(uppers, default=None),
        never_negative=is_total,
    )
