"""An instrument behind a vendor's library: connecting, recovering and waiting."""

import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from math import isfinite

from drivers.errors import (
    DeviceError,
    Disconnected,
    InstrumentError,
    InstrumentTimeout,
    MalformedReply,
    StaleReading,
)
from drivers.instrument import CalibrationStep, Instrument, InstrumentInfo, Measurement
from drivers.sdk.host import Library, report_remedy
from formulas import ColourError, check_wavelengths
from formulas.phrases import Phrase

Spectra = Mapping[int, tuple[float, ...]]

POLL_S = 0.1
GOODBYE_S = 2.0


@dataclass(frozen=True)
class Setup:
    library: Library
    instrument_class: str
    simulated: bool


class SdkInstrument(Instrument):
    """Each operation first asks who is there, so a swapped instrument is seen for what it is."""

    def __init__(self, setup: Setup) -> None:
        self._library = setup.library
        self._instrument_class = setup.instrument_class
        self._simulated = setup.simulated
        self._connected = False
        self._closed = False

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    def _disconnect(self) -> None: ...

    @abstractmethod
    def _identity(self) -> InstrumentInfo: ...

    def identify(self) -> InstrumentInfo:
        with self._session() as info:
            return info

    def calibrate(self) -> None:
        self.calibrate_guided(self._without_a_guide)

    def close(self) -> None:
        self._closed = True
        self._hang_up()
        self._library.stop()

    @contextmanager
    def _session(self) -> Iterator[InstrumentInfo]:
        if self._closed:
            raise Disconnected(Phrase("The instrument has been closed"), Phrase("Open it again."))
        try:
            yield self._reach()
        except (Disconnected, InstrumentTimeout, StaleReading):
            self._hang_up()
            raise

    def _reach(self) -> InstrumentInfo:
        if not self._library.is_running:
            self._connected = False
            self._library.start()
        if self._connected:
            # A link that died while idle has cost no reading, so just reconnect.
            with suppress(Disconnected):
                return self._identity()
            self._hang_up()
            return self._reach()
        self._connect()
        self._connected = True
        return self._identity()

    def _hang_up(self) -> None:
        connected, self._connected = self._connected, False
        if connected and self._library.is_running:
            with suppress(InstrumentError):
                self._disconnect()

    def _without_a_guide(self, step: CalibrationStep) -> None:
        """The caller has vouched for the white standard, and for no other."""
        if not (step.is_white_alone or self._simulated):
            raise InstrumentError(
                Phrase("This calibration needs more than the white standard"),
                Phrase("Calibrate at a station, or at a terminal with --calibrate."),
                code="no-guide",
            )

    def _wait_until(self, is_done: Callable[[], bool], timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while not is_done():
            if time.monotonic() >= deadline:
                raise InstrumentTimeout(
                    Phrase("The instrument did not finish within {seconds} s", seconds=timeout_s)
                )
            time.sleep(POLL_S)

    def _measurement(
        self,
        info: InstrumentInfo,
        wavelengths: tuple[float, ...],
        spectra: Spectra,
        warnings: Sequence[str],
    ) -> Measurement:
        # Neither vendor says what an angle that was not measured holds.
        empty = [
            a for a, values in spectra.items() if not (any(values) and all(map(isfinite, values)))
        ]
        if empty:
            raise missing_angles(empty)
        now = datetime.now(UTC)
        return Measurement(
            self._instrument_class, info, wavelengths, spectra, now, warnings=tuple(warnings)
        )


def checked_wavelengths(wavelengths: Sequence[int]) -> tuple[float, ...]:
    try:
        check_wavelengths(wavelengths)
    except ColourError as error:
        raise unexpected(str(error)) from None
    return tuple(map(float, wavelengths))


def unexpected(what: str) -> MalformedReply:
    cause = Phrase("The instrument's library gave something unexpected: {what}", what=what)
    return MalformedReply(cause, report_remedy())


def missing_angles(angles: Sequence[int]) -> DeviceError:
    return DeviceError(
        Phrase("The instrument has no spectrum at {angles}", angles=[f"{a}°" for a in angles]),
        Phrase("Switch on every angle in the instrument's settings, and measure again."),
        code="missing-angle",
    )


def calibration_due(cause: str | None = None) -> DeviceError:
    return DeviceError(
        cause or Phrase("The instrument needs a calibration"),
        Phrase("Calibrate it, then measure again."),
        code="calibration-due",
    )


def stale_reading() -> StaleReading:
    return StaleReading(Phrase("The instrument offers its earlier reading, not a new one"))


def printable(text: str) -> str:
    return "".join(each for each in text if each.isprintable()).strip()[:100]
