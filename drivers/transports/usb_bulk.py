"""A pair of USB bulk endpoints, through pyusb."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import usb.core
import usb.util

from drivers.call_log import call_log, received
from drivers.errors import BadAddress, Disconnected, InstrumentError, InstrumentTimeout
from formulas.phrases import Phrase

INSTALL_LIBUSB = "Install libusb 1.0 (Debian: libusb-1.0-0; Windows: libusb-1.0.dll on the PATH)."

_ADDRESS = re.compile(r"usb://([0-9A-Fa-f]{4}):([0-9A-Fa-f]{4})")
_READ_WAIT_MS = 50
_WRITE_TIMEOUT_MS = 2000
# A buffer that is not whole packets overflows, and loses data.
_PACKETS_PER_READ = 64
_REMEDIES_BY_ERRNO: dict[int | None, str] = {
    errno.EACCES: Phrase("Give this user access to the device: `paintqc instruments` shows how."),
    errno.EBUSY: Phrase("Close the other program that is using the device."),
}


class UsbTransport:
    """The first interface of `usb://VID:PID` that has a bulk endpoint in each direction."""

    def __init__(self, address: str, *, serial: str | None = None) -> None:
        match = _ADDRESS.fullmatch(address)
        if match is None:
            raise BadAddress(
                f"{address!r} is not usb://VID:PID",
                "Give four hex digits for each, as `paintqc instruments` lists them.",
            )
        self._address = address
        self._ids = {"idVendor": int(match[1], 16), "idProduct": int(match[2], 16)}
        self._serial = serial
        self._device: Any = None
        self._in: Any = None
        self._out: Any = None
        self._detached_interface: int | None = None

    @property
    def is_open(self) -> bool:
        return self._device is not None

    def open(self) -> None:
        if self.is_open:
            return
        try:
            self._device = self._find()
            self._claim()
        except usb.core.NoBackendError as error:
            raise InstrumentError(
                Phrase("There is no USB library"), INSTALL_LIBUSB, code="driver-unavailable"
            ) from error
        except (usb.core.USBError, NotImplementedError) as error:
            self.close()
            # On Windows, libusb calls a device without a WinUSB driver "not supported".
            remedy = (
                _REMEDIES_BY_ERRNO.get(error.errno)
                if isinstance(error, OSError)
                else Phrase("On Windows, bind the WinUSB driver to the device.")
            )
            reason = getattr(error, "strerror", None) or error
            raise Disconnected(
                Phrase("Could not open {address}: {reason}", address=self._address, reason=reason),
                remedy,
            ) from error

    def write(self, data: bytes) -> None:
        call_log.debug("> %r", data)
        with self._transfer(self._out):
            try:
                is_sent = self._out.write(data, _WRITE_TIMEOUT_MS) == len(data)
                # Only a short packet tells the device that a transfer has ended.
                if is_sent and len(data) % self._out.wMaxPacketSize == 0:
                    self._out.write(b"", _WRITE_TIMEOUT_MS)
            except usb.core.USBTimeoutError:
                is_sent = False
        if not is_sent:
            self.close()
            raise InstrumentTimeout(
                Phrase("{address} does not accept commands", address=self._address)
            )

    def read(self) -> bytes:
        with self._transfer(self._in), suppress(usb.core.USBTimeoutError):
            size = self._in.wMaxPacketSize * _PACKETS_PER_READ
            return received(bytes(self._in.read(size, _READ_WAIT_MS)))
        return b""

    def close(self) -> None:
        device, self._device = self._device, None
        interface, self._detached_interface = self._detached_interface, None
        if device is None:
            return
        if interface is not None:
            with suppress(usb.core.USBError):
                usb.util.release_interface(device, interface)
                device.attach_kernel_driver(interface)
        usb.util.dispose_resources(device)

    def _find(self) -> Any:
        devices = list(usb.core.find(find_all=True, **self._ids))
        if self._serial is not None:
            devices = [device for device in devices if _serial_of(device) == self._serial]
        if not devices:
            which = "" if self._serial is None else f" with a readable serial of {self._serial}"
            raise Disconnected(
                Phrase(
                    "There is no device at {address}{which}", address=self._address, which=which
                ),
                Phrase(
                    "Check the cable and the power. `paintqc instruments` lists what is plugged in."
                ),
            )
        if len(devices) > 1:
            raise Disconnected(
                Phrase(
                    "{count} devices match {address}", count=len(devices), address=self._address
                ),
                Phrase("Choose one with ?serial=SERIAL."),
            )
        return devices[0]

    def _claim(self) -> None:
        device = self._device
        try:
            configuration = device.get_active_configuration()
        except usb.core.USBError:
            # Only when it has none: setting a configuration resets the device.
            device.set_configuration()
            configuration = device.get_active_configuration()
        for interface in configuration:
            bulk = {
                usb.util.endpoint_direction(endpoint.bEndpointAddress): endpoint
                for endpoint in reversed(interface.endpoints())
                if usb.util.endpoint_type(endpoint.bmAttributes) == usb.util.ENDPOINT_TYPE_BULK
            }
            if len(bulk) == 2 and interface.bAlternateSetting == 0:
                self._in, self._out = bulk[usb.util.ENDPOINT_IN], bulk[usb.util.ENDPOINT_OUT]
                number = interface.bInterfaceNumber
                with suppress(NotImplementedError):  # Windows has no kernel drivers to detach.
                    if device.is_kernel_driver_active(number):
                        device.detach_kernel_driver(number)
                        self._detached_interface = number
                usb.util.claim_interface(device, number)
                return
        self.close()
        raise Disconnected(
            Phrase("{address} has no pair of bulk endpoints", address=self._address),
            Phrase("Check that it is the right device."),
        )

    @contextmanager
    def _transfer(self, endpoint: Any) -> Iterator[None]:
        if not self.is_open:
            raise Disconnected(Phrase("{address} is not open", address=self._address))
        try:
            yield
        except usb.core.USBError as error:
            if error.errno == errno.EPIPE:
                with suppress(usb.core.USBError):
                    endpoint.clear_halt()
                    raise InstrumentError(
                        Phrase("The USB transfer with {address} stalled", address=self._address),
                        Phrase(
                            "Measure again. If this repeats, unplug the instrument and plug it in."
                        ),
                        code="usb-stall",
                    ) from error
            self.close()
            raise Disconnected(
                Phrase("The connection to {address} was lost", address=self._address)
            ) from error


def _serial_of(device: Any) -> str | None:
    try:
        serial: str | None = device.serial_number
    except (usb.core.USBError, ValueError, NotImplementedError):
        # Another instrument of the same kind may be closed to this user.
        return None
    finally:
        usb.util.dispose_resources(device)
    return serial
