"""The multiangle driver: the protocol over any transport."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from drivers.errors import (
    DeviceError,
    Disconnected,
    InstrumentTimeout,
    MalformedReply,
    StaleReading,
)
from drivers.instrument import Instrument, InstrumentInfo, Measurement, Sparkle
from drivers.lines import LineBuffer
from drivers.multiangle import protocol
from drivers.multiangle.messages import Identity, KeyState, Reading, Refusal
from drivers.multiangle.protocol import Command, Reply
from drivers.transports import Transport
from formulas.phrases import Phrase

INSTRUMENT_CLASS = "multiangle"
DEFAULT_TIMEOUT_S = 10.0

_KEY_POLL_S = 0.1


class MultiangleInstrument(Instrument):
    """Each operation opens with a handshake that drains the line and asks who is there.

    So nothing carries over from an earlier failure, and an instrument that was restarted or
    swapped between readings is seen for what it is. `timeout_s` applies to each reply.
    """

    def __init__(
        self,
        transport: Transport,
        *,
        timeout_s: float = DEFAULT_TIMEOUT_S,
        on_close: Callable[[], None] | None = None,
    ) -> None:
        self._transport = transport
        self._timeout_s = timeout_s
        self._on_close = on_close
        self._closed = False
        self._lines = LineBuffer()

    def identify(self) -> InstrumentInfo:
        return _info(self._handshake())

    def measure(self) -> Measurement:
        identity = self._handshake()
        return _measurement(identity, Reading.decode(self._ask(protocol.MEASURE)))

    def measure_on_key(self, keep_waiting: Callable[[], bool]) -> Measurement | None:
        identity = self._handshake()
        try:
            self._ask(protocol.ARM_KEY)
        except DeviceError as error:
            if error.code == "unknown-command":
                return super().measure_on_key(keep_waiting)
            raise
        while keep_waiting():
            if reading := KeyState.decode(self._ask(protocol.KEY_READING)).reading:
                return _measurement(identity, reading)
            time.sleep(_KEY_POLL_S)
        return None

    def calibrate(self) -> None:
        self._handshake()
        self._ask(protocol.CALIBRATE)

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._transport.close()
        if self._on_close is not None:
            self._on_close()

    def _handshake(self) -> Identity:
        if self._closed:
            raise Disconnected(Phrase("The instrument has been closed"), Phrase("Open it again."))
        if self._transport.is_open:
            # A link that died while idle has cost no reading, so just reconnect.
            with suppress(Disconnected):
                return self._drain_and_identify()
        self._transport.open()
        return self._drain_and_identify()

    def _drain_and_identify(self) -> Identity:
        command = _tagged(protocol.IDENTIFY)
        tag = command.tag.encode("ascii")
        self._lines = LineBuffer()
        # The blank line ends any half-sent command that the instrument still holds.
        self._transport.write(b"\n" + command.encode())
        deadline = time.monotonic() + self._timeout_s
        line = b""
        try:
            while tag not in line:
                line = self._read_line(deadline)
        except InstrumentTimeout as error:
            # A TCP peer that lost power never says so; only a new connection finds it again.
            self._transport.close()
            if line or self._lines:
                raise MalformedReply(
                    Phrase("The device answers, but not in the multiangle protocol"),
                    Phrase("Check that this is the right port, and the baud rate."),
                ) from error
            raise
        # The stub of a truncated reply may precede the tag on the same line.
        return Identity.decode(_body(protocol.parse_reply(line[line.index(tag) :])))

    def _ask(self, name: str) -> bytes:
        command = _tagged(name)
        self._transport.write(command.encode())
        reply = protocol.parse_reply(self._read_line(time.monotonic() + self._timeout_s))
        if reply.tag == command.tag or (reply.tag == protocol.NO_TAG and not reply.ok):
            return _body(reply)
        raise StaleReading(Phrase("The instrument answered an earlier request, not this one"))

    def _read_line(self, deadline: float) -> bytes:
        while not (line := self._lines.next_line()):
            if line is not None:
                continue
            if time.monotonic() >= deadline:
                what = Phrase("finish its reply") if self._lines else Phrase("answer")
                raise InstrumentTimeout(
                    Phrase(
                        "The instrument did not {what} within {seconds} s",
                        what=what,
                        seconds=self._timeout_s,
                    )
                )
            self._lines.feed(self._transport.read())
        return line


def _tagged(name: str) -> Command:
    # Random, so that a reply meant for an earlier process cannot match either.
    return Command(name, secrets.token_hex(6))


def _body(reply: Reply) -> bytes:
    if not reply.ok:
        raise Refusal.decode(reply.body).as_exception()
    return reply.body


def _info(identity: Identity) -> InstrumentInfo:
    return InstrumentInfo(identity.model, identity.serial, identity.simulated)


def _measurement(identity: Identity, reading: Reading) -> Measurement:
    if reading.number <= identity.last_reading:
        raise StaleReading(
            Phrase(
                "The instrument sent its earlier reading {number}, not a new one",
                number=reading.number,
            )
        )
    spectra = sorted((spectrum.angle, spectrum.values) for spectrum in reading.spectra)
    return Measurement(
        instrument_class=INSTRUMENT_CLASS,
        instrument=_info(identity),
        wavelengths=reading.wavelengths,
        spectra=dict(spectra),
        measured_at=datetime.now(UTC),
        sparkle={each.angle: Sparkle(each.intensity, each.area) for each in reading.sparkle},
        graininess=reading.graininess,
        warnings=reading.warnings,
    )
