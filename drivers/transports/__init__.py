"""Transports move bytes, and know nothing of what they mean."""

from drivers.transports.base import Transport
from drivers.transports.serial_port import SerialTransport
from drivers.transports.usb_bulk import UsbTransport

__all__ = ["SerialTransport", "Transport", "UsbTransport"]
