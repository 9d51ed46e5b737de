"""AUDI2000's lightness coefficients and final power, and the sets that have been published."""

from dataclasses import dataclass

from formulas.checks import ColourError, number_between

# a4 is all that remains of SL on a neutral solid, so it cannot be zero.
RANGES = {
    "a1": (0.0, 100.0),
    "a2": (0.01, 3.0),
    "a3": (0.0, 100.0),
    "a4": (0.001, 100.0),
    "a5": (0.0, 100.0),
    "a6": (0.0, 100.0),
    "power": (0.01, 3.0),
}


@dataclass(frozen=True, slots=True)
class Coefficients:
    """SL = slope * FL^a2 + a3 * C45 + a4, where slope is a5 at -15°, a6 at 110°, otherwise a1.

    Each angle's difference is then raised to `power`. The defaults are Audi's original values.
    """

    a1: float = 1.0
    a2: float = 2 / 3
    a3: float = 0.002
    a4: float = 0.33
    a5: float = 1.2
    a6: float = 0.5
    power: float = 1.0

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            object.__setattr__(self, name, number_between(getattr(self, name), name, low, high))


ORIGINAL = Coefficients()

COEFFICIENT_SETS: dict[str, Coefficients] = {
    "original": ORIGINAL,
    # Melgosa et al., on gonioapparent materials.
    "original-power": Coefficients(power=0.65),
    # Melgosa et al. 2014: least STRESS, and least WSTRESS without and with a power.
    "2014-stress": Coefficients(1.1, 0.50, 0.010, 0.01, 1.0, 1.0),
    "2014-wstress": Coefficients(0.9, 0.67, 0.005, 0.15, 0.8, 0.9),
    "2014-wstress-power": Coefficients(0.9, 0.67, 0.005, 0.15, 0.8, 0.9, power=0.82),
}


def coefficient_set(name: object) -> Coefficients:
    if not isinstance(name, str) or name not in COEFFICIENT_SETS:
        raise ColourError(
            f"Unknown coefficient set {name!r}; use one of {', '.join(COEFFICIENT_SETS)}"
        )
    return COEFFICIENT_SETS[name]
