"""A six-angle instrument that speaks the multiangle protocol and measures simulated panels."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from drivers.errors import MalformedReply
from drivers.lines import LineBuffer
from drivers.multiangle import protocol
from drivers.multiangle.faults import FAULTS, REFUSALS
from drivers.multiangle.messages import (
    ErrorNumber,
    Identity,
    KeyState,
    Message,
    Reading,
    Refusal,
    SparkleAtAngle,
    Spectrum,
)
from drivers.multiangle.protocol import Command, Reply
from drivers.paint import DEFAULT_PAINT, PAINTS, Panel, ProductionLine, ReplayPanel, add_noise
from drivers.simulation import Action, Pause, Session
from drivers.simulation.faults import check_fault, transmit
from formulas import ANGLES

__all__ = ["FAULTS", "MODEL", "WAVELENGTHS", "MultiangleSimulator"]

MODEL = "paintqc six-angle simulator"
WAVELENGTHS = tuple(float(nm) for nm in range(400, 701, 10))

_REFLECTANCE_DECIMALS = 7
_TEXTURE_NOISE_SD = 0.01
_ERROR_QUEUE_LENGTH = 16
_READING_S = 4.0


class MultiangleSimulator:
    """Measures `panels` in turn, by default a production line of the default paint.

    A panel stays until it has been read successfully, as an operator would measure it again.
    `present`, `inject` and `press_key` may be called while a server's thread is using the
    simulator. Given `key_s`, an operator presses the key that long after each time it is armed.
    """

    def __init__(
        self,
        panels: Iterable[Panel] | None = None,
        *,
        seed: int | None = None,
        noise: bool = True,
        fault: str | None = None,
        serial: str = "SIM-0001",
        real_timing: bool = False,
        key_s: float | None = None,
    ) -> None:
        self._panels = iter(
            ProductionLine(PAINTS[DEFAULT_PAINT], seed) if panels is None else panels
        )
        # A stream of its own, or the noise would follow a line that has the same seed.
        self._noise = np.random.default_rng(seed).spawn(1)[0] if noise else None
        self._identity = Identity(
            protocol=1, model=MODEL, serial=serial, simulated=True, last_reading=0
        )
        self._reading_time: list[Action] = [Pause(_READING_S)] if real_timing else []
        self._lock = threading.Lock()
        self._panel: Panel | None = None
        self._panel_stays = False
        self._fault: str | None = None
        self._last_reading: Reading | None = None
        self._late_reply = b""
        self._key_s = key_s
        self._key_at: float | None = None
        self._errors: deque[ErrorNumber] = deque(maxlen=_ERROR_QUEUE_LENGTH)
        if fault is not None:
            self.inject(fault)

    def present(self, panel: Panel) -> None:
        """Put a panel under the instrument until the next `present`."""
        with self._lock:
            self._panel, self._panel_stays = panel, True

    def inject(self, fault: str) -> None:
        """Arm one of `FAULTS` for the next reading."""
        check_fault(fault, FAULTS)
        with self._lock:
            self._fault = fault

    def press_key(self) -> None:
        """It counts only if the host has armed the key beforehand."""
        with self._lock:
            self._key_at = time.monotonic()

    def connect(self) -> Session:
        return _Session(self._respond)

    def _respond(self, command: Command | None) -> list[Action]:
        with self._lock:
            overdue: list[Action] = [self._late_reply] if self._late_reply else []
            self._late_reply = b""
            return overdue + self._execute(command or Command(""))

    def _execute(self, command: Command) -> list[Action]:
        body: Message
        match command.name:
            case protocol.MEASURE:
                return self._reading_time + self._measure(command.tag)
            case protocol.ARM_KEY:
                self._key_at = None if self._key_s is None else time.monotonic() + self._key_s
                body = Message()
            case protocol.KEY_READING:
                if self._key_at is not None and self._key_at <= time.monotonic():
                    self._key_at = None
                    return self._measure(command.tag, by_key=True)
                body = KeyState()
            case protocol.IDENTIFY:
                body = self._identity
            case protocol.CALIBRATE:
                body = Message()
            case protocol.NEXT_ERROR:
                body = Refusal.of(self._errors.popleft() if self._errors else ErrorNumber.NONE)
            case protocol.CLEAR_ERRORS:
                self._errors.clear()
                body = Message()
            case _:
                return self._refuse(command.tag, ErrorNumber.UNKNOWN_COMMAND)
        return [Reply(command.tag, True, body.encode()).encode()]

    def _refuse(self, tag: str, number: ErrorNumber) -> list[Action]:
        self._errors.append(number)
        return [Reply(tag, False, Refusal.of(number).encode()).encode()]

    def _measure(self, tag: str, by_key: bool = False) -> list[Action]:
        fault, self._fault = self._fault, None
        if fault is not None and fault in REFUSALS:
            return self._refuse(tag, REFUSALS[fault])
        self._panel = self._panel or next(self._panels, None)
        if self._panel is None:
            return self._refuse(tag, ErrorNumber.NO_SAMPLE)
        if fault == "stale":
            reading = self._last_reading or self._read(self._panel, number=0)
        else:
            reading = self._last_reading = self._read(self._panel, self._identity.last_reading + 1)
            self._identity = self._identity.model_copy(update={"last_reading": reading.number})
        if fault in (None, "split") and not self._panel_stays:
            self._panel = None
        reply = Reply(
            tag, True, (KeyState(reading=reading) if by_key else reading).encode()
        ).encode()
        if fault == "late":
            self._late_reply = reply
            return []
        return transmit(reply, fault)

    def _read(self, panel: Panel, number: int) -> Reading:
        wavelengths, noise = WAVELENGTHS, self._noise
        if isinstance(panel, ReplayPanel):
            wavelengths, noise = panel.wavelengths, None
        spectra = panel.reflectance(wavelengths)
        if noise is not None:
            spectra = add_noise(spectra, noise).round(_REFLECTANCE_DECIMALS)

        def texture(value: float) -> float:
            return value if noise is None else round(value * noise.normal(1, _TEXTURE_NOISE_SD), 2)

        return Reading(
            number=number,
            scale="factor",
            wavelengths=wavelengths,
            spectra=tuple(
                Spectrum(angle=angle, values=tuple(values))
                for angle, values in zip(ANGLES, spectra.tolist(), strict=True)
            ),
            sparkle=tuple(
                SparkleAtAngle(angle=angle, intensity=texture(s.intensity), area=texture(s.area))
                for angle, s in panel.sparkle.items()
            ),
            graininess=None if panel.graininess is None else texture(panel.graininess),
        )


class _Session:
    def __init__(self, respond: Callable[[Command | None], list[Action]]) -> None:
        self._respond = respond
        self._lines = LineBuffer()

    def receive(self, data: bytes) -> Iterator[Action]:
        # A terminal's Enter key sends CR alone.
        self._lines.feed(data.replace(b"\r", b"\n"))
        while True:
            try:
                line = self._lines.next_line()
            except MalformedReply:
                yield from self._respond(None)
                continue
            if line is None:
                return
            if line.strip():
                yield from self._respond(protocol.parse_command(line))
