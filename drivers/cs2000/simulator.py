"""A CS-2000 at the wire, looking into a simulated booth."""

import math
import re
import struct
import threading
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from drivers.cs2000 import protocol
from drivers.cs2000.booth import SimulatedBooth
from drivers.cs2000.colorimetry import SCIENTIFIC, Value, derived_values
from drivers.cs2000.faults import ERROR_REPLIES, FAULTS, ON_THE_WIRE
from drivers.paint.panel import Floats
from drivers.simulation import Action, Pause, Session
from drivers.simulation.faults import check_fault, transmit
from drivers.stage import Target
from formulas import ANGLES

_OK, _REFUSED, _OUT_OF_RANGE, _NO_DATA = "OK00", "ER00", "ER17", "ER20"
_COMMAND = re.compile(rb"([^\r\n]*)(\r\n|\r|\n)")
_LONGEST_COMMAND = 256
_SETTINGS = {
    "SPM": re.compile(r"[01],[012]|2,\d{1,2},[012]|3,\d{1,9},[01]"),
    "SCM": re.compile(r"[02]|1,\d{4,5}"),
}
_SPEED_WITHOUT_ND = re.compile(r"[01]|2,\d{1,2}|3,\d{1,9},[01]")
_PREPARATION_S, _EXPOSURE_S, _SECONDS_PER_BYTE = 1.0, 2, 10 / 115200
_TILTED_SHARE = 0.6
_INVALID_BAND = 175


class Cs2000Simulator:
    """It is a `Stage` too. `position` and `inject` may be called while it is being served.

    Under a `model` other than the default, drivers take it for a real instrument. `fittings` is
    what it reports of its lens, external ND filter, measuring angle and calibration channel.
    Without `nd_setting` it has firmware 1.01's speed settings.
    """

    def __init__(
        self,
        booth: SimulatedBooth | None = None,
        *,
        fault: str | None = None,
        real_timing: bool = False,
        model: str = protocol.SIMULATOR_MODEL,
        serial: str = "0000000",
        old_firmware: bool = False,
        nd_setting: bool = True,
    ) -> None:
        self._booth = booth or SimulatedBooth()
        self._real_timing = real_timing
        self._identity = f"{_OK},{model:<9},1,{serial}"
        self._remote_modes = ("0", "1") if old_firmware else ("0", "1", "2")
        self._lock = threading.Lock()
        self._remote_mode = "0"
        self._settings = {"SPM": "2,01,2" if nd_setting else "2,01", "SCM": "0"}
        self._nd_setting = nd_setting
        self.fittings = "0,0,0,00"
        self._spectrum: Floats | None = None
        self._armed_fault: str | None = None
        self._wire_fault: str | None = None
        self._late_reply = b""
        self.flash_writes = 0
        if fault is not None:
            self.inject(fault)

    def position(self, target: Target, angle: int) -> None:
        with self._lock:
            self._booth.position(target, angle)

    def inject(self, fault: str) -> None:
        """Arm one of `FAULTS` for the next measurement."""
        check_fault(fault, FAULTS)
        with self._lock:
            self._armed_fault = fault
            if fault == "stale" and self._spectrum is None:
                self._spectrum = self._booth.lamp

    def connect(self) -> Session:
        return _Session(self._respond)

    def _respond(self, command: str, ending: bytes) -> list[Action]:
        with self._lock:
            overdue, self._late_reply = self._late_reply, b""
            if command == "MEAS,1" and self._remote_mode != "0":
                return [overdue, *self._measure(ending)]
            reply = overdue + self._execute(command).encode("ascii") + ending
            fault = None
            if command.startswith("MEDR,1,") and command.endswith(",4"):
                fault, self._wire_fault = self._wire_fault, None
            return self._wait(len(reply) * _SECONDS_PER_BYTE) + transmit(reply, fault)

    def _wait(self, seconds: float) -> list[Action]:
        return [Pause(seconds)] if self._real_timing else []

    def _execute(self, command: str) -> str:
        match command.split(","):
            case ["RMTS", mode]:
                if mode not in self._remote_modes:
                    return _OUT_OF_RANGE
                self._remote_mode = mode
                return _OK
            case _ if self._remote_mode == "0":
                return _REFUSED
            case ["IDDR"]:
                return self._identity
            case ["MSWE", enabled]:
                return _OK if enabled in ("0", "1") else _OUT_OF_RANGE
            case ["MEAS", _]:  # Nothing is being measured that could be cancelled.
                return _OUT_OF_RANGE
            case ["SPMR" | "SCMR" as name]:
                return f"{_OK},{self._settings[name[:3]]}"
            case ["SPMS" | "SCMS" as name, *fields]:
                return self._set(name[:3], fields)
            case ["MEDR", kind, form, block] if block.isdecimal():
                return self._data(kind, form, int(block))
            case [protocol.SIMULATOR_POSITION, target, angle] if angle in map(str, ANGLES):
                self._booth.position("white" if target == "white" else "sample", int(angle))
                return _OK
        return _REFUSED

    def _set(self, name: str, fields: list[str]) -> str:
        if name == "SPM" and not self._nd_setting:
            if not _SPEED_WITHOUT_ND.fullmatch(",".join(fields)):
                return _REFUSED
        elif not _SETTINGS[name].fullmatch(",".join(fields)):
            return _OUT_OF_RANGE
        if digits := {("SCM", "1"): 5, ("SPM", "2"): 2, ("SPM", "3"): 9}.get((name, fields[0])):
            fields[1] = fields[1].zfill(digits)
        self._settings[name] = ",".join(fields)
        self.flash_writes += self._remote_mode == "1"
        return _OK

    def _measure(self, ending: bytes) -> list[Action]:
        fault, self._armed_fault = self._armed_fault, None
        if fault != "stale":
            self._spectrum = None if fault in ERROR_REPLIES else self._expose(fault)
        if fault not in (None, "split"):
            self._booth.keep_panel()
        self._wire_fault = fault if fault in ON_THE_WIRE else None
        exposure_s = _EXPOSURE_S if self._real_timing else 0
        started = f"{_OK},{exposure_s:03}".encode() + ending
        finished = ERROR_REPLIES.get(fault or "", _OK).encode() + ending
        match fault:
            case "silence":
                return []
            case "late":
                self._late_reply = finished
                return [started]
            case "er00" | "er02" | "er05" | "er10" | "er17" | "er20":
                return [finished]
            case "remote-lost":
                self._remote_mode = "0"
        return [*self._wait(_PREPARATION_S), started, *self._wait(exposure_s), finished]

    def _expose(self, fault: str | None) -> Floats:
        share = {"tilt": _TILTED_SHARE, "lamp": 0.0}.get(fault or "", 1.0)
        spectrum = (self._booth.radiance() * share).astype(np.float32)
        if self._spectrum is not None:
            # Even without noise, two exposures differ in their last bit, as real ones always do.
            repeated = (spectrum == self._spectrum) & (spectrum != 0)
            spectrum[repeated] = np.nextafter(spectrum[repeated], np.float32(np.inf))
        if fault == "invalid-value":
            spectrum[_INVALID_BAND] = np.nan
        return spectrum.astype(np.float64)

    def _data(self, kind: str, form: str, block: int) -> str:
        if self._spectrum is None:
            return _NO_DATA
        values: Iterable[Value] | None = None
        if (kind, form, block) == ("0", "0", 1):
            speed, sync = self._settings["SPM"][0], self._settings["SCM"][0]
            return f"{_OK},{speed},{sync},001000000,0,{self.fittings}"
        if kind == "1" and block in protocol.BLOCKS:
            values = [(v, SCIENTIFIC) for v in self._spectrum[protocol.BLOCKS[block]].tolist()]
        elif kind == "2":
            values = derived_values(np.nan_to_num(self._spectrum), block)
            if values and np.isnan(self._spectrum).any():
                values = [(math.nan, text_format) for _, text_format in values]
        if values is None or form not in ("0", "1"):
            return _OUT_OF_RANGE
        encode = _as_hex if form == "1" else _as_text
        return ",".join([_OK, *(encode(*value) for value in values)])


def _as_hex(value: float, _text_format: str) -> str:
    return struct.pack(">f", value).hex().upper() if math.isfinite(value) else protocol.INVALID_HEX


def _as_text(value: float, text_format: str) -> str:
    if not math.isfinite(value):
        return {".5g": "-9.9e9", ".4f": "-9.999"}.get(text_format, protocol.INVALID_TEXT)
    # The exponent has one digit, so anything smaller than that can show is zero.
    return re.sub(r"e([+-])0", r"e\1", format(value if abs(value) >= 1e-9 else 0, text_format))


class _Session:
    def __init__(self, respond: Callable[[str, bytes], list[Action]]) -> None:
        self._respond = respond
        self._received = b""
        self._reply_ended_in_cr = False

    def receive(self, data: bytes) -> Iterator[Action]:
        self._received += data
        while match := _COMMAND.match(self._received):
            self._received = self._received[match.end() :]
            command, ending = match.groups()
            if command:
                yield from self._respond(command[:_LONGEST_COMMAND].decode("latin-1"), ending)
            elif ending == b"\n" and self._reply_ended_in_cr:
                yield ending  # The command's CRLF came in two pieces, and so does the reply's.
            self._reply_ended_in_cr = bool(command) and ending == b"\r"
        self._received = self._received[:_LONGEST_COMMAND]
