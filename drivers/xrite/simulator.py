"""X-Rite's library with an instrument behind it. Methods have the names of its functions.

How a real one words its errors and calibration steps is not known: these are our own.
"""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from drivers.sdk import simulated
from drivers.sdk.simulated import WAVELENGTHS, SimulatedHead
from drivers.xrite import interface as sdk
from formulas import ANGLES

FAULTS: Mapping[str, str] = MappingProxyType(simulated.FAULTS)

# Not in our order, and with a geometry that is not ours.
_SETS = (b"r15as15", *(b"r45as%d" % angle for angle in reversed(ANGLES)))
_ERRORS = {"tilt": b"Tilted", "calibration-due": b"Calibration needed"}


class SimulatedLibrary:
    def __init__(self, head: SimulatedHead) -> None:
        self._head = head
        self._percent = np.zeros((len(_SETS), len(WAVELENGTHS)), np.float32)
        self._fault: str | None = None
        self._is_connected = False
        self._is_ready = self._is_stuck = head.fault == "stale"

    def Connect(self) -> bool:
        self._is_connected = True
        return True

    def Disconnect(self) -> bool:
        self._is_connected = self._is_ready = self._is_stuck = False
        return True

    def IsConnected(self) -> bool:
        return self._is_connected

    def GetSerialNum(self) -> bytes:
        return b"SIM-0001"

    def GetSettingOptions(self, _setting: bytes) -> bytes:
        return b"Software;Button"

    def SetOption(self, _setting: bytes, value: bytes) -> bool:
        self._head.arm_key(value == b"Button")
        self._fault = None
        return True

    def Execute(self, _command: bytes) -> bytes:
        return sdk.COMMAND_WORKED.encode()

    def GetCalStatus(self) -> int:
        return len(self._head.uncalibrated)

    def GetCalSteps(self) -> bytes:
        return b"Zero;White"

    def CalibrateStep(self, step: bytes) -> bool:
        return self._head.calibrate(step.decode().lower())

    def GetCalProgress(self) -> int:
        return sdk.STEP_DONE

    def AbortCalibration(self) -> bool:
        return True

    def Measure(self) -> bool:
        self._fault = self._head.begin_reading()
        self._is_connected = self._fault != "disconnect"
        self._is_ready = self._is_connected and self._fault not in _ERRORS
        if self._is_ready:
            self._percent[1:] = self._head.next_panel_percent()[::-1]
        return self._is_ready

    def IsDataReady(self) -> bool:
        if self._head.key_was_pressed():
            self.Measure()
        return self._is_ready

    def GetSpectralSetCount(self) -> int:
        return len(_SETS)

    def GetSpectralSetName(self, index: int) -> bytes:
        is_lost = (self._fault, _SETS[index]) == ("missing-angle", b"r45as110")
        return b"r15as45" if is_lost else _SETS[index]

    def GetWavelengthCount(self) -> int:
        return len(WAVELENGTHS)

    def GetWavelengthValue(self, band: int) -> int:
        return WAVELENGTHS[band]

    def GetSpectralData(self, index: int, band: int) -> float:
        self._is_ready = self._is_stuck
        return float(self._percent[index, band])

    def GetLastErrorCode(self) -> int:
        return int(self._fault in _ERRORS)

    def GetLastErrorString(self) -> bytes:
        return _ERRORS.get(self._fault or "", b"")
