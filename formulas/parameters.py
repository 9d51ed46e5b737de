"""Each formula's parameters: checked, and completed with their defaults."""

from collections.abc import Callable
from functools import lru_cache

from formulas.checks import ColourError, number_between
from formulas.coefficients import RANGES, Coefficients, coefficient_set
from formulas.comparison import Parameters

Completed = dict[str, float | str]

AUDI2000_NAMES = ("coefficients", *RANGES)
CAM02_NAMES = ("adapting_luminance", "background", "surround")
G_FACTOR_NAMES = ("g_l", "g_a", "g_b", "g_c", "g_h")

_SURROUNDS = ("average", "dim", "dark")
_FACTOR_RANGE = (0.01, 100.0)
_known_coefficients = lru_cache(maxsize=64)(Coefficients)


def none(given: Parameters) -> Completed:
    return {}


def audi2000_coefficients(given: Parameters) -> Coefficients:
    base = coefficient_set(given.get("coefficients", "original"))
    if given.keys().isdisjoint(RANGES):
        return base
    values = [given.get(name, getattr(base, name)) for name in RANGES]
    # Coefficients refuses anything but a number, which need not even be hashable.
    make = _known_coefficients if set(map(type, values)) == {float} else Coefficients
    return make(*values)  # type: ignore[arg-type]


def audi2000(given: Parameters) -> Completed:
    coefficients = audi2000_coefficients(given)
    return {name: getattr(coefficients, name) for name in RANGES}


def l_and_c(**presets: tuple[float, float]) -> Callable[[Parameters], Completed]:
    """The factors l:c, which are 1:1 unless given or taken from a `preset`."""

    def complete(given: Parameters) -> Completed:
        defaults = (1.0, 1.0)
        if "preset" in given:
            defaults = presets[_one_of(given["preset"], "preset", tuple(presets))]
        return {
            name: number_between(given.get(name, default), name, *_FACTOR_RANGE)
            for name, default in zip("lc", defaults, strict=True)
        }

    return complete


def viewing_conditions(given: Parameters) -> Completed:
    luminance = given.get("adapting_luminance", 100)
    return {
        "adapting_luminance": number_between(luminance, "adapting_luminance", 0.1, 100_000),
        "background": number_between(given.get("background", 20), "background", 0.1, 100),
        "surround": _one_of(given.get("surround", "average"), "surround", _SURROUNDS),
    }


def g_factors(given: Parameters) -> Completed:
    return {
        name: number_between(given.get(name, 1), name, *_FACTOR_RANGE) for name in G_FACTOR_NAMES
    }


def _one_of(value: float | str, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ColourError(f"{name} must be {' or '.join(choices)}, not {value!r}")
    return value
