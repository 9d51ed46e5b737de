"""The real driver through pyusb itself, on a simulated bus."""

import numpy as np
import pytest
import usb.backend.libusb0
import usb.backend.libusb1
import usb.backend.openusb

from drivers import BadAddress, Disconnected, InstrumentError, InstrumentTimeout, open_instrument
from drivers.multiangle.simulator import FAULTS, MultiangleSimulator
from drivers.paint import PAINTS
from tests.support.usb_bus import IN, OUT, Bus, Device

PANEL = PAINTS["red-pearl"].panel()


@pytest.fixture
def device():
    simulator = MultiangleSimulator(noise=False)
    simulator.present(PANEL)
    return Device(simulator)


@pytest.fixture(autouse=True)
def bus(monkeypatch, device):
    return Bus(monkeypatch, device)


@pytest.fixture
def attach(stack):
    return lambda options="": stack.enter_context(
        open_instrument(f"multiangle:usb://1209:0001{options}")
    )


def assert_reads_the_panel(instrument):
    reading = instrument.measure()
    assert np.array_equal(list(reading.spectra.values()), PANEL.reflectance(reading.wavelengths))


# The driver's commands are 19 and 20 bytes long, so those sizes end them on a packet's boundary.
@pytest.mark.parametrize("packet", [1, 8, 19, 20, 64, 512])
def test_a_reading_crosses_in_packets_of_any_size(attach, device, packet):
    device.packet = packet
    assert_reads_the_panel(attach())


def test_the_interface_is_taken_from_the_kernel_and_given_back(attach, device):
    device.kernel_driver, device.configuration = True, 0
    instrument = attach()
    assert_reads_the_panel(instrument)
    assert device.claimed_by
    instrument.close()
    assert (device.claimed_by, device.kernel_driver, device.handles) == (None, True, set())


def test_a_claimed_device_is_refused_until_it_is_released(attach):
    first, second = attach(), attach()
    first.identify()
    with pytest.raises(Disconnected, match="other program"):
        second.measure()
    assert_reads_the_panel(first)
    first.close()
    assert_reads_the_panel(second)


@pytest.mark.parametrize(
    ("what", "kind", "remedy"),
    [
        ("permitted", Disconnected, "paintqc instruments"),
        ("plugged", Disconnected, "cable"),
        ("accepts_writes", InstrumentTimeout, "switched on"),
    ],
)
def test_what_stops_a_device_is_explained_and_not_lasting(attach, device, what, kind, remedy):
    instrument = attach()
    setattr(device, what, False)
    with pytest.raises(kind, match=remedy):
        instrument.measure()
    setattr(device, what, True)
    assert_reads_the_panel(instrument)


@pytest.mark.parametrize("endpoint", [IN, OUT])
def test_a_stall_is_cleared(attach, device, endpoint):
    instrument = attach()
    instrument.identify()
    if endpoint == IN:
        device.stall_on = (b"MEAS?", IN)
    else:
        device.halted.add(OUT)
    with pytest.raises(InstrumentError) as raised:
        instrument.measure()
    assert raised.value.code == "usb-stall"
    assert_reads_the_panel(instrument)


@pytest.mark.parametrize("fault", sorted(set(FAULTS) - {"split"}))
def test_every_fault_is_an_error_and_the_next_reading_works(attach, device, fault):
    instrument = attach("?timeout_s=0.3")
    device.simulator.inject(fault)
    with pytest.raises(InstrumentError) as raised:
        instrument.measure()
    if fault == "disconnect":
        assert raised.value.code == "disconnected"
        device.plug_in()
    assert_reads_the_panel(instrument)


def test_a_replug_between_readings_goes_unnoticed(attach, device):
    instrument = attach()
    instrument.measure()
    device.plug_in()
    assert_reads_the_panel(instrument)


def test_twins_are_told_apart_by_serial(attach, bus):
    bus.devices.append(Device(MultiangleSimulator(serial="TWIN"), serial="B2"))
    with pytest.raises(Disconnected, match=r"2 devices.*serial="):
        attach().identify()
    assert attach("?serial=B2").identify().serial == "TWIN"
    with pytest.raises(Disconnected, match="C3"):
        attach("?serial=C3").identify()


def test_a_missing_libusb_is_named(attach, monkeypatch):
    for backend in (usb.backend.libusb1, usb.backend.libusb0, usb.backend.openusb):
        monkeypatch.setattr(backend, "get_backend", lambda: None)
    with pytest.raises(InstrumentError, match="Install libusb"):
        attach().measure()


@pytest.mark.parametrize("address", ["", "1209", "1209:1", "xyzw:0001", "1209:0001?baud=9600"])
def test_a_bad_usb_address_is_refused(address):
    with pytest.raises(BadAddress):
        open_instrument(f"multiangle:usb://{address}")
