"""The formulas that a tolerance can name, behind one way of calling them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from numpy.typing import ArrayLike

from formulas.angles import ANGLES, FIVE_ANGLES
from formulas.audi import audi2000, audi2000nf
from formulas.checks import ColourError, Floats, as_floats, check_one_row_per_angle
from formulas.cie_tables import check_illuminant, check_observer
from formulas.coefficients import RANGES, Coefficients, coefficient_set
from formulas.components import Difference

Parameters = Mapping[str, float | str]


@dataclass(frozen=True, slots=True)
class Comparison:
    """All that a formula may draw on. The Lab arrays have a row for each of `angles`."""

    master_lab: Floats
    batch_lab: Floats
    angles: tuple[int, ...]
    k: Sequence[float]
    parameters: Parameters
    weights: str
    illuminant: str
    observer: int


def _no_parameters(given: Parameters) -> dict[str, float | str]:
    return {}


@dataclass(frozen=True, slots=True)
class Formula:
    """`complete` checks the given parameters and returns them with every default filled in."""

    name: str
    title: str
    compare: Callable[[Comparison], Difference]
    parameter_names: tuple[str, ...] = ()
    complete: Callable[[Parameters], dict[str, float | str]] = _no_parameters


def resolve_parameters(name: str, parameters: Parameters | None = None) -> dict[str, float | str]:
    """Return the complete, flat parameter set to pin in a result. Resolving it again keeps it."""
    return _formula_accepting(name, parameters or {}).complete(parameters or {})


def difference(
    name: str,
    master_lab: ArrayLike,
    batch_lab: ArrayLike,
    *,
    angles: Sequence[int],
    k: Sequence[float] = (1, 1, 1),
    parameters: Parameters | None = None,
    weights: str = "master",
    illuminant: str = "D65",
    observer: int = 10,
) -> Difference:
    """Score CIELAB shaped (..., len(angles), 3) by the named formula.

    `illuminant` and `observer` say what the Lab was computed under. Where a formula is undefined
    for a colour, its result is NaN there.
    """
    given = parameters or {}
    formula = _formula_accepting(name, given)
    check_illuminant(illuminant)
    check_observer(observer)
    master, batch = as_floats(master_lab, "master_lab"), as_floats(batch_lab, "batch_lab")
    check_one_row_per_angle(master, angles, "master_lab")
    check_one_row_per_angle(batch, angles, "batch_lab")
    return formula.compare(
        Comparison(master, batch, tuple(angles), k, given, weights, illuminant, observer)
    )


def _formula_accepting(name: str, parameters: Parameters) -> Formula:
    if name not in FORMULAS:
        raise ColourError(f"Unknown formula {name!r}; use one of {', '.join(FORMULAS)}")
    formula = FORMULAS[name]
    for parameter in parameters:
        if parameter not in formula.parameter_names:
            known = ", ".join(formula.parameter_names) or "none"
            raise ColourError(f"Unknown parameter {parameter!r} for {name}, which takes {known}")
    return formula


def _audi2000_coefficients(given: Parameters) -> Coefficients:
    base = coefficient_set(given.get("coefficients", "original"))
    if given.keys().isdisjoint(RANGES):
        return base
    # Coefficients refuses anything but a number.
    return Coefficients(*(given.get(name, getattr(base, name)) for name in RANGES))  # type: ignore[arg-type]


def _complete_audi2000(given: Parameters) -> dict[str, float | str]:
    coefficients = _audi2000_coefficients(given)
    return {name: getattr(coefficients, name) for name in RANGES}


def _compare_audi2000(pair: Comparison) -> Difference:
    if pair.angles not in (ANGLES, FIVE_ANGLES):
        raise ColourError(
            f"AUDI2000 needs the angles {_listed(ANGLES)} in that order, of which only -15° may be "
            f"missing, not {_listed(pair.angles)}; audi2000nf scores each angle on its own"
        )
    return audi2000(
        pair.master_lab,
        pair.batch_lab,
        k=pair.k,
        coefficients=_audi2000_coefficients(pair.parameters),
        weights=pair.weights,
    )


def _compare_audi2000nf(pair: Comparison) -> Difference:
    return audi2000nf(pair.master_lab, pair.batch_lab, k=pair.k, weights=pair.weights)


def _listed(angles: Sequence[int]) -> str:
    return ", ".join(f"{angle}°" for angle in angles)


FORMULAS: Mapping[str, Formula] = MappingProxyType(
    {
        formula.name: formula
        for formula in (
            Formula(
                "audi2000",
                "AUDI2000",
                _compare_audi2000,
                parameter_names=("coefficients", *RANGES),
                complete=_complete_audi2000,
            ),
            Formula("audi2000nf", "AUDI2000 without flop", _compare_audi2000nf),
        )
    }
)
