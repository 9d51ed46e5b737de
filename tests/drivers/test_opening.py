import subprocess
import sys
import threading

import pytest

from drivers import (
    BadAddress,
    DeviceError,
    Disconnected,
    InstrumentError,
    InstrumentInfo,
    NotSupported,
    create_simulator,
    open_instrument,
)
from drivers.paint import PAINTS, ReplayPanel
from drivers.simulation import serve_tcp
from formulas import audi2000, spectra_to_lab
from tests.support.prerequisites import PROJECT_ROOT

PLUGIN = """
from drivers import Instrument, InstrumentInfo

class Acme(Instrument):
    def __init__(self, address):
        self.address = address
    def identify(self):
        return InstrumentInfo("Acme", self.address, simulated=False)
    def measure(self): ...
    def close(self): ...
"""


def read(spec):
    with open_instrument(spec) as instrument:
        return instrument.measure()


def lab(reading):
    return spectra_to_lab(list(reading.spectra.values()), reading.wavelengths)


@pytest.mark.parametrize(
    ("spec", "named"),
    [
        ("", "driver and an address"),
        ("multiangle", "driver and an address"),
        ("/dev/ttyUSB0", "driver and an address"),
        ("nonesuch:COM3", "multiangle"),
        ("multiangle:?baud=9600", "neither"),
        ("multiangle:loop://", "neither"),
        ("multiangle:spy://COM3", "neither"),
        ("multiangle:rfc2217://127.0.0.1:1", "neither"),
        ("multiangle:socket://127.0.0.1", "HOST:PORT"),
        ("multiangle:socket://127.0.0.1:99999", "HOST:PORT"),
        ("multiangle:socket://127.0.0.1:1/path", "HOST:PORT"),
        ("multiangle:socket://127.0.0.1:1?logging=debug", "no option 'logging'"),
        ("multiangle:COM3?paint=red-pearl", "no option 'paint'"),
        ("multiangle:COM3?timeout_s=0", "timeout_s"),
        ("multiangle:COM3?timeout_s=inf", "timeout_s"),
        ("multiangle:COM3?baud=fast", "baud"),
        ("multiangle:sim?paint=plaid", "silver-metallic"),
        ("multiangle:sim?fault=gremlins", "tilt"),
        ("multiangle:sim?seed=-1", "seed"),
        ("multiangle:sim?seed=1&seed=2", "one value"),
        ("multiangle:sim?seed", "one value"),
        ("multiangle:sim?offset=nan", "offset"),
    ],
)
def test_a_bad_address_is_refused_with_its_cause(spec, named):
    with pytest.raises(BadAddress, match=named):
        open_instrument(spec)


def test_a_missing_port_and_an_ordinary_file_are_not_instruments(tmp_path):
    with pytest.raises(Disconnected, match="Could not open"):
        read(f"multiangle:{tmp_path / 'missing'}")
    notes = tmp_path / "notes.txt"
    notes.write_text("keep")
    with pytest.raises(Disconnected, match="Could not open"):
        read(f"multiangle:{notes}")
    assert notes.read_text() == "keep"


def test_two_plain_runs_are_close_but_not_identical():
    difference = audi2000(lab(read("multiangle:sim")), lab(read("multiangle:sim")))
    assert 0 < difference.average < 1.4
    assert difference.maximum < 2.0


def test_options_choose_a_repeatable_scenario():
    spec = "multiangle:sim?paint=red-pearl&seed=3&offset=+3&drift=-1"
    with open_instrument(f"{spec}&fault=tilt") as instrument:
        with pytest.raises(DeviceError, match="tilted"):
            instrument.measure()
        first, second = instrument.measure(), instrument.measure()
    assert first.spectra == read(spec).spectra
    grid = first.wavelengths
    nominal = spectra_to_lab(PAINTS["red-pearl"].panel().reflectance(grid), grid)
    assert audi2000(nominal, lab(first)).average == pytest.approx(3, abs=0.4)
    assert audi2000(nominal, lab(second)).average == pytest.approx(2, abs=0.4)


def test_closing_stops_the_simulator_and_can_be_repeated():
    before = set(threading.enumerate())
    instrument = open_instrument("multiangle:sim")
    assert set(threading.enumerate()) - before
    instrument.close()
    instrument.close()
    assert not set(threading.enumerate()) - before
    with pytest.raises(Disconnected, match="closed"):
        instrument.measure()


def test_a_replay_goes_round(stack):
    replay = [ReplayPanel([400, 700], [[level] * 2] * 6) for level in (0.1, 0.2)]
    server = stack.enter_context(serve_tcp(create_simulator("multiangle", replay=replay)))
    instrument = stack.enter_context(open_instrument(f"multiangle:{server.address}"))
    assert [instrument.measure().spectra[45][0] for _ in range(3)] == [0.1, 0.2, 0.1]


@pytest.mark.parametrize(
    "options", [{"driver": "nonesuch"}, {"replay": []}, {"seed": -1}, {"drift": float("nan")}]
)
def test_an_impossible_simulator_is_refused(options):
    with pytest.raises(BadAddress):
        create_simulator(**{"driver": "multiangle"} | options)


def test_drivers_are_added_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "acme_driver.py").write_text(PLUGIN)
    metadata = tmp_path / "acme-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: acme\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[paintqc.drivers]\nacme = acme_driver:Acme\nbroken = acme_missing_sdk:open\n"
    )
    monkeypatch.syspath_prepend(tmp_path)

    with open_instrument("acme:slot:2") as instrument:
        assert instrument.identify() == InstrumentInfo("Acme", "slot:2", simulated=False)
        with pytest.raises(NotSupported):
            instrument.calibrate()
    with pytest.raises(InstrumentError, match=r"could not be loaded.*acme_missing_sdk"):
        open_instrument("broken:1")


def test_only_the_terminal_server_needs_posix():
    script = """
import sys
sys.modules["tty"] = sys.modules["pty"] = None
import drivers, drivers.simulation
try:
    drivers.simulation.serve_pty(drivers.create_simulator("multiangle"))
except drivers.NotSupported as error:
    print(error.remedy)
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=PROJECT_ROOT, text=True)
    assert "TCP" in output
