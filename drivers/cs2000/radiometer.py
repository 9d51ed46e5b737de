"""One spectrum of light from a CS-2000, over any transport."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import numpy as np

from drivers.cs2000 import protocol
from drivers.errors import (
    DeviceError,
    Disconnected,
    InstrumentError,
    InstrumentTimeout,
    MalformedReply,
    StaleReading,
)
from drivers.instrument import InstrumentInfo
from drivers.lines import LineBuffer
from drivers.paint.panel import Floats
from drivers.stage import Target
from drivers.transports import Transport
from formulas.phrases import Phrase

# The first reply to a measurement alone may take 10 s.
DEFAULT_TIMEOUT_S = 15.0

_QUIET_READS = 2
_GOODBYE_WAIT_S = 0.5
_BLOCK_THAT_SHOWS_STALENESS = 2


class Radiometer:
    """The protocol has neither tags nor checksums, so this stands in for them.

    After any failure the line is drained before it is trusted; each block is read twice; and a
    spectrum must differ from the one held before, as real noise never repeats.
    `settings` maps SPM (speed) and SCM (sync) to the leading fields wanted of them.
    """

    def __init__(
        self,
        transport: Transport,
        *,
        timeout_s: float = DEFAULT_TIMEOUT_S,
        settings: Mapping[str, tuple[int, ...]] | None = None,
    ) -> None:
        self._transport = transport
        self._timeout_s = timeout_s
        self._settings = settings or {}
        self._lines = LineBuffer()
        self._in_step = False
        self._closed = False

    def identify(self) -> InstrumentInfo:
        """Ask who is there, taking remote control if need be. Call it before `radiance`."""
        if self._closed:
            raise Disconnected(Phrase("The instrument has been closed"), Phrase("Open it again."))
        if self._in_step:
            # A cable or a remote mode that was lost while idle has cost no reading.
            with suppress(Disconnected, DeviceError, MalformedReply), self._exchange():
                return protocol.parse_identity(self._ask("IDDR"))
        if self._transport.is_open:
            with suppress(Disconnected):
                return self._take_control()
        self._transport.open()
        return self._take_control()

    def radiance(self) -> Floats:
        """Measure, and return W/(sr m² nm) at `protocol.WAVELENGTHS`."""
        if not self._in_step:
            self.identify()
        with self._exchange():
            earlier = self._held_block()
            exposure_s = protocol.parse_exposure_s(self._ask("MEAS,1"))
            if self._reply(exposure_s + self._timeout_s):
                raise MalformedReply(
                    Phrase("The instrument sent data in place of finishing its reading")
                )
            blocks = {block: self._checked_block(block) for block in protocol.BLOCKS}
            values = {block: protocol.parse_block(block, blocks[block]) for block in blocks}
            witness = _BLOCK_THAT_SHOWS_STALENESS
            if blocks[witness] == earlier and any(values[witness]):
                raise StaleReading(
                    Phrase("The instrument sent its earlier spectrum, not a new one")
                )
        return np.concatenate(list(values.values()))

    def conditions(self) -> protocol.Conditions:
        """Those of the latest `radiance`."""
        with self._exchange():
            return protocol.parse_conditions(self._ask("MEDR,0,0,1"))

    def tell_simulator(self, target: Target, angle: int) -> None:
        """Nobody can reach into a simulator's booth, so it is told. Not for a real instrument."""
        with self._exchange():
            self._ask(f"{protocol.SIMULATOR_POSITION},{target},{angle}")

    def close(self) -> None:
        if self._transport.is_open:
            # Give the keys back to the operator, ending any measurement that was interrupted.
            with suppress(InstrumentError):
                for command in ["RMTS,0"] if self._in_step else ["MEAS,0", "RMTS,0"]:
                    self._send(command)
                    with suppress(DeviceError):
                        self._reply(min(self._timeout_s, _GOODBYE_WAIT_S))
        self._closed, self._in_step = True, False
        self._transport.close()

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        """Any way out but success, Ctrl-C included, may leave replies on the line."""
        self._in_step = False
        yield
        self._in_step = True

    def _take_control(self) -> InstrumentInfo:
        with self._exchange():
            self._cancel_and_drain()
            try:
                self._ask("RMTS,2")
            except DeviceError:  # Older firmware lacks the mode that spares its flash memory.
                self._ask("RMTS,1")
            info = protocol.parse_identity(self._ask("IDDR"))
            # With the button enabled, reading a spectrum can erase it.
            self._ask("MSWE,0")
            for name, wanted in self._settings.items():
                self._set_if_different(name, wanted)
        return info

    def _cancel_and_drain(self) -> None:
        self._lines = LineBuffer()
        self._send("MEAS,0")
        deadline = time.monotonic() + self._timeout_s
        heard, quiet_reads = False, 0
        while not heard or quiet_reads < _QUIET_READS:
            if self._transport.read():
                heard, quiet_reads = True, 0
            else:
                quiet_reads += 1
            if time.monotonic() >= deadline and not (heard and quiet_reads):
                # A TCP peer that lost power never says so; only a new connection finds it again.
                self._transport.close()
                if heard:
                    raise MalformedReply(
                        Phrase("The device talks without being asked, so it is no CS-2000"),
                        Phrase("Check that this is the right port, and the baud rate."),
                    )
                raise self._timeout(Phrase("answer"), self._timeout_s)

    def _set_if_different(self, name: str, wanted: tuple[int, ...]) -> None:
        # Each setting written can wear the flash memory.
        fields = self._ask(f"{name}R")
        if not fields or not all(field.isdecimal() for field in fields):
            raise MalformedReply(Phrase("The instrument's settings cannot be read"))
        if tuple(map(int, fields[: len(wanted)])) == wanted:
            return
        command = ",".join([f"{name}S", *map(str, wanted)])
        if name == "SPM" and (internal_nd := protocol.internal_nd(fields)):
            # At a manual speed even old firmware reports this field, and yet refuses it here.
            with suppress(DeviceError):
                self._ask(",".join([command, *internal_nd]))
                return
        try:
            self._ask(command)
        except DeviceError as error:
            if error.code != protocol.NOT_REMOTE:
                raise
            # Remote mode was taken a moment ago, so it is the setting that was not understood.
            raise DeviceError(
                Phrase("The instrument refused the speed or sync option (ER00)"),
                Phrase("Leave that option out, set it on the instrument, and measure again."),
                code=protocol.OUT_OF_RANGE,
            ) from error

    def _held_block(self) -> list[str] | None:
        try:
            return self._ask(f"MEDR,1,1,{_BLOCK_THAT_SHOWS_STALENESS}")
        except DeviceError:  # It holds none. Any other trouble will stop the measurement too.
            return None

    def _checked_block(self, block: int) -> list[str]:
        first, second = (self._ask(f"MEDR,1,1,{block}") for _ in range(2))
        if first != second:
            raise MalformedReply(
                Phrase("The spectrum was damaged on the way: two copies of it differ")
            )
        return first

    def _ask(self, command: str) -> list[str]:
        self._send(command)
        return self._reply(self._timeout_s)

    def _send(self, command: str) -> None:
        self._transport.write(command.encode("ascii") + b"\n")

    def _reply(self, wait_s: float) -> list[str]:
        deadline = time.monotonic() + wait_s
        while (line := self._lines.next_line()) is None:
            if time.monotonic() >= deadline:
                raise self._timeout(
                    Phrase("finish its reply") if self._lines else Phrase("answer"), wait_s
                )
            self._lines.feed(self._transport.read())
        return protocol.parse_reply(line)

    @staticmethod
    def _timeout(what: str, wait_s: float) -> InstrumentTimeout:
        return InstrumentTimeout(
            Phrase("The instrument did not {what} within {seconds} s", what=what, seconds=wait_s)
        )
