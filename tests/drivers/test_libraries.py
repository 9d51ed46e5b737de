"""The CM-M6 and X-Rite drivers, through libraries written in C."""

import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest

from drivers import (
    BadAddress,
    DeviceError,
    Disconnected,
    InstrumentError,
    InstrumentTimeout,
    LibraryCrashed,
    LibraryError,
    StaleReading,
    open_instrument,
)
from formulas import ANGLES
from tests.support.libraries import GREYS, TARGETS, bench, libraries, real_panels
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.processes import wait_until

__all__ = ["bench", "libraries"]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the libraries are for Linux")

FAULTS = {
    "tilt": (DeviceError, "tilt"),
    "calibration-due": (DeviceError, "calibration-due"),
    "unplugged": (Disconnected, "disconnected"),
    "stale": (StaleReading, "stale-reading"),
    "missing-angle": (DeviceError, "missing-angle"),
    "crash": (LibraryCrashed, "library-crashed"),
    "hang": (InstrumentTimeout, "timeout"),
    "never-done": (InstrumentTimeout, "timeout"),
    "unknown-code": (DeviceError, "device-error"),
}


@pytest.fixture(params=TARGETS)
def driver(request):
    return request.param


@pytest.fixture
def attach(bench, stack):
    return lambda driver, options="": stack.enter_context(
        open_instrument(bench.address(driver, options))
    )


def percents(measurement):
    assert tuple(measurement.spectra) == ANGLES
    return pytest.approx([100 * spectrum[-1] for spectrum in measurement.spectra.values()])


def error_of(action, *arguments):
    with pytest.raises(InstrumentError) as raised:
        action(*arguments)
    return raised.value


def test_it_identifies_and_measures_on_the_instruments_own_grid(bench, attach, driver):
    instrument = attach(driver)
    first = instrument.measure()
    assert (first.instrument_class, first.instrument.serial) == (driver, "10203040")
    assert (first.instrument.simulated, first.warnings) == (False, ())
    assert (first.wavelengths, list(GREYS)) == (tuple(range(400, 701, 10)), percents(first))
    # Black at every angle, where a guess at the scale would go wrong.
    bench.put_greys([0.4] * 6, bands=39, first_nm=360)
    second = instrument.measure()
    assert (second.wavelengths, [0.4] * 6) == (tuple(range(360, 741, 10)), percents(second))
    instrument.close()
    assert bench.has("disconnected")
    assert error_of(instrument.measure).code == "disconnected"


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gives_a_typed_error_and_the_next_reading_is_new(bench, attach, driver, fault):
    kind, code = FAULTS[fault]
    instrument = attach(driver, "timeout_s=1.5" if kind is InstrumentTimeout else "")
    instrument.measure()
    bench.set(fault)
    started = time.monotonic()
    error = error_of(instrument.measure)
    assert time.monotonic() - started < 10
    assert (type(error), error.code) == (kind, code)
    bench.put_greys([33] * 6)
    assert percents(instrument.measure()) == [33] * 6


def test_an_absent_instrument_is_found_once_it_is_plugged_in(bench, attach, driver):
    bench.set("absent")
    instrument = attach(driver)
    assert error_of(instrument.identify).code == "disconnected"
    (bench.folder / "absent").unlink()
    assert instrument.identify().serial == "10203040"


def test_a_reading_that_nobody_fetched_is_never_taken_for_a_new_one(bench, attach, driver):
    instrument = attach(driver)
    instrument.measure()
    bench.put_greys([33] * 6)
    bench.set("old-reading")
    assert percents(instrument.measure()) == [33] * 6
    bench.set("old-reading")
    assert instrument.measure_on_key(iter([True] * 3 + [False]).__next__) is None


def test_the_key_measures_also_after_a_tilt(bench, attach, driver):
    instrument = attach(driver)

    def pressing(*faults):
        waits = iter(range(100))
        return lambda: next(waits) != 1 or bench.set(*faults, "key") or True

    assert error_of(instrument.measure_on_key, pressing("tilt")).code == "tilt"
    assert percents(instrument.measure_on_key(pressing())) == list(GREYS)


def test_zero_and_white_are_guided(bench, attach, driver):
    bench.set("needs-zero")
    instrument, steps = attach(driver), []
    assert error_of(instrument.measure).code == "calibration-due"
    assert error_of(instrument.calibrate).code == "no-guide"
    assert bench.has("needs-zero")
    bench.set("wrong-tile")
    assert error_of(instrument.calibrate_guided, steps.append).code == "calibration-failed"
    assert [(s.standard, s.number, s.count) for s in steps] == [("zero", 1, 2), ("white", 2, 2)]
    assert error_of(instrument.measure).code == "calibration-due"
    instrument.calibrate_guided(steps.append)
    assert percents(instrument.measure()) == list(GREYS)


def test_a_cm_m6s_warnings_are_kept_with_their_bits(bench, attach):
    bench.set("warnings")
    assert attach("cmm6").measure().warnings == (
        "The battery is low (0x01)",
        "The lamp is weak (0x10)",
        "An unknown warning (0x40)",
    )


@pytest.mark.parametrize(
    ("oddity", "code"),
    [
        ("factors", "lab-mismatch"),
        ("shifted", "lab-mismatch"),
        ("wrong-model", "wrong-model"),
        ("larger-structure", "library-unusable"),
    ],
)
def test_a_cm_m6_that_is_not_as_described_gives_no_reading(bench, attach, oddity, code):
    bench.put(next(real_panels()))
    instrument = attach("cmm6")
    instrument.measure()
    bench.set(oddity)
    assert error_of(instrument.measure).code == code


def test_an_xrites_options_and_a_value_that_could_not_be_read(bench, attach):
    assert attach("xrite", "legacy=5").measure().instrument_class == "xrite-legacy5"
    assert error_of(attach("xrite", "legacy=7").measure).code == "device-error"
    bench.set("missing-angle")
    five = attach("xrite", "angles=15,25,45,75,110&class=multiangle&scale=factor").measure()
    assert (five.instrument_class, tuple(five.spectra)) == ("multiangle", ANGLES[1:])
    assert five.spectra[110][0] == 0.5
    instrument = attach("xrite")
    for _ in range(2):
        bench.set("bad-value")
        assert error_of(instrument.measure).code == "device-error"


def test_an_unusable_library_says_what_to_do(libraries, tmp_path):
    def refusal(content, options=""):
        if content is not None:
            (tmp_path / "sdk").write_bytes(content)
        with open_instrument(f"xrite:usb?sdk={tmp_path / 'sdk'}{options}") as instrument:
            error = error_of(instrument.identify)
        assert isinstance(error, LibraryError)
        return f"{error.code}: {error}"

    ours = (libraries / "xrite.so").read_bytes()
    assert refusal(None).startswith("library-missing")
    assert "32-bit library, and Python is 64-bit" in refusal(ours[:4] + b"\x01" + ours[5:])
    assert "on Windows" in refusal(b"MZ".ljust(60) + struct.pack("<I", 64) + b"PE\0\0")
    assert "could not be loaded" in refusal(b"")
    assert "no function Connect" in refusal((libraries / "cmm6.so").read_bytes())
    assert "&python=PATH" in refusal(ours, "&python=/no/such/python")


@pytest.mark.parametrize(
    "spec",
    [
        "cmm6:COM5",
        "cmm6:?sdk=x",
        f"cmm6:{'C' * 32}?sdk=x",
        "xrite:COM5?sdk=x",
        "xrite:usb?sdk=x&class=Two Words",
        "xrite:usb?sdk=x&fault=tilt",
        "cmm6:sim?fault=no-such",
    ],
)
def test_a_bad_address_is_refused(spec):
    with pytest.raises(BadAddress):
        open_instrument(spec)


def test_a_hung_library_does_not_outlive_a_killed_program(bench):
    bench.set("hang")
    program = "import drivers, sys; drivers.open_instrument(sys.argv[1]).measure()"
    command = [sys.executable, "-c", program, bench.address("cmm6")]
    with subprocess.Popen(command, cwd=PROJECT_ROOT) as parent:
        try:
            wait_until(lambda: bench.has("hung") and (bench.folder / "hung").read_text(), "a hang")
        finally:
            parent.kill()
    status = Path("/proc", (bench.folder / "hung").read_text(), "status")

    def has_ended():
        try:
            return "zombie" in status.read_text()
        except OSError:
            return True

    wait_until(has_ended, "the library's process to end")
