"""The engine's one error, and the input checks that its functions share."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# Far beyond any measurement, and small enough that no formula overflows.
LARGEST_VALUE = 1e12
_LONGEST_DOT = 10_000
# numpy lets other threads run only during more than 500 sums.
_DOTS = 512
K_RANGE = (0.001, 1000.0)


class ColourError(ValueError):
    """Input that no colour can be computed from; the message names the cause."""


def as_floats(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ColourError(f"{name} must be numbers, in rows of equal length") from None


def is_bounded(values: Floats) -> bool:
    # The sum of squares finds NaN, infinity and huge values in one pass, with no temporary array.
    if values.size > _LONGEST_DOT and not values.size % _DOTS and values.flags.c_contiguous:
        # BLAS would give one long sum to threads of its own, which then fight ours for the cores.
        rows = values.reshape(_DOTS, -1)
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.vecdot(rows, rows).sum()) <= LARGEST_VALUE**2
    return float(np.vdot(values, values)) <= LARGEST_VALUE**2


def unbounded_error(values: Floats, name: str) -> ColourError:
    if np.isfinite(values).all():
        return ColourError(f"{name} holds a value too large to be a measurement")
    return ColourError(f"{name} must be finite, but holds NaN or infinity")


def finite_floats(values: ArrayLike, name: str) -> Floats:
    array = as_floats(values, name)
    if not is_bounded(array):
        raise unbounded_error(array, name)
    return array


def finite_triples(values: ArrayLike, name: str) -> Floats:
    array = finite_floats(values, name)
    if array.shape[-1:] != (3,):
        raise ColourError(f"{name} must have shape (..., 3), not {array.shape}")
    return array


def check_broadcast(first: Floats, second: Floats, names: str) -> None:
    if first.shape == second.shape:
        return
    try:
        np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise ColourError(
            f"{names} have shapes that do not match: {first.shape} and {second.shape}"
        ) from None


def check_one_row_per_angle(lab: Floats, angles: Sequence[int], name: str) -> None:
    if not len(angles):
        raise ColourError("At least one angle is needed")
    if len(set(angles)) != len(angles):
        raise ColourError(f"An angle is repeated in {list(angles)}")
    if lab.shape[-2:] != (len(angles), 3):
        raise ColourError(
            f"{name} must have shape (..., {len(angles)}, 3), a row per angle, not {lab.shape}"
        )


def number_between(value: object, name: str, low: float, high: float) -> float:
    # The abstract Real is slow to test, so the usual types go first.
    if isinstance(value, bool) or not isinstance(value, (float, int, Real)):
        raise ColourError(f"{name} must be a number, not {value!r}")
    if not low <= value <= high:  # type: ignore[operator]
        raise ColourError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return float(value)


def k_factors(k: Sequence[float]) -> tuple[float, float, float]:
    try:
        k_l, k_c, k_h = k
    except (TypeError, ValueError):
        raise ColourError(f"k must be three factors (kL, kC, kH), not {k!r}") from None
    return (
        number_between(k_l, "kL", *K_RANGE),
        number_between(k_c, "kC", *K_RANGE),
        number_between(k_h, "kH", *K_RANGE),
    )
