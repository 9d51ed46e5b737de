"""An X-Rite's procedures: calibrate, trigger, and read a reading that is certainly new."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from drivers.errors import InstrumentError, InstrumentTimeout
from drivers.instrument import CalibrationStep, Guide, InstrumentInfo, Measurement
from drivers.sdk.instrument import (
    POLL_S,
    SdkInstrument,
    Setup,
    calibration_due,
    checked_wavelengths,
    printable,
    stale_reading,
    unexpected,
)
from drivers.xrite import interface as sdk
from drivers.xrite.connection import Connection
from formulas import ANGLES

INSTRUMENT_CLASS = "xrite"
# The library does not say which model it has found.
MODEL = "X-Rite multi-angle"


class XriteInstrument(SdkInstrument):
    """`full_scale` is what the library writes for 100 %."""

    def __init__(
        self,
        setup: Setup,
        *,
        angles: Sequence[int] = ANGLES,
        full_scale: float = 100,
        legacy_mode: int | None = None,
    ) -> None:
        super().__init__(setup)
        self._sdk = Connection(setup.library)
        self._angles = angles
        self._full_scale = full_scale
        self._legacy_mode = legacy_mode

    def measure(self) -> Measurement:
        with self._session() as info:
            old_error = self._prepare(sdk.SOFTWARE_MODES)
            if not self._sdk.flag("Measure"):
                raise self._sdk.failure_of("Measure")
            try:
                self._wait_until(lambda: self._is_ready(old_error), self._library.timeout_s)
            except InstrumentTimeout:
                if self._library.is_running and (error := self._sdk.last_error()) not in (
                    "",
                    old_error,
                ):
                    raise sdk.error_for("Measure", error) from None
                raise
            return self._read(info, old_error)

    def measure_on_key(self, keep_waiting: Callable[[], bool]) -> Measurement | None:
        with self._session() as info:
            old_error = self._prepare(sdk.KEY_MODES)
            while keep_waiting():
                if self._is_ready(old_error):
                    self._require_calibration()
                    return self._read(info, old_error)
                time.sleep(POLL_S)
            return None

    def calibrate_guided(self, guide: Guide) -> None:
        with self._session():
            names = sdk.listed(self._sdk.text("GetCalSteps"))
            if not names:
                raise unexpected("no steps of calibration")
            needs_key = self._sdk.optional("GetCalMode", returns="text") == "Device"
            try:
                for number, name in enumerate(names, start=1):
                    guide(CalibrationStep(_standard(name), number, len(names), needs_key))
                    self._calibrate_step(name)
            except BaseException:
                with suppress(InstrumentError):
                    self._sdk.flag("AbortCalibration")
                raise
            if self._sdk.number("GetCalStatus") != sdk.CALIBRATED:
                raise sdk.calibration_failed("GetCalStatus", self._sdk.last_error())

    def _connect(self) -> None:
        self._sdk.open()

    def _disconnect(self) -> None:
        self._sdk.close()

    def _identity(self) -> InstrumentInfo:
        self._sdk.require_link()
        if not (serial := printable(self._sdk.text("GetSerialNum"))):
            self._sdk.require_link()
            raise unexpected("no serial number")
        return InstrumentInfo(MODEL, serial, self._simulated)

    def _calibrate_step(self, name: str) -> None:
        def has_ended() -> bool:
            progress = self._sdk.number("GetCalProgress")
            self._sdk.require_link()
            if progress not in (sdk.STEP_DONE, sdk.STEP_RUNNING):
                raise sdk.calibration_failed(printable(name), self._sdk.last_error())
            return progress == sdk.STEP_DONE

        if not self._sdk.flag("CalibrateStep", name):
            self._sdk.require_link()
            raise sdk.calibration_failed(printable(name), self._sdk.last_error())
        self._wait_until(has_ended, self._library.timeout_s)

    def _require_calibration(self) -> None:
        if self._sdk.number("GetCalStatus") != sdk.CALIBRATED:
            self._sdk.require_link()
            raise calibration_due()

    def _prepare(self, trigger_modes: Sequence[str]) -> str:
        """Leave the ready flag down, and return the error that the library still remembers."""
        self._require_calibration()
        if self._legacy_mode is not None:
            # It cannot be read back, so it is set for every reading.
            answer = self._sdk.text("Execute", f"SetLegacyMode|{self._legacy_mode}")
            if not answer.startswith(sdk.COMMAND_WORKED):
                raise self._sdk.failure_of("SetLegacyMode")
        self._sdk.choose_trigger(trigger_modes)
        if self._sdk.flag("IsDataReady"):
            # The flag of a reading that nobody fetched stays up until a value is read.
            self._sdk.value(0, 0)
            if self._sdk.flag("IsDataReady"):
                raise stale_reading()
        return self._sdk.last_error()

    def _is_ready(self, old_error: str) -> bool:
        is_ready = self._sdk.flag("IsDataReady")
        error = self._sdk.last_error()
        self._sdk.require_link()
        if error != old_error and sdk.names_a_bad_contact(error):
            raise sdk.error_for("Measure", error)
        return is_ready

    def _read(self, info: InstrumentInfo, old_error: str) -> Measurement:
        error = self._sdk.last_error()
        bands, sets = map(self._sdk.indexes, ("GetWavelengthCount", "GetSpectralSetCount"))
        wavelengths = [self._sdk.number("GetWavelengthValue", band) for band in bands]
        names = [self._sdk.text("GetSpectralSetName", index) for index in sets]
        self._sdk.require_link()
        spectra = {
            angle: tuple(self._sdk.value(index, band) / self._full_scale for band in bands)
            for angle, index in sdk.sets_by_angle(names, self._angles).items()
        }
        # A value that could not be read looks like any other. If its error is the same as the
        # one before, only a zero gives it away.
        has_zero = any(0 in spectrum for spectrum in spectra.values())
        if (now := self._sdk.last_error()) and (now != error or has_zero):
            raise self._sdk.failure_of("GetSpectralData")
        self._sdk.require_link()
        warnings = [] if error in ("", old_error) else [f"The instrument reported: {error}"]
        return self._measurement(info, checked_wavelengths(wavelengths), spectra, warnings)


def _standard(step_name: str) -> str:
    name = printable(step_name)
    return name.lower() if name.lower() in ("zero", "white") else name
