"""The CM-M6's procedures: set up, calibrate, measure, and check the result."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from drivers.cmm6 import interface as sdk
from drivers.cmm6.connection import Connection, check
from drivers.errors import InstrumentError, InstrumentTimeout, LibraryError
from drivers.instrument import CalibrationStep, Guide, InstrumentInfo, Measurement
from drivers.sdk.host import report_remedy
from drivers.sdk.instrument import (
    POLL_S,
    SdkInstrument,
    Setup,
    calibration_due,
    checked_wavelengths,
    missing_angles,
    printable,
    stale_reading,
    unexpected,
)
from formulas import ANGLES, ColourError, spectra_to_lab
from formulas.phrases import Phrase, fixed

INSTRUMENT_CLASS = "cmm6"
DEFAULT_LAB_WITHIN = 0.5

# The library's weights are not ours, and the two drift apart as a colour grows stronger.
_MORE_PER_UNIT_OF_CHROMA = 0.01
_MOST_AVERAGED = 10
_POLL = "PollingMeasurement"


class Cmm6Instrument(SdkInstrument):
    def __init__(
        self,
        setup: Setup,
        port: bytes,
        *,
        detects_tilt: bool = True,
        always_zero: bool = False,
        lab_within: float = DEFAULT_LAB_WITHIN,
    ) -> None:
        super().__init__(setup)
        self._sdk = Connection(setup.library, port)
        self._detects_tilt = detects_tilt
        self._always_zero = always_zero
        self._lab_within = lab_within
        self._wavelengths: tuple[float, ...] = ()

    def measure(self) -> Measurement:
        with self._session() as info:
            self._prepare()
            if self._sdk.optional("IsTriggerData"):
                self._clear_key_reading()
            averaged = min(self._sdk.optional("GetAutoAverageTimes") or 1, _MOST_AVERAGED)
            # This erases the earlier reading.
            self._sdk.call("PerformMeasurement")
            self._wait_until_idle(self._library.timeout_s * max(averaged, 1))
            return self._read(info)

    def measure_on_key(self, keep_waiting: Callable[[], bool]) -> Measurement | None:
        with self._session() as info:
            self._prepare()
            try:
                return self._read(info) if self._wait_for_key(keep_waiting) else None
            finally:
                with suppress(InstrumentError):
                    self._sdk.call("ClearTriggerData")
                    self._sdk.call("SetTriggerMode", 0)

    def calibrate_guided(self, guide: Guide) -> None:
        with self._session():
            self._set_conditions()
            needs_zero = self._always_zero or self._status() == sdk.NEEDS_ZERO
        standards = ("zero", "white") if needs_zero else ("white",)
        for number, standard in enumerate(standards, start=1):
            guide(CalibrationStep(standard, number, len(standards)))
            # An operator can take minutes, and pull a cable meanwhile.
            with self._session():
                self._sdk.call(f"Perform{standard.title()}Calibration")
        with self._session():
            self._require_calibration()

    def _connect(self) -> None:
        self._sdk.open()

    def _disconnect(self) -> None:
        self._sdk.close()

    def _identity(self) -> InstrumentInfo:
        bands, first, last, step, serial, *_, name = self._sdk.get(
            "GetInstrumentInfo", sdk.INSTRUMENT_INFO
        )
        model = printable(name.partition(b"\0")[0].decode("latin-1"))
        if model != sdk.MODEL:
            raise InstrumentError(
                Phrase("This instrument calls itself '{model}', not CM-M6", model=model),
                Phrase("Check that this is the right port."),
                code="wrong-model",
            )
        if not 2 <= bands <= sdk.MOST_BANDS or step <= 0 or first + (bands - 1) * step != last:
            raise unexpected(f"{bands} bands from {first} to {last} nm in steps of {step}")
        self._wavelengths = checked_wavelengths(range(first, last + 1, step))
        return InstrumentInfo(model, str(serial), self._simulated)

    def _prepare(self) -> None:
        self._sdk.forget_warnings()
        self._set_conditions()
        self._require_calibration()

    def _set_conditions(self) -> None:
        """Only what differs is written, because a change can make a calibration due."""
        if self._sdk.number("GetMeasurementAngle") != sdk.ALL_ANGLES:
            self._sdk.call("SetMeasurementAngle", sdk.ALL_ANGLES)
        if self._sdk.optional("GetTiltDetection") not in (None, int(self._detects_tilt)):
            self._sdk.call("SetTiltDetection", int(self._detects_tilt))

    def _status(self) -> int:
        return self._sdk.number("GetCalibrationStatus")

    def _require_calibration(self) -> None:
        if self._status() not in (sdk.READY, sdk.CALIBRATION_ADVISED):
            raise calibration_due()

    def _wait_until_idle(self, timeout_s: float) -> None:
        """A tilt is reported here, not at the start."""

        def has_ended() -> bool:
            if self._is_working(polled := self._poll()):
                return False
            check(polled[0], _POLL)
            return True

        try:
            self._wait_until(has_ended, timeout_s)
        except InstrumentTimeout:
            with suppress(InstrumentError):
                self._sdk.call("CancelMeasurement")
            raise

    def _clear_key_reading(self) -> None:
        self._sdk.call("ClearTriggerData")
        if self._sdk.number("IsTriggerData"):
            raise stale_reading()

    def _wait_for_key(self, keep_waiting: Callable[[], bool]) -> bool:
        # A reading that is under way was started before anyone asked for this one.
        self._wait_until(lambda: not self._is_working(self._poll()), self._library.timeout_s)
        # The library may go on reporting how the reading before this one failed.
        known_code, _ = self._poll()
        self._sdk.call("SetTriggerMode", 1)
        self._clear_key_reading()
        while keep_waiting():
            code, pressed = self._sdk.attempt_number("IsTriggerData")
            if code != sdk.BUSY:
                check(code, "IsTriggerData")
            polled = self._poll()
            if polled[0] not in (known_code, sdk.BUSY):
                check(polled[0], _POLL)
            if code == sdk.OK and pressed and not self._is_working(polled):
                return True
            known_code = polled[0]
            time.sleep(POLL_S)
        return False

    def _poll(self) -> tuple[int, int]:
        return self._sdk.attempt_number(_POLL)

    @staticmethod
    def _is_working(polled: tuple[int, int]) -> bool:
        code, state = polled
        return code == sdk.BUSY or (code == sdk.OK and state != 0)

    def _read(self, info: InstrumentInfo) -> Measurement:
        if missing := sdk.angles_missing_from(self._sdk.number("GetMeasurementAngle")):
            raise missing_angles(missing)
        self._sdk.call("LoadLatestData")
        bands = len(self._wavelengths)
        spectra = {
            angle: tuple(each / 100 for each in self._sdk.data("GetLatestDataSpec", angle)[:bands])
            for angle in ANGLES
        }
        measurement = self._measurement(info, self._wavelengths, spectra, self._sdk.warnings())
        for angle, spectrum in spectra.items():
            self._compare_with_its_own_lab(angle, spectrum)
        return measurement

    def _compare_with_its_own_lab(self, angle: int, spectrum: tuple[float, ...]) -> None:
        """A wrong layout, grid or scale gives a spectrum that looks sound, but not this colour."""
        conditions = bytearray(sdk.COLOUR_CONDITIONS.pack(*sdk.LAB_D65_10))
        theirs = self._sdk.data("GetLatestDataColor", angle, conditions)[:3]
        try:
            ours = spectra_to_lab(spectrum, self._wavelengths).tolist()
        except ColourError as error:
            raise unexpected(str(error)) from None
        allowed = self._lab_within + _MORE_PER_UNIT_OF_CHROMA * math.hypot(*ours[1:])
        if not math.dist(ours, theirs) <= allowed:
            raise LibraryError(
                Phrase(
                    "At {angle}° the spectrum gives Lab {ours}, but the instrument says {theirs}",
                    angle=angle,
                    ours=[fixed(each) for each in ours],
                    theirs=[fixed(each) if math.isfinite(each) else "?" for each in theirs],
                ),
                report_remedy(),
                code="lab-mismatch",
            )
