"""One measurement of one panel, and everything that makes one unusable."""

from collections.abc import Collection
from functools import lru_cache
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, field_validator, model_validator

import formulas
from app.core.schema import Code, Model, Name, Number, Text, Version

AngleKey = Literal["-15", "15", "25", "45", "75", "110"]
Illuminant = Literal["D65", "A", "C", "D50", "F2", "F11"]
Observer = Literal[2, 10]
Scale = Literal["factor", "percent"]

MULTIANGLE = "multiangle"
MAX_BANDS = 2048
MAX_WARNINGS = 20
MAX_FACTOR = 10.0
# Noise takes a black a little under zero; the darkest paint still reflects about 0.1 %.
MIN_FACTOR = -0.005
NO_LIGHT_FACTOR = 1e-5

_Value = TypeVar("_Value")
# A plant has few grids.
_check_grid = lru_cache(maxsize=16)(formulas.check_wavelengths)


def _in_angle_order(by_angle: dict[AngleKey, _Value]) -> dict[AngleKey, _Value]:
    return dict(sorted(by_angle.items(), key=lambda item: int(item[0])))


InstrumentClass = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_.-]{0,39}$")]
Spectrum = Annotated[list[Number], Field(max_length=MAX_BANDS)]
# A reflectance of 1000 % gives L* 234.
Lightness = Annotated[Number, Field(gt=0, le=250)]
Opponent = Annotated[Number, Field(ge=-600, le=600)]
Effect = Annotated[Number, Field(ge=0, le=1e6)]


class InstrumentIdentity(Model):
    model: Name | None = None
    serial: Name | None = None


class Sparkle(Model):
    intensity: Effect | None = None
    area: Effect | None = None
    grade: Effect | None = None


class Repeats(Model):
    count: int = Field(ge=1, le=10_000)
    spread: Effect = Field(description="The largest AUDI2000 difference of a repeat from the mean.")


class DerivedFrom(Model):
    master: Code
    version: Version


class Reading(Model):
    """Spectra (with `wavelengths` and `scale`) or Lab (with `illuminant` and `observer`).

    Both are keyed by aspecular angle: all six, or five without -15. A class other than
    `multiangle` may have a single geometry, or three or four angles without -15.
    """

    instrument_class: InstrumentClass = MULTIANGLE
    wavelengths: Spectrum | None = Field(None, description="In nanometres, rising.")
    scale: Scale | None = Field(None, description="Whether 100 % is written 1 or 100.")
    spectra: Annotated[dict[AngleKey, Spectrum], AfterValidator(_in_angle_order)] | None = None
    illuminant: Illuminant | None = None
    observer: Observer | None = None
    lab: (
        Annotated[
            dict[AngleKey, tuple[Lightness, Opponent, Opponent]], AfterValidator(_in_angle_order)
        ]
        | None
    ) = None
    sparkle: dict[AngleKey, Sparkle] | None = None
    graininess: Effect | None = None
    instrument: InstrumentIdentity | None = None
    repeats: Repeats | None = Field(None, description="Set when this is a mean of readings.")
    simulated: bool = False
    faults: list[Text] = Field(
        [], max_length=20, description="Why this reading cannot be trusted. Any makes it invalid."
    )
    warnings: list[Text] = Field(
        [],
        max_length=MAX_WARNINGS,
        description="What the instrument warned of, such as a weak lamp. No verdict rests on it.",
        # A 1.0.0 station refuses a field that it does not know.
        exclude_if=lambda warnings: not warnings,
    )
    derived: bool = Field(
        False,
        description="Its Lab was rebuilt from the master's and a file's differences.",
        exclude_if=lambda derived: not derived,
    )
    derived_from: DerivedFrom | None = Field(
        None,
        description="The stored master that the differences were added to.",
        exclude_if=lambda base: base is None,
    )
    vendor_status: Name | None = Field(
        None,
        description="What the vendor's software said of it. No verdict rests on it.",
        exclude_if=lambda status: status is None,
    )

    @property
    def angles(self) -> tuple[int, ...]:
        return tuple(map(int, self.spectra or self.lab or ()))

    def at(self, angles: Collection[int]) -> Self:
        """This reading, without its colour at any other angle."""
        name, by_angle = ("spectra", self.spectra) if self.spectra else ("lab", self.lab or {})
        kept = {key: values for key, values in by_angle.items() if int(key) in angles}
        return self if len(kept) == len(by_angle) else self.model_copy(update={name: kept})

    def reflectance(self) -> NDArray[np.float64]:
        """The spectra as factors, shaped (angles, bands)."""
        values = np.array(list((self.spectra or {}).values()), dtype=np.float64)
        return values / 100 if self.scale == "percent" else values

    def to_lab(self, illuminant: str = "D65", observer: int = 10) -> NDArray[np.float64]:
        """CIELAB shaped (angles, 3). Lab cannot be converted to other conditions."""
        if self.wavelengths:
            factors, grid = self.reflectance(), tuple(self.wavelengths)
            return _lab_of(factors.tobytes(), factors.shape, grid, illuminant, observer).copy()
        if (self.illuminant, self.observer) != (illuminant, observer):
            raise formulas.ColourError(
                f"Lab under {self.illuminant}/{self.observer}° cannot be converted to "
                f"{illuminant}/{observer}°"
            )
        return np.array(list((self.lab or {}).values()), dtype=np.float64)

    @field_validator("wavelengths")
    @classmethod
    def _cover_the_visible_range(cls, wavelengths: list[float] | None) -> list[float] | None:
        if wavelengths is not None:
            _check_grid(tuple(wavelengths))
        return wavelengths

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if (self.spectra is None) == (self.lab is None):
            raise ValueError("give either spectra or lab")
        _check_angles(self.angles, self.instrument_class)
        if self.spectra is not None:
            self._check_spectra(self.spectra)
        elif self.illuminant is None or self.observer is None:
            raise ValueError("lab needs its illuminant and observer; they are never assumed")
        elif self.wavelengths or self.scale:
            raise ValueError("wavelengths and scale belong with spectra, not with lab")
        return self

    def _check_spectra(self, spectra: dict[AngleKey, list[float]]) -> None:
        if self.wavelengths is None:
            raise ValueError("spectra need their wavelengths; they are never assumed")
        if self.scale is None:
            raise ValueError("spectra need a scale, 'factor' or 'percent'; it is never guessed")
        full_scale = 100 if self.scale == "percent" else 1
        for angle, values in spectra.items():
            if fault := _spectrum_fault(values, self.wavelengths, full_scale):
                raise ValueError(f"spectra at {angle}°: {fault}")


@lru_cache(maxsize=128)
def _lab_of(
    factors: bytes, shape: tuple[int, ...], grid: tuple[float, ...], illuminant: str, observer: int
) -> NDArray[np.float64]:
    """Kept, as a master meets many readings, and a zone soon meets its neighbours."""
    spectra = np.frombuffer(factors).reshape(shape)
    return formulas.spectra_to_lab(spectra, grid, illuminant=illuminant, observer=observer)


def _check_angles(angles: Collection[int], instrument_class: str) -> None:
    missing = [f"{angle}°" for angle in formulas.FIVE_ANGLES if angle not in angles]
    # Only a six-angle instrument has -15°, so a reading with it has lost what it lacks.
    fewer_by_design = len(angles) == 1 or (len(angles) in (3, 4) and -15 not in angles)
    if missing and (not fewer_by_design or instrument_class == MULTIANGLE):
        raise ValueError(
            f"angles are missing: {', '.join(missing)}. Give all six, or five without -15°; "
            f"an instrument with one, three or four needs an instrument_class other than "
            f"'{MULTIANGLE}'"
        )


def _spectrum_fault(values: list[float], wavelengths: list[float], full_scale: int) -> str | None:
    if len(values) != len(wavelengths):
        return f"{len(values)} values for {len(wavelengths)} wavelengths"

    def describe(value: float) -> str:
        percent = value * 100 / full_scale
        return f"reflectance {percent:g} % at {wavelengths[values.index(value)]:g} nm"

    if max(values) > MAX_FACTOR * full_scale:
        return f"{describe(max(values))} is over {MAX_FACTOR * 100:g} %; check the scale"
    if min(values) < MIN_FACTOR * full_scale:
        return f"{describe(min(values))} is clearly negative; calibrate the instrument"
    if sum(values) < NO_LIGHT_FACTOR * full_scale * len(values):
        return "the spectrum is all zero, or nearly: no light reached the detector"
    return None
