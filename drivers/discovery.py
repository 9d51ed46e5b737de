"""What is plugged in that could be an instrument. It opens nothing and sends nothing."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import usb.core
import usb.util
from serial.tools import list_ports

from drivers.transports.usb_bulk import INSTALL_LIBUSB

_KONICA_MINOLTA = 0x132B
_CS2000_IDS = (_KONICA_MINOLTA, 0x2104)
_VENDOR_SPECIFIC_CLASS = 0xFF
_USB_NODES = Path("/dev/bus/usb")


@dataclass(frozen=True)
class Candidate:
    """`instruments` holds the addresses worth trying; `problem`, what would stop them."""

    kind: Literal["serial", "usb"]
    address: str
    description: str
    instruments: list[str]
    problem: str | None


@dataclass(frozen=True)
class Survey:
    candidates: list[Candidate]
    notes: list[str] = field(default_factory=list)


def survey() -> Survey:
    ports = sorted(list_ports.comports())
    candidates = [_serial_candidate(port) for port in ports]
    already_ports = {(port.vid, port.pid) for port in ports}
    try:
        devices = list(usb.core.find(find_all=True))
    except usb.core.NoBackendError:
        return Survey(candidates, [f"USB devices could not be listed. {INSTALL_LIBUSB}"])
    except usb.core.USBError as error:
        return Survey(candidates, [f"USB devices could not be listed: {error.strerror}."])
    for device in devices:
        ids = (device.idVendor, device.idProduct)
        if ids not in already_ports and (ids == _CS2000_IDS or _has_vendor_bulk(device)):
            candidates.append(_usb_candidate(device))
    return Survey(candidates)


def _serial_candidate(port: Any) -> Candidate:
    is_cs2000 = (port.vid, port.pid) == _CS2000_IDS
    name = "Konica Minolta CS-2000" if is_cs2000 else port.description
    ids = "" if port.vid is None else f" ({port.vid:04x}:{port.pid:04x})"
    worth_trying = [f"multiangle:{port.device}", f"cs2000:{port.device}"]
    if is_cs2000:
        del worth_trying[0]
    elif port.vid == _KONICA_MINOLTA:  # Which of its product ids is the CM-M6's is not known.
        worth_trying = [f"cmm6:{port.device}?sdk=LIBRARY"]
    node = Path(port.device)
    return Candidate(
        "serial",
        port.device,
        ("Serial port" if name == "n/a" else name) + ids,
        worth_trying,
        _serial_remedy(node) if _is_closed_to_this_user(node) else None,
    )


def _serial_remedy(node: Path) -> str:
    group = "root"
    if sys.platform != "win32":
        with suppress(KeyError):
            group = node.group()
    if group == "root":
        return "No permission, and the port has no group: give it to dialout with a udev rule."
    return f"No permission. Run `sudo usermod -aG {group} $USER`, then log in again."


def _usb_candidate(device: Any) -> Candidate:
    vendor, product = f"{device.idVendor:04x}", f"{device.idProduct:04x}"
    address = f"usb://{vendor}:{product}"
    if (device.idVendor, device.idProduct) == _CS2000_IDS:
        remedy = "It has no serial port. Install its USB serial driver (on Linux, cdc_acm)."
        return Candidate("usb", address, "Konica Minolta CS-2000", [], remedy)
    problem = None
    if _is_closed_to_this_user(_USB_NODES / f"{device.bus or 0:03}" / f"{device.address or 0:03}"):
        problem = (
            "No permission. Put this line in /etc/udev/rules.d/60-paintqc.rules, join the "
            "dialout group, and plug the device in again:\n"
            f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{vendor}", ATTR{{idProduct}}=="{product}", '
            'GROUP="dialout", MODE="0660"'
        )
    description = f"Bulk device {device.address} on bus {device.bus}"
    return Candidate("usb", address, description, [f"multiangle:{address}"], problem)


def _has_vendor_bulk(device: Any) -> bool:
    """Disks and cameras have bulk endpoints too, but in classes of their own."""
    try:
        return any(
            usb.util.endpoint_type(endpoint.bmAttributes) == usb.util.ENDPOINT_TYPE_BULK
            for configuration in device
            for interface in configuration
            if interface.bInterfaceClass == _VENDOR_SPECIFIC_CLASS
            for endpoint in interface
        )
    except usb.core.USBError:
        return False


def _is_closed_to_this_user(node: Path) -> bool:
    return sys.platform != "win32" and node.exists() and not os.access(node, os.R_OK | os.W_OK)
