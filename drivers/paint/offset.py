"""How a panel departs from its paint's nominal colour, and what that does to its spectra."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drivers.paint.panel import Floats
from formulas import ANGLES, audi2000, spectra_to_lab

_FITTING_GRID = np.arange(400.0, 701.0, 10.0)
_PROBE = 1e-4
# Keeps reflectance within an instrument's range, however far a line drifts.
_MAX_LOG_CHANGE = 1.0

# AUDI2000 units per unit of offset at each angle. Magnitudes average 1 along each row.
_ANGLE_SHARES = np.array(
    [
        [0.80, 0.85, 0.95, 1.10, 1.20, 1.10],  # lightness
        [0.90, 1.10, 1.15, 1.05, 0.95, 0.85],  # chroma
        [1.15, 1.10, 1.05, 0.95, 0.90, 0.85],  # hue
        [1.30, 1.30, 0.70, -0.40, -1.10, -1.20],  # flop
    ]
)


@dataclass(frozen=True)
class Offset:
    """A departure from nominal. One unit of any field is about 1 of AUDI2000 average dE.

    Positive is lighter, more chromatic, a larger hue angle, and more flop (a lighter face
    with a darker flank).
    """

    lightness: float = 0.0
    chroma: float = 0.0
    hue: float = 0.0
    flop: float = 0.0

    def __post_init__(self) -> None:
        if not np.isfinite(self.as_array()).all():
            raise ValueError("An offset cannot hold NaN or infinity")

    def as_array(self) -> Floats:
        return np.array([self.lightness, self.chroma, self.hue, self.flop], dtype=np.float64)


class OffsetResponse:
    """Turns offsets into smooth spectral tints, sized to one paint's AUDI2000 weights."""

    def __init__(self, nominal: Callable[[Floats], Floats]) -> None:
        spectra = nominal(_FITTING_GRID)
        lab = spectra_to_lab(spectra, _FITTING_GRID)
        tinted = spectra * np.exp(_PROBE * _tints(_FITTING_GRID))[:, np.newaxis]
        lab_per_tint = (spectra_to_lab(tinted, _FITTING_GRID) - lab) / _PROBE
        wanted = _unit_steps(lab) * _ANGLE_SHARES[..., np.newaxis]
        amounts = np.linalg.solve(lab_per_tint.transpose(1, 2, 0), wanted.transpose(1, 2, 0))
        self._tint_per_offset = amounts  # (angle, tint, offset field)

    def gain(self, offset: Offset, wavelengths: Floats) -> Floats:
        """Return the (6, bands) factors by which `offset` multiplies the nominal spectra."""
        log_change = self._tint_per_offset @ offset.as_array() @ _tints(wavelengths)
        gain: Floats = np.exp(_MAX_LOG_CHANGE * np.tanh(log_change / _MAX_LOG_CHANGE))
        return gain


def _tints(wavelengths: Floats) -> Floats:
    """Three broad curves: neutral, yellow against blue, and red against green."""
    return np.array(
        [
            np.ones_like(wavelengths),
            np.tanh((wavelengths - 495) / 35),
            1 - 2 * np.exp(-(((wavelengths - 530) / 55) ** 2)),
        ]
    )


def _unit_steps(lab: Floats) -> Floats:
    """Return the Lab step that scores 1 at each angle, for each field of an offset."""
    hue = np.arctan2(lab[:, 2], lab[:, 1])
    zero, one = np.zeros(len(ANGLES)), np.ones(len(ANGLES))
    lighter = np.stack([one, zero, zero], axis=-1)
    outward = np.stack([zero, np.cos(hue), np.sin(hue)], axis=-1)
    around = np.stack([zero, -np.sin(hue), np.cos(hue)], axis=-1)
    return np.array(
        [
            direction * _PROBE / audi2000(lab, lab + _PROBE * direction).delta_e[:, np.newaxis]
            for direction in (lighter, outward, around, lighter)
        ]
    )
