"""A pyusb backend whose devices are simulators, with libusb's packets and errors."""

import errno
import time
from array import array
from collections import deque
from types import SimpleNamespace

import usb.backend
import usb.backend.libusb1
from usb.core import USBError, USBTimeoutError

from drivers.simulation import HangUp

IN, OUT, INTERRUPT_IN = 0x82, 0x02, 0x81
BULK, INTERRUPT = 2, 3
DATA_INTERFACE = 1


class Descriptor(SimpleNamespace):
    def __getattr__(self, _name):
        return 0


class Device:
    """An interrupt and a bulk interface. It acts on a transfer once a short packet ends it."""

    def __init__(self, simulator, ids=(0x1209, 0x0001), *, packet=64, serial="A1", usb_class=0xFF):
        self.simulator, self.ids, self.packet = simulator, ids, packet
        self.serial, self.usb_class = serial, usb_class
        self.permitted, self.accepts_writes = True, True
        self.configuration, self.kernel_driver = 1, False
        self.stall_on = None
        self.handles = set()
        self.plug_in()

    def plug_in(self):
        self.plugged, self.claimed_by = True, None
        self.handles.clear()
        self.halted, self.received, self.packets = set(), b"", deque()
        self.session = self.simulator.connect()

    def take(self, data):
        self.received += data
        if data and len(data) % self.packet == 0:
            return
        command, self.received = self.received, b""
        if self.stall_on and self.stall_on[0] in command:
            self.halted.add(self.stall_on[1])
            self.stall_on = None
            return
        for action in self.session.receive(command):
            if isinstance(action, HangUp):
                self.plugged = False
            elif isinstance(action, bytes):
                # A reply of whole packets ends with an empty one.
                starts = range(0, len(action) + 1, self.packet)
                self.packets.extend(action[at : at + self.packet] for at in starts)


class Handle:
    def __init__(self, device):
        self._device = device
        device.handles.add(self)

    @property
    def device(self):
        if not self._device.plugged or self not in self._device.handles:
            raise USBError("No such device (it may have been disconnected)", -4, errno.ENODEV)
        return self._device

    def endpoint(self, address):
        assert self.device.claimed_by is self
        if address in self.device.halted:
            raise USBError("Pipe error", -9, errno.EPIPE)
        return self.device


class Bus(usb.backend.IBackend):
    def __init__(self, monkeypatch, *devices):
        self.devices = list(devices)
        monkeypatch.setattr(usb.backend.libusb1, "get_backend", lambda: self)

    def enumerate_devices(self):
        return [device for device in self.devices if device.plugged]

    def get_device_descriptor(self, dev):
        vendor, product = dev.ids
        address = self.devices.index(dev) + 1
        return Descriptor(
            idVendor=vendor,
            idProduct=product,
            iSerialNumber=3,
            bNumConfigurations=1,
            bus=250,
            address=address,
        )

    def get_configuration_descriptor(self, dev, config):
        return Descriptor(bNumInterfaces=2, bConfigurationValue=1)

    def get_interface_descriptor(self, dev, intf, alt, config):
        if alt:
            raise IndexError(alt)
        return Descriptor(
            bInterfaceNumber=intf, bNumEndpoints=intf + 1, bInterfaceClass=dev.usb_class
        )

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        address, kind = [[(INTERRUPT_IN, INTERRUPT)], [(OUT, BULK), (IN, BULK)]][intf][ep]
        return Descriptor(bEndpointAddress=address, bmAttributes=kind, wMaxPacketSize=dev.packet)

    def open_device(self, dev):
        if not dev.permitted:
            raise USBError("Access denied (insufficient permissions)", -3, errno.EACCES)
        return Handle(dev)

    def close_device(self, handle):
        handle._device.handles.discard(handle)

    def get_configuration(self, handle):
        return handle.device.configuration

    def set_configuration(self, handle, value):
        assert not handle.device.configuration, "this would reset a working device"
        handle.device.configuration = value

    def is_kernel_driver_active(self, handle, intf):
        return handle.device.kernel_driver

    def detach_kernel_driver(self, handle, intf):
        handle.device.kernel_driver = False

    def attach_kernel_driver(self, handle, intf):
        assert handle.device.claimed_by is None
        handle.device.kernel_driver = True

    def claim_interface(self, handle, intf):
        assert intf == DATA_INTERFACE
        if handle.device.kernel_driver or handle.device.claimed_by:
            raise USBError("Resource busy", -6, errno.EBUSY)
        handle.device.claimed_by = handle

    def release_interface(self, handle, intf):
        handle.device.claimed_by = None

    def clear_halt(self, handle, ep):
        handle.device.halted.discard(ep)

    def ctrl_transfer(self, handle, request_type, request, value, index, data, timeout):
        text = handle.device.serial.encode("utf-16-le") if value & 0xFF else b"\x09\x04"
        descriptor = bytes([len(text) + 2, 3]) + text
        data[: len(descriptor)] = array("B", descriptor)
        return len(descriptor)

    def bulk_write(self, handle, ep, intf, data, timeout):
        device = handle.endpoint(ep)
        if not device.accepts_writes:
            raise USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
        device.take(bytes(data))
        return len(data)

    def bulk_read(self, handle, ep, intf, buffer, timeout):
        device = handle.endpoint(ep)
        assert timeout > 0, "to libusb, 0 means for ever"
        if not device.packets:
            time.sleep(timeout / 1000)
            raise USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
        filled = 0
        while device.packets and filled < len(buffer):
            packet = device.packets.popleft()
            if filled + len(packet) > len(buffer):
                raise USBError("Overflow", -8, errno.EOVERFLOW)
            buffer[filled : filled + len(packet)] = array("B", packet)
            filled += len(packet)
            if len(packet) < device.packet:
                break
        return filled
