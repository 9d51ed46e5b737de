"""The real driver against the simulator, over TCP and a pseudo-terminal."""

import csv
import os
import time
from datetime import UTC, datetime
from urllib.parse import urlsplit

import numpy as np
import pytest

from drivers import (
    DeviceError,
    Disconnected,
    InstrumentInfo,
    InstrumentTimeout,
    MalformedReply,
    Sparkle,
    StaleReading,
    open_instrument,
)
from drivers.multiangle.simulator import FAULTS, MODEL, MultiangleSimulator
from drivers.paint import PAINTS, ReplayPanel
from drivers.simulation import serve_pty, serve_tcp
from tests.support.prerequisites import shared_file

ANGLES = [-15, 15, 25, 45, 75, 110]
TIMEOUT_S = 0.4
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")

FAULT_ERRORS = {
    "silence": (InstrumentTimeout, "timeout"),
    "late": (InstrumentTimeout, "timeout"),
    "truncated": (InstrumentTimeout, "timeout"),
    "garbage": (MalformedReply, "malformed-reply"),
    "bad-checksum": (MalformedReply, "malformed-reply"),
    "stale": (StaleReading, "stale-reading"),
    "disconnect": (Disconnected, "disconnected"),
    "tilt": (DeviceError, "tilt"),
    "no-sample": (DeviceError, "no-sample"),
    "lamp": (DeviceError, "lamp"),
    "busy": (DeviceError, "busy"),
}


def grey(level):
    return ReplayPanel([400, 550, 700], np.full((6, 3), level))


def level_of(measurement):
    (level,) = {value for spectrum in measurement.spectra.values() for value in spectrum}
    return level


def test_a_reading_is_the_panel_under_a_marked_instrument(connect):
    panel = PAINTS["red-pearl"].panel()
    instrument = connect(MultiangleSimulator([panel], noise=False, serial="A-17"))
    before = datetime.now(UTC)
    instrument.calibrate()
    reading = instrument.measure()

    assert reading.instrument == instrument.identify() == InstrumentInfo(MODEL, "A-17", True)
    assert reading.instrument_class == "multiangle"
    assert reading.wavelengths == tuple(range(400, 701, 10))
    assert list(reading.spectra) == ANGLES
    assert np.array_equal(list(reading.spectra.values()), panel.reflectance(reading.wavelengths))
    assert (reading.sparkle, reading.graininess) == (panel.sparkle, panel.graininess)
    assert before <= reading.measured_at <= datetime.now(UTC)


def test_every_fault_is_tested():
    assert set(FAULTS) == {*FAULT_ERRORS, "split"}


@pytest.mark.parametrize("fault", FAULT_ERRORS)
def test_a_fault_gives_a_typed_error_and_the_next_reading_is_fresh(connect, fault):
    kind, code = FAULT_ERRORS[fault]
    simulator = MultiangleSimulator([grey(0.1), grey(0.2)])
    instrument = connect(simulator, TIMEOUT_S if kind is InstrumentTimeout else 5)
    assert level_of(instrument.measure()) == 0.1

    simulator.inject(fault)
    started = time.monotonic()
    with pytest.raises(kind) as raised:
        instrument.measure()
    assert time.monotonic() - started < 3
    assert raised.value.code == code
    assert "again" in raised.value.remedy
    assert str(raised.value) == f"{raised.value.cause}. {raised.value.remedy}"

    simulator.present(grey(0.3))
    assert level_of(instrument.measure()) == 0.3


def test_a_split_reply_is_reassembled(connect):
    assert level_of(connect(MultiangleSimulator([grey(0.4)], fault="split")).measure()) == 0.4


def test_panels_advance_only_when_read_and_stay_when_presented(connect):
    simulator = MultiangleSimulator([grey(0.1), grey(0.2)], fault="stale")
    instrument = connect(simulator)
    with pytest.raises(StaleReading):
        instrument.measure()
    assert [level_of(instrument.measure()) for _ in range(2)] == [0.1, 0.2]
    with pytest.raises(DeviceError, match="no panel"):
        instrument.measure()
    simulator.present(grey(0.5))
    assert [level_of(instrument.measure()) for _ in range(2)] == [0.5, 0.5]


def test_a_new_client_never_gets_the_reading_that_the_last_gave_up_on(serve):
    simulator = MultiangleSimulator([grey(0.1)], fault="late")
    spec = f"multiangle:{serve(simulator)}"
    with open_instrument(f"{spec}?timeout_s=0.2") as first, pytest.raises(InstrumentTimeout):
        first.measure()
    simulator.present(grey(0.2))
    with open_instrument(spec) as second:
        assert level_of(second.measure()) == 0.2


def test_an_instrument_swapped_while_idle_is_reconnected_and_named(stack):
    with serve_tcp(MultiangleSimulator(serial="OLD")) as server:
        instrument = stack.enter_context(open_instrument(f"multiangle:{server.address}"))
        assert instrument.measure().instrument.serial == "OLD"
    with serve_tcp(MultiangleSimulator(serial="NEW"), port=urlsplit(server.address).port):
        assert instrument.measure().instrument.serial == "NEW"
    with pytest.raises(Disconnected, match="Could not open"):
        instrument.measure()


@posix_only
def test_a_hang_up_on_a_bare_terminal_is_a_timeout_and_the_port_survives(stack):
    simulator = MultiangleSimulator([grey(0.1)], fault="disconnect")
    port = stack.enter_context(serve_pty(simulator)).address
    instrument = stack.enter_context(open_instrument(f"multiangle:{port}?timeout_s={TIMEOUT_S}"))
    with pytest.raises(InstrumentTimeout, match="did not finish"):
        instrument.measure()
    assert level_of(instrument.measure()) == 0.1


@posix_only
def test_a_port_in_use_is_refused(stack):
    spec = f"multiangle:{stack.enter_context(serve_pty(MultiangleSimulator())).address}"
    stack.enter_context(open_instrument(spec)).identify()
    with open_instrument(spec) as second, pytest.raises(Disconnected, match="other program"):
        second.identify()


def test_a_fine_grid_and_texture_replay_exactly(connect):
    spectra = np.random.default_rng(1).lognormal(-3, 2, (6, 401))
    panel = ReplayPanel(range(380, 781), spectra, {45: Sparkle(1 / 3, 2 / 7)}, graininess=0.0)
    reading = connect(MultiangleSimulator([panel])).measure()
    assert reading.wavelengths == tuple(range(380, 781))
    assert np.array_equal(list(reading.spectra.values()), spectra)
    assert (reading.sparkle, reading.graininess) == ({45: Sparkle(1 / 3, 2 / 7)}, 0.0)


def test_real_ma_t12_spectra_replay_exactly(connect):
    with shared_file("data/multi-angle/ma-t12-spectra-and-lab.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    wavelengths = tuple(map(float, header[6:]))
    samples = [
        {int(row[2].removeprefix("45as")): tuple(map(float, row[6:])) for row in rows[i : i + 6]}
        for i in range(0, len(rows), 6)
    ]
    assert len(samples) == 110
    instrument = connect(MultiangleSimulator(ReplayPanel(wavelengths, s) for s in samples))
    for sample in samples:
        reading = instrument.measure()
        assert (reading.wavelengths, reading.spectra) == (wavelengths, sample)
