"""CM-MISDK with a CM-M6 behind it. Methods have the names and arguments of its functions."""

from collections.abc import Mapping
from ctypes import Array, c_char
from types import MappingProxyType

from drivers.cmm6 import interface as sdk
from drivers.paint.panel import Floats
from drivers.sdk import simulated
from drivers.sdk.simulated import WAVELENGTHS, SimulatedHead
from formulas import spectra_to_lab

Pointer = Array[c_char]

FAULTS: Mapping[str, str] = MappingProxyType(
    {
        **simulated.FAULTS,
        "lab-mismatch": "the library's Lab is not that of the spectrum",
        "weak-lamp": "the reading works, with a warning",
    }
)
_FAILURES = {"tilt": sdk.TILTED, "calibration-due": sdk.NOT_CALIBRATED}
_WEAK_LAMP = 0x10
_SERIAL = 1
_LAST_TYPE = sdk.DATA_TYPES[110]


class SimulatedLibrary:
    def __init__(self, head: SimulatedHead) -> None:
        self._head = head
        self._percent: Floats | None = None
        self._fault: str | None = None
        self._is_measuring = False
        self._key_reading_waits = self._is_stuck = head.fault == "stale"

    def Connect(self, _port: Pointer, number: Pointer) -> int:
        return _answer(number, 0)

    def Disconnect(self, _number: int) -> int:
        self._is_stuck = False
        return sdk.OK

    def GetInstrumentInfo(self, _number: int, info: Pointer) -> int:
        grid = (len(WAVELENGTHS), WAVELENGTHS[0], WAVELENGTHS[-1], WAVELENGTHS.step)
        sdk.INSTRUMENT_INFO.pack_into(info, 0, *grid, _SERIAL, 1, 0, 0, sdk.MODEL.encode())
        return sdk.OK

    def GetWarning(self, _number: int, bits: Pointer) -> int:
        return _answer(bits, _WEAK_LAMP if self._fault == "weak-lamp" else 0)

    def GetMeasurementAngle(self, _number: int, mask: Pointer) -> int:
        return _answer(mask, sdk.ALL_ANGLES)

    def GetCalibrationStatus(self, _number: int, status: Pointer) -> int:
        due = len(self._head.uncalibrated)
        return _answer(status, (sdk.READY, sdk.NEEDS_WHITE, sdk.NEEDS_ZERO)[due])

    def PerformZeroCalibration(self, _number: int) -> int:
        return sdk.OK if self._head.calibrate("zero") else sdk.NOT_CALIBRATED

    def PerformWhiteCalibration(self, _number: int) -> int:
        return sdk.OK if self._head.calibrate("white") else sdk.NOT_CALIBRATED

    def PerformMeasurement(self, _number: int) -> int:
        self._fault = self._head.begin_reading()
        self._is_measuring = True
        fails = self._fault in (*_FAILURES, "disconnect")
        self._percent = None if fails else self._head.next_panel_percent()
        return sdk.OK

    def PollingMeasurement(self, _number: int, state: Pointer) -> int:
        was_measuring, self._is_measuring = self._is_measuring, False
        if was_measuring and self._fault == "disconnect":
            return sdk.NO_INSTRUMENT
        if was_measuring and self._fault in _FAILURES:
            return _FAILURES[self._fault]
        return _answer(state, was_measuring)

    def LoadLatestData(self, _number: int) -> int:
        return sdk.NO_DATA if self._percent is None else sdk.OK

    def GetLatestDataSpec(self, _number: int, data_type: int, data: Pointer) -> int:
        if self._percent is None or (self._fault, data_type) == ("missing-angle", _LAST_TYPE):
            return sdk.NO_DATA
        return _fill(data, self._percent[data_type % 6])

    def GetLatestDataColor(self, _number: int, data_type: int, _how: Pointer, data: Pointer) -> int:
        if self._percent is None:
            return sdk.NO_DATA
        full_scale = 1 if self._fault == "lab-mismatch" else 100
        return _fill(data, spectra_to_lab(self._percent[data_type % 6] / full_scale, WAVELENGTHS))

    def SetTriggerMode(self, _number: int, mode: int) -> int:
        self._head.arm_key(mode == 1)
        return sdk.OK

    def ClearTriggerData(self, _number: int) -> int:
        self._key_reading_waits = self._is_stuck
        return sdk.OK

    def IsTriggerData(self, number: int, waits: Pointer) -> int:
        if self._head.key_was_pressed():
            self.PerformMeasurement(number)
            self._key_reading_waits = self._percent is not None
        return _answer(waits, self._key_reading_waits)


def _answer(pointer: Pointer, number: int) -> int:
    sdk.INT.pack_into(pointer, 0, number)
    return sdk.OK


def _fill(data: Pointer, values: Floats) -> int:
    sdk.DATA.pack_into(data, 0, *values, *[0] * (sdk.MOST_BANDS - len(values)))
    return sdk.OK
