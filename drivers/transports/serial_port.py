"""Serial ports and TCP, through pyserial."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import serial

from drivers.call_log import call_log, received
from drivers.errors import BadAddress, Disconnected, InstrumentTimeout
from formulas.phrases import Phrase

_READ_WAIT_S = 0.05
_WRITE_TIMEOUT_S = 2.0
_SOCKET_READ_BYTES = 65536
_REMEDIES_BY_ERRNO: dict[int | None, str] = {
    errno.ENOENT: Phrase("Check the port's name, and that the instrument is plugged in."),
    errno.EACCES: Phrase("Give this user access to the port (on Linux, the dialout group)."),
    errno.EBUSY: Phrase("Close the other program that is using the port."),
    errno.EAGAIN: Phrase("Close the other program that is using the port."),
}


class SerialTransport:
    """A serial port at 8N1, or `socket://HOST:PORT`."""

    def __init__(self, address: str, *, baud: int, rtscts: bool = False) -> None:
        # pyserial's other URL handlers write files and import modules that the address names.
        self._is_socket = "://" in address
        if not address or not address.isprintable() or (self._is_socket and not _is_tcp(address)):
            raise BadAddress(
                f"{address!r} is neither a serial port nor socket://HOST:PORT",
                "Give a port such as /dev/ttyUSB0 or COM3, or socket://HOST:PORT.",
            )
        self._address = address
        self._baud = baud
        self._rtscts = rtscts
        self._port: serial.Serial | None = None

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> None:
        if self._port is not None:
            return
        try:
            self._port = serial.serial_for_url(
                self._address,
                baudrate=self._baud,
                timeout=_READ_WAIT_S,
                write_timeout=_WRITE_TIMEOUT_S,
                rtscts=self._rtscts,
                exclusive=True,
            )
        except Exception as error:  # pyserial lets termios.error, among others, through.
            # pyserial's own message repeats the address; the error beneath it says why.
            reason = getattr(error.__context__, "strerror", None) or error
            remedy = (
                Phrase("Check the host and port, and that the instrument or its bridge is running.")
                if self._is_socket
                else _REMEDIES_BY_ERRNO.get(getattr(error, "errno", None))
            )
            raise Disconnected(
                Phrase("Could not open {address}: {reason}", address=self._address, reason=reason),
                remedy,
            ) from error

    def write(self, data: bytes) -> None:
        call_log.debug("> %r", data)
        with self._open_port() as port:
            port.write(data)

    def read(self) -> bytes:
        return received(self._read())

    def _read(self) -> bytes:
        with self._open_port() as port:
            first = port.read(1)
            if not first or not port.in_waiting:
                return first
            if not self._is_socket:
                return first + port.read(port.in_waiting)
            # For a socket, in_waiting is only ever 0 or 1.
            port.timeout = 0
            rest = port.read(_SOCKET_READ_BYTES)
            port.timeout = _READ_WAIT_S
            return first + rest

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    @contextmanager
    def _open_port(self) -> Iterator[serial.Serial]:
        if self._port is None:
            raise Disconnected(Phrase("{address} is not open", address=self._address))
        try:
            yield self._port
        except serial.SerialTimeoutException as error:
            self.close()
            raise InstrumentTimeout(
                Phrase("{address} does not accept commands", address=self._address)
            ) from error
        except OSError as error:
            self.close()
            raise Disconnected(
                Phrase("The connection to {address} was lost", address=self._address)
            ) from error


def _is_tcp(address: str) -> bool:
    try:
        url = urlsplit(address)
        is_plain = address == f"socket://{url.netloc}" and url.username is None
        return is_plain and bool(url.hostname and url.port)
    except ValueError:
        return False
