"""The simulator's protocol against a real instrument's reading and someone else's client."""

import json
import os
import subprocess
from contextlib import closing

import numpy as np
import pytest

from drivers import open_instrument
from drivers.cs2000.booth import SimulatedBooth
from drivers.cs2000.protocol import WAVELENGTHS
from drivers.cs2000.radiometer import Radiometer
from drivers.cs2000.simulator import Cs2000Simulator
from drivers.simulation import Pause, serve_pty, serve_tcp
from drivers.transports import SerialTransport
from formulas import radiance_to_xyz
from tests.support.prerequisites import shared_file
from tests.support.specio import BUILD_TIMEOUT_S, specio_python

SPECIO_CLIENT = """
import json, sys
from specio.device_implementations.konica_minolta import CS2000
instrument = CS2000(sys.argv[1])
reading = instrument.measure()
print(json.dumps([instrument.serial_number, reading.XYZ.tolist(), reading.spd.values.tolist()]))
"""


def showing(radiance, **options):
    simulator = Cs2000Simulator(SimulatedBooth(lamp=radiance, noise=False), **options)
    simulator.position("white", 45)
    return simulator


def talk(simulator, *pieces):
    session = simulator.connect()
    return b"".join(action for piece in pieces for action in session.receive(piece))


@pytest.fixture(scope="module")
def real():
    """A real CS-2000's blocks of text, and what it derived from them."""
    log = json.loads(shared_file("data/cs2000/reading-with-instrument-xyz.json").read_text())
    blocks = [log[name]["Spectral data"]["value"] for name in log if name.startswith("Spectral")]
    derived = log["ColorimetricJsonBuilder"]["Colorimetric Data"]
    radiance = np.array(",".join(blocks).split(","), dtype=float)
    return blocks, radiance, {name: entry["value"] for name, entry in derived.items()}


def test_a_real_spectrum_over_the_wire_gives_the_instruments_own_xyz(serve, real):
    _, radiance, derived = real
    with closing(Radiometer(SerialTransport(serve(showing(radiance)), baud=115200))) as radiometer:
        received = radiometer.radiance()
    for observer, suffix in ((2, ""), (10, "10")):
        xyz = radiance_to_xyz(received, WAVELENGTHS, observer=observer)
        assert [float(f"{v:.5g}") for v in xyz] == [float(derived[c + suffix]) for c in "XYZ"]


def test_text_replies_match_the_real_instruments(real):
    blocks, radiance, derived = real
    requests = [b"MEDR,1,0,%d\n" % block for block in (1, 2, 3, 4)]
    replies = talk(showing(radiance), b"RMTS,1\nMEAS,1\n", *requests, b"MEDR,2,0,0\n")
    *spectrum, colorimetry = replies.decode().splitlines()[3:]
    assert spectrum == [f"OK00,{block}" for block in blocks]
    ours = dict(zip(derived, colorimetry.split(",")[1:], strict=True))
    for name, text in derived.items():
        # The instrument's ways to these four are not published.
        if name.startswith(("T", "lambda", "Pe")):
            assert float(ours[name]) == pytest.approx(float(text), rel=2e-3), name
        elif name.startswith("delta uv"):
            assert float(ours[name]) == pytest.approx(float(text), abs=5e-4), name
        else:
            assert ours[name] == text, name


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.timeout(2 * BUILD_TIMEOUT_S)
@pytest.mark.long
def test_colour_specio_measures_from_the_simulator():
    python = specio_python()
    with serve_pty(showing(np.full(401, 0.001), serial="1234567")) as server:
        done = subprocess.run(
            [python, "-I", "-c", SPECIO_CLIENT, server.address], capture_output=True, timeout=200
        )
    assert done.returncode == 0, done.stderr.decode()
    serial, xyz, spectrum = json.loads(done.stdout.splitlines()[-1])
    assert serial == "1234567"
    assert spectrum == pytest.approx([0.001] * 401, rel=1e-6)
    assert xyz == pytest.approx([72.989, 72.983, 73.007], abs=1e-3)


@pytest.mark.parametrize("ending", [b"\r", b"\n", b"\r\n"])
def test_replies_end_as_their_commands_do_however_they_arrive(ending):
    commands = [
        b"IDDR",
        b"RMTS,1",
        b"MEDR,1,1,1",
        b"SPMR",
        b"SCMS,1,6000",
        b"SCMR",
        b"SPMS,7",
        b"\xff",
    ]
    replies = [
        b"ER00",
        b"OK00",
        b"ER20",
        b"OK00,2,01,2",
        b"OK00",
        b"OK00,1,06000",
        b"ER17",
        b"ER00",
    ]
    sent, expected = ending.join([*commands, b""]), ending.join([*replies, b""])
    assert talk(Cs2000Simulator(), sent) == expected
    assert talk(Cs2000Simulator(), *(bytes([byte]) for byte in sent)) == expected


def test_the_invalid_value_comes_inside_an_ok_reply():
    simulator = showing(np.full(401, 0.001), fault="invalid-value")
    replies = talk(simulator, b"RMTS,1\nMEAS,1\nMEDR,1,1,2\nMEDR,1,0,2\nMEDR,2,0,2\n").split()
    assert set(replies[3].split(b",")) == {b"OK00", b"3A83126F", b"D1BA43B6"}
    assert set(replies[4].split(b",")) == {b"OK00", b"1.0000e-3", b"-9.9999e9"}
    assert replies[5] == b"OK00,-9.999,-9.999,-9.9e9"


def test_real_timing_announces_the_time_that_it_then_takes():
    session = Cs2000Simulator(real_timing=True).connect()
    list(session.receive(b"RMTS,1\n"))
    actions = [action for action in session.receive(b"MEAS,1\n") if action]
    assert actions == [Pause(1), b"OK00,002\n", Pause(2), b"OK00\n"]


def test_an_exposure_may_outlast_the_timeout():
    with (
        serve_tcp(showing(np.full(401, 0.001), real_timing=True)) as server,
        closing(Radiometer(SerialTransport(server.address, baud=115200), timeout_s=1.9)) as meter,
    ):
        assert meter.radiance() == pytest.approx([0.001] * 401)


@pytest.mark.parametrize(("old_firmware", "writes"), [(True, 2), (False, 0)])
def test_settings_spare_the_flash_and_the_keys_are_given_back(old_firmware, writes):
    simulator = Cs2000Simulator(old_firmware=old_firmware)
    with serve_tcp(simulator) as server:
        for options in ("", "speed=fast&sync=59.94", "speed=fast&sync=59.94"):
            with open_instrument(f"cs2000:{server.address}?{options}") as instrument:
                instrument.identify()
    assert simulator.flash_writes == writes
    assert talk(simulator, b"IDDR\nRMTS,1\nSPMR\nSCMR\n") == b"ER00\nOK00\nOK00,1,2\nOK00,1,05994\n"
