"""A coating's reflectance: scattering pigment, plus a lobe of flakes around the specular angle."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from drivers.instrument import SPARKLE_ANGLES, Sparkle
from drivers.paint.offset import Offset, OffsetResponse
from drivers.paint.panel import Floats, Panel
from formulas import ANGLES

_NOMINAL = Offset()
_ASPECULAR = np.abs(np.array(ANGLES, dtype=np.float64))[:, np.newaxis]
# Light leaves the clear coat less easily towards grazing view, so even solids flop a little.
_ESCAPE = np.array([[1.0], [1.0], [1.0], [0.995], [0.985], [0.965]])
_CLEAR_COAT_HAZE = 0.0002 + 0.004 * np.exp(-_ASPECULAR / 10)
# At -15° the flakes are seen nearer grazing than at 15°, and reflect more.
_FLAKE_GAIN = np.array([[1.12], [1.0], [1.0], [1.0], [1.0], [1.0]])
# A flake that mirrors the 45° lamp into a detector is struck at half the angle between them.
_FLAKE_INCIDENCE = np.radians(np.abs(90 - np.array(ANGLES))[:, np.newaxis] / 2)
_FILM_INDEX = 2.2
_FILM_PATH = np.sqrt(1 - (np.sin(_FLAKE_INCIDENCE) / _FILM_INDEX) ** 2)
_SPARKLE_FALLOFF = (1.0, 0.55, 0.3)


@dataclass(frozen=True)
class Band:
    """A bell-shaped absorption band of a pigment."""

    centre_nm: float
    width_nm: float
    density: float

    def absorbance(self, wavelengths: Floats) -> Floats:
        return self.density * np.exp(-(((wavelengths - self.centre_nm) / self.width_nm) ** 2))


@dataclass(frozen=True)
class Flakes:
    """Aluminium flakes or, given an interference peak, coated mica."""

    brightness: float
    spread_deg: float
    sparkle: Sparkle
    graininess: float
    interference_nm: float | None = None

    def reflectance(self, wavelengths: Floats) -> Floats:
        lobe = self.brightness * _FLAKE_GAIN * (1 + (_ASPECULAR / self.spread_deg) ** 2) ** -1.7
        if self.interference_nm is None:
            return np.repeat(lobe, len(wavelengths), axis=1)
        # A thin film's peak moves towards blue as the light strikes it more obliquely.
        phase = 1.5 * np.pi * self.interference_nm * _FILM_PATH / wavelengths
        coloured: Floats = lobe * (0.35 + 0.65 * np.sin(phase) ** 2)
        return coloured


@dataclass(frozen=True)
class Paint:
    title: str
    diffuse: float
    pigment: tuple[Band, ...] = ()
    flakes: Flakes | None = None

    @property
    def kind(self) -> Literal["solid", "metallic", "pearl"]:
        if self.flakes is None:
            return "solid"
        return "metallic" if self.flakes.interference_nm is None else "pearl"

    def panel(self, offset: Offset = _NOMINAL) -> Panel:
        return _PaintedPanel(self, offset)

    def _nominal(self, wavelengths: Floats) -> Floats:
        absorbance = sum((band.absorbance(wavelengths) for band in self.pigment), 0 * wavelengths)
        # Kubelka-Munk for an opaque layer, with the absorbance standing in for K/S.
        body = 1 + absorbance - np.sqrt(absorbance**2 + 2 * absorbance)
        spectra: Floats = _CLEAR_COAT_HAZE + _ESCAPE * self.diffuse * body
        if self.flakes is not None:
            # Light off a flake passes through only the thin pigment above it.
            spectra += self.flakes.reflectance(wavelengths) / (1 + absorbance)
        return spectra

    @cached_property
    def _response(self) -> OffsetResponse:
        return OffsetResponse(self._nominal)


class _PaintedPanel(Panel):
    def __init__(self, paint: Paint, offset: Offset) -> None:
        super().__init__()
        self._paint = paint
        self._offset = offset
        if paint.flakes is not None:
            # Coarser flakes give both more flop and more texture.
            coarseness = 1 + 0.5 * math.tanh(offset.flop / 10)
            face = paint.flakes.sparkle
            self.sparkle = {
                angle: Sparkle(face.intensity * falloff * coarseness, face.area * falloff**0.5)
                for angle, falloff in zip(SPARKLE_ANGLES, _SPARKLE_FALLOFF, strict=True)
            }
            self.graininess = paint.flakes.graininess * coarseness

    def reflectance(self, wavelengths: ArrayLike) -> Floats:
        grid = np.asarray(wavelengths, dtype=np.float64)
        return self._paint._nominal(grid) * self._paint._response.gain(self._offset, grid)
