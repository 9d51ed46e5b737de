"""The interface that every driver implements, and the values it returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from drivers.errors import NotSupported

SPARKLE_ANGLES = (15, 45, 75)


@dataclass(frozen=True)
class InstrumentInfo:
    model: str
    serial: str
    simulated: bool


@dataclass(frozen=True)
class Sparkle:
    intensity: float
    area: float


@dataclass(frozen=True)
class Measurement:
    """One reading: reflectance factors (1.0 = 100 %) keyed by aspecular angle, timed in UTC."""

    instrument_class: str
    instrument: InstrumentInfo
    wavelengths: tuple[float, ...]
    spectra: Mapping[int, tuple[float, ...]]
    measured_at: datetime
    sparkle: Mapping[int, Sparkle] = field(default_factory=dict)
    graininess: float | None = None


class Instrument(ABC):
    """One instrument, used by one thread at a time.

    Every method returns in bounded time or raises an `InstrumentError`. After an error the
    next call resynchronises or reconnects by itself.
    """

    @abstractmethod
    def identify(self) -> InstrumentInfo:
        """Ask the instrument what it is."""

    @abstractmethod
    def measure(self) -> Measurement:
        """Take a new reading."""

    def calibrate(self) -> None:
        """Calibrate on the white standard, which must be under the instrument."""
        raise NotSupported("This driver cannot start a white calibration")

    @abstractmethod
    def close(self) -> None:
        """Release the instrument. Closing twice is harmless."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
