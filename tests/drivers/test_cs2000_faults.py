"""The real driver against a misbehaving CS-2000, over TCP and a pseudo-terminal."""

import time

import numpy as np
import pytest

from drivers import (
    DeviceError,
    Disconnected,
    InstrumentError,
    InstrumentTimeout,
    MalformedReply,
    StaleReading,
    open_instrument,
)
from drivers.cs2000.booth import SimulatedBooth
from drivers.cs2000.faults import FAULTS
from drivers.cs2000.simulator import Cs2000Simulator
from drivers.paint import ReplayPanel
from drivers.simulation import serve_tcp

WIRE_FAULTS = {
    "silence": (InstrumentTimeout, "timeout"),
    "late": (InstrumentTimeout, "timeout"),
    "truncated": (InstrumentTimeout, "timeout"),
    "garbage": (MalformedReply, "malformed-reply"),
    "bad-checksum": (MalformedReply, "malformed-reply"),
    "stale": (StaleReading, "stale-reading"),
    "disconnect": (Disconnected, "disconnected"),
    "invalid-value": (DeviceError, "invalid-value"),
    "remote-lost": (DeviceError, "not-remote"),
    "tilt": (InstrumentError, "unsteady"),
    "lamp": (InstrumentError, "unsteady"),
}
ERROR_CODES = {
    **{"er00": "not-remote", "er02": "busy", "er05": "no-correction-data", "er10": "over-range"},
    **{"er17": "out-of-range", "er20": "no-data", "er71": "sync", "er81": "shutter"},
    **{"er82": "nd-filter", "er83": "angle-selector", "er84": "fan", "er99": "device-error"},
    **dict.fromkeys(("er30", "er32", "er34"), "memory"),
    **dict.fromkeys(("er51", "er52"), "temperature"),
}


def simulator_of_greys(**options):
    panels = [ReplayPanel([400, 700], np.full((6, 2), n / 100)) for n in range(1, 40)]
    return Cs2000Simulator(SimulatedBooth(panels, noise=False), **options)


def assert_grey(instrument, percent):
    assert instrument.measure().spectra[45] == pytest.approx([percent / 100] * 401, abs=1e-6)


def assert_fails(instrument, kind, code):
    started = time.monotonic()
    with pytest.raises(kind) as raised:
        instrument.measure()
    assert time.monotonic() - started < 10
    assert raised.value.code == code
    assert "again" in raised.value.remedy


@pytest.fixture
def attach(serve, stack):
    def attach(simulator, timeout_s=30):
        spec = f"cs2000:{serve(simulator)}?angles=45&repeats=2&timeout_s={timeout_s}"
        return stack.enter_context(open_instrument(spec))

    return attach


def test_every_fault_is_tested():
    assert set(FAULTS) == {*WIRE_FAULTS, *ERROR_CODES, "split"}


@pytest.mark.parametrize("fault", WIRE_FAULTS)
def test_a_fault_gives_a_typed_error_and_the_next_reading_works(attach, fault):
    kind, code = WIRE_FAULTS[fault]
    simulator = simulator_of_greys()
    instrument = attach(simulator, 0.7 if kind is InstrumentTimeout else 30)
    assert_grey(instrument, 1)
    simulator.inject(fault)
    assert_fails(instrument, kind, code)
    # The second of two repeats was sound for these, so the line has moved on.
    assert_grey(instrument, 3 if code == "unsteady" else 2)


def test_each_error_code_is_explained_and_the_next_reading_works(attach):
    simulator = simulator_of_greys()
    instrument = attach(simulator)
    instrument.calibrate()
    for panel, (fault, code) in enumerate(ERROR_CODES.items(), start=1):
        simulator.inject(fault)
        assert_fails(instrument, DeviceError, code)
        assert_grey(instrument, panel)


def test_a_split_reply_is_reassembled(attach):
    assert_grey(attach(simulator_of_greys(fault="split")), 1)


@pytest.mark.parametrize(("fault", "code"), [("stale", "stale-reading"), ("lamp", "no-light")])
def test_a_fault_in_the_very_first_exposure_leaves_no_white(fault, code, tmp_path):
    with open_instrument(f"cs2000:sim?repeats=1&fault={fault}", state_dir=tmp_path) as instrument:
        assert_fails(instrument, InstrumentError, code)
    assert list(tmp_path.iterdir()) == []


def test_remote_mode_lost_while_idle_is_taken_back(attach):
    simulator = simulator_of_greys()
    instrument = attach(simulator)
    assert_grey(instrument, 1)
    list(simulator.connect().receive(b"RMTS,0\n"))
    assert_grey(instrument, 2)


class Answering:
    def __init__(self, answer):
        self.receive = lambda _data: [answer]

    def connect(self):
        return self


@pytest.mark.parametrize(
    ("answer", "kind"),
    [
        (b"", InstrumentTimeout),
        (b"hello\n", MalformedReply),
        (b"OK00\n", MalformedReply),
        (b"OK00,CS-2000,1,../x\n", MalformedReply),
        (b"ER42\n", DeviceError),
    ],
)
def test_another_device_is_not_taken_for_a_cs2000(answer, kind):
    with (
        serve_tcp(Answering(answer)) as server,
        open_instrument(f"cs2000:{server.address}?timeout_s=0.7") as instrument,
        pytest.raises(kind),
    ):
        instrument.identify()
