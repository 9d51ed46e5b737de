"""The formulas that a tolerance can name, behind one way of calling them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType

from numpy.typing import ArrayLike

from formulas import parameters as formula_parameters
from formulas.angles import ANGLES, FIVE_ANGLES
from formulas.audi import audi2000, audi2000nf
from formulas.checks import ColourError, as_floats, check_one_row_per_angle
from formulas.cie_tables import check_illuminant, check_observer
from formulas.comparison import Comparison, Parameters, Terms
from formulas.components import Difference
from formulas.others import bfd, cie, din6175, osa, spaces
from formulas.others.scoring import TermsOf, checked_terms, difference_from
from formulas.parameters import (
    AUDI2000_NAMES,
    CAM02_NAMES,
    G_FACTOR_NAMES,
    Completed,
    g_factors,
    l_and_c,
    viewing_conditions,
)


@dataclass(frozen=True, slots=True)
class Formula:
    """`complete` checks the given parameters and returns them with every default filled in."""

    name: str
    title: str
    compare: Callable[[Comparison], Difference]
    terms: TermsOf
    parameter_names: tuple[str, ...] = ()
    complete: Callable[[Parameters], Completed] = formula_parameters.none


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
    pair = _comparison(master_lab, batch_lab, angles, k, parameters, weights, illuminant, observer)
    return _formula_accepting(name, pair.parameters).compare(pair)


def terms(
    name: str,
    master_lab: ArrayLike,
    batch_lab: ArrayLike,
    *,
    angles: Sequence[int],
    parameters: Parameters | None = None,
    weights: str = "master",
    illuminant: str = "D65",
    observer: int = 10,
) -> Terms:
    """As `difference`, but before k: `terms(...).delta_e(k)` tries many k at little cost."""
    pair = _comparison(
        master_lab, batch_lab, angles, (1, 1, 1), parameters, weights, illuminant, observer
    )
    return _formula_accepting(name, pair.parameters).terms(pair)


def _comparison(
    master_lab: ArrayLike,
    batch_lab: ArrayLike,
    angles: Sequence[int],
    k: Sequence[float],
    parameters: Parameters | None,
    weights: str,
    illuminant: str,
    observer: int,
) -> Comparison:
    check_illuminant(illuminant)
    check_observer(observer)
    master, batch = as_floats(master_lab, "master_lab"), as_floats(batch_lab, "batch_lab")
    check_one_row_per_angle(master, angles, "master_lab")
    check_one_row_per_angle(batch, angles, "batch_lab")
    given = parameters or {}
    return Comparison(master, batch, tuple(angles), k, given, weights, illuminant, observer)


def _formula_accepting(name: str, parameters: Parameters) -> Formula:
    if name not in FORMULAS:
        raise ColourError(f"Unknown formula {name!r}; use one of {', '.join(FORMULAS)}")
    formula = FORMULAS[name]
    for parameter in parameters:
        if parameter not in formula.parameter_names:
            known = ", ".join(formula.parameter_names) or "none"
            raise ColourError(f"Unknown parameter {parameter!r} for {name}, which takes {known}")
    return formula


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
        coefficients=formula_parameters.audi2000_coefficients(pair.parameters),
        weights=pair.weights,
    )


def _compare_audi2000nf(pair: Comparison) -> Difference:
    return audi2000nf(pair.master_lab, pair.batch_lab, k=pair.k, weights=pair.weights)


def _listed(angles: Sequence[int]) -> str:
    return ", ".join(f"{angle}°" for angle in angles)


def _audi2000_terms(pair: Comparison) -> Terms:
    power = formula_parameters.audi2000_coefficients(pair.parameters).power
    return Terms.of(_compare_audi2000(pair), power)


def _other(
    name: str,
    title: str,
    terms_of: TermsOf,
    parameter_names: tuple[str, ...] = (),
    complete: Callable[[Parameters], Completed] = formula_parameters.none,
) -> Formula:
    def completed(pair: Comparison) -> Comparison:
        return replace(pair, parameters=complete(pair.parameters))

    return Formula(
        name,
        title,
        lambda pair: difference_from(terms_of, completed(pair)),
        lambda pair: checked_terms(terms_of, completed(pair)),
        parameter_names,
        complete,
    )


_L_C_PRESET = ("l", "c", "preset")

FORMULAS: Mapping[str, Formula] = MappingProxyType(
    {
        formula.name: formula
        for formula in (
            Formula(
                "audi2000",
                "AUDI2000",
                _compare_audi2000,
                _audi2000_terms,
                AUDI2000_NAMES,
                formula_parameters.audi2000,
            ),
            Formula(
                "audi2000nf",
                "AUDI2000 without flop",
                _compare_audi2000nf,
                lambda pair: Terms.of(_compare_audi2000nf(pair)),
            ),
            _other("cielab", "CIELAB", cie.cielab),
            _other("cieluv", "CIELUV", spaces.cieluv),
            _other("cmc", "CMC(l:c)", cie.cmc, _L_C_PRESET, l_and_c(guo=(1.48, 1.16))),
            _other("bfd", "BFD(l:c)", bfd.bfd, ("l", "c"), l_and_c()),
            _other("cie94", "CIE94", cie.cie94, _L_C_PRESET, l_and_c(guo=(1.81, 1.09))),
            _other("ciede2000", "CIEDE2000", cie.ciede2000, _L_C_PRESET, l_and_c(guo=(1.39, 0.83))),
            _other("din99b", "DIN99b", spaces.din99b),
            _other("din99d", "DIN99d", spaces.din99d),
            _other("cam02-ucs", "CAM02-UCS", spaces.cam02_ucs, CAM02_NAMES, viewing_conditions),
            _other("cam02-scd", "CAM02-SCD", spaces.cam02_scd, CAM02_NAMES, viewing_conditions),
            _other("osa-gp", "OSA-GP", osa.osa_gp),
            _other("osa-gpe", "OSA-GP Euclidean", osa.osa_gpe),
            _other("din6175-2", "DIN 6175-2:2001", din6175.din6175_2, G_FACTOR_NAMES, g_factors),
        )
    }
)
