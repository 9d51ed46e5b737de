"""A formula and its parameters in one word: `cie94`, `cmc:l=2,c=1` or `cmc:guo`."""

from typing import NamedTuple

import formulas
from app.core.errors import BadInput


class FormulaChoice(NamedTuple):
    name: str
    formula: str
    parameters: dict[str, float | str]


def choose(name: str) -> FormulaChoice:
    formula, _, given = (part.strip() for part in name.partition(":"))
    if given and "=" not in given:
        given = f"{'coefficients' if formula == 'audi2000' else 'preset'}={given}"
    return FormulaChoice(name, formula, formulas.resolve_parameters(formula, assignments(given)))


def every_formula(with_variants: bool) -> list[str]:
    variants = [name for name in formulas.COEFFICIENT_SETS if with_variants and name != "original"]
    return [*formulas.FORMULAS, *(f"audi2000:{name}" for name in variants)]


def assignments(text: str) -> dict[str, float | str]:
    """Read `name=value,name=value`."""
    found: dict[str, float | str] = {}
    for assignment in filter(str.strip, text.split(",")):
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or name in found:
            raise BadInput(f"Write each parameter once, as name=value: {text!r}")
        try:
            found[name] = float(value)
        except ValueError:
            found[name] = value
    return found
