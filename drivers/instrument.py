"""The interface that every driver implements, and the values it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from drivers.errors import NotSupported
from formulas.phrases import Phrase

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
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class CalibrationStep:
    """`standard` is "zero", "white", or the instrument's own name for step `number` of `count`."""

    standard: str
    number: int = 1
    count: int = 1
    # The step goes on once the operator also presses the instrument's key.
    needs_key: bool = False

    @property
    def is_white_alone(self) -> bool:
        return self.count == 1 and "white" in self.standard.lower() and not self.needs_key


# Returns once the step's standard is in place, or raises an `InstrumentError` to cancel.
Guide = Callable[[CalibrationStep], None]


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

    def measure_on_key(self, keep_waiting: Callable[[], bool]) -> Measurement | None:
        """Return the reading that the instrument's own key starts from now on.

        An earlier press does not count. `keep_waiting` is asked several times a second, first
        when the key is ready; once it says no, the answer is None.
        """
        raise NotSupported(
            Phrase("This driver cannot be triggered by the instrument's key"),
            Phrase("Measure from the computer."),
        )

    def calibrate(self) -> None:
        """Calibrate on the white standard, which must be under the instrument."""
        raise NotSupported(Phrase("This driver cannot start a white calibration"))

    def calibrate_guided(self, guide: Guide) -> None:
        """Calibrate on every standard that is needed, having `guide` put each in place."""
        guide(CalibrationStep("white"))
        self.calibrate()

    @abstractmethod
    def close(self) -> None:
        """Release the instrument. Closing twice is harmless."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
