"""The command line with instruments: listing, simulating, prompts and plug-ins."""

import io
import json
import os
import re
import subprocess
import tomllib
from contextlib import ExitStack

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from drivers import create_simulator, discovery
from drivers.multiangle.simulator import MultiangleSimulator
from drivers.simulation import serve_tcp
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.processes import ADMIN_TOKEN, Running, command, environment
from tests.support.usb_bus import Bus, Device

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


@pytest.fixture(autouse=True)
def _unattended(monkeypatch, tmp_path):
    monkeypatch.setenv("PAINTQC_STATE_DIR", str(tmp_path / "whites"))
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 100))


@pytest.fixture
def cs2000():
    with serve_tcp(create_simulator("cs2000", seed=1)) as server:
        yield f"cs2000:{server.address}"


@posix_only
def test_candidates_are_listed_with_their_permission_trouble(paintqc, monkeypatch, tmp_path):
    port = ListPortInfo(str(tmp_path / "ttyACM0"))
    port.vid, port.pid = 0x132B, 0x2104
    (tmp_path / "ttyACM0").touch()
    (tmp_path / "250").mkdir()
    (tmp_path / "250" / "001").touch()
    simulator = MultiangleSimulator()
    disk, as_usb = Device(simulator, (1, 2), usb_class=8), Device(simulator, (0x132B, 0x2104))
    Bus(monkeypatch, Device(simulator), disk, as_usb)
    monkeypatch.setattr(list_ports, "comports", lambda: [port])
    monkeypatch.setattr(discovery, "_USB_NODES", tmp_path)

    found = json.loads(paintqc("instruments", "--json").out)["candidates"]
    assert [(each["instruments"], each["problem"]) for each in found] == [
        ([f"cs2000:{port.device}"], None),
        (["multiangle:usb://1209:0001"], None),
    ]
    monkeypatch.setattr(os, "access", lambda *_: False)
    monkeypatch.setattr("pathlib.Path.group", lambda _: "uucp")
    printed = paintqc("instruments").out
    assert "usermod -aG uucp" in printed
    assert 'ATTR{idVendor}=="1209", ATTR{idProduct}=="0001"' in printed


def test_each_simulator_lists_its_own_faults(paintqc):
    assert "remote-lost" in paintqc("simulate", "cs2000", "--list-faults").out
    assert "no-sample" in paintqc("simulate", "multiangle", "--list-faults").out
    assert "er84" in paintqc("simulate", "cs2000", "--fault", "no-sample").err


@pytest.mark.parametrize("driver", ["multiangle", "cs2000"])
def test_a_served_simulator_disconnects_once_and_then_measures(paintqc, tmp_path, driver):
    with Running(tmp_path, "simulate", driver, "--fault", "disconnect") as simulator:
        simulator.wait_for(lambda: "Ctrl-C" in simulator.output, "the simulator's port")
        spec = f"{driver}:{simulator.output.splitlines()[0]}"
        lost, measured = paintqc("measure", spec), paintqc("measure", spec, "--json")
        simulator.process.terminate()
        simulator.process.wait()
    assert (lost.status, "was lost" in lost.err) == (2, True)
    reading = json.loads(measured.out)
    assert (reading["instrument_class"], reading["simulated"]) == (driver, True)
    assert len(reading["spectra"]) == 6
    assert measured.err == ""


def at_a_terminal(answers, *arguments):
    """Answer each prompt once it has appeared. Returns the prompts, status and output."""
    keyboard, terminal = os.openpty()
    pipes = {"stdin": terminal, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with ExitStack() as stack:
        stack.callback(os.close, keyboard)
        stack.callback(os.close, terminal)
        process = stack.enter_context(
            subprocess.Popen(command(*arguments), env=environment(), **pipes)
        )
        stack.callback(process.kill)
        prompts = []
        for answer in answers:
            prompt = b""
            while not prompt.endswith(b"cancels: "):
                byte = process.stderr.read(1)
                assert byte, prompt
                prompt += byte
            prompts.append(re.search(r"(\d+)°.*(WHITE|SAMPLE)", prompt.decode()).groups())
            os.write(keyboard, answer)
        out, _ = process.communicate()
        return prompts, process.returncode, out


@posix_only
def test_an_operator_is_guided_and_can_cancel(cs2000, tmp_path):
    measure = ("measure", f"{cs2000}?angles=45", "--json", "--state-dir", tmp_path)
    white, sample = ("45", "WHITE"), ("45", "SAMPLE")
    # The first Enter is pressed twice, and must not confirm the sample too.
    assert at_a_terminal([b"\n\n", b"q\n"], *measure) == ([white, sample], 2, b"")
    prompts, status, out = at_a_terminal([b"\n"], *measure)
    assert (prompts, status, list(json.loads(out)["spectra"])) == ([sample], 0, ["45"])
    assert at_a_terminal([b"\n", b"\n"], *measure, "--calibrate")[:2] == ([white, sample], 0)


def test_a_cs2000_is_judged_only_against_its_own_class(paintqc, server_url):
    server = ("--server", server_url, "--token", ADMIN_TOKEN)
    paintqc("master", "measure", "S", "multiangle:sim", *server, "--average", 1.4, "--maximum", 2)
    judge = (*server, "--master", "S", "--batch", "L")
    assert "INVALID" in paintqc("measure", "cs2000:sim", *judge).out
    added = paintqc("master", "measure", "S", "cs2000:sim?seed=1", *server, "--update")
    assert "cs2000: mean of 3, spread 0." in added.out
    assert paintqc("measure", "cs2000:sim?seed=2", *judge).status == 0
    assert paintqc("measure", "cs2000:sim?seed=2&offset=4", *judge).status == 1


def test_the_manuals_plug_ins_work(paintqc, cs2000, tmp_path, monkeypatch):
    manual = (PROJECT_ROOT / "docs/line/instruments.md").read_text("utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", manual, re.DOTALL))
    (tmp_path / "acme_paintqc.py").write_text(blocks["python"])
    installed = tmp_path / "acme_paintqc-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: acme-paintqc\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n{name} = {target}\n"
            for group, entries in tomllib.loads(blocks["toml"])["project"]["entry-points"].items()
            for name, target in entries.items()
        )
    )
    monkeypatch.syspath_prepend(tmp_path)

    assert paintqc("measure", "acme:1042").out.count("50.00") == 6
    staged = paintqc("measure", f"{cs2000}?angles=25&stage=turntable:COM4")
    assert (staged.status, staged.err) == (0, "COM4: white at 25\nCOM4: sample at 25\n")
    assert "acme. Stages: turntable" in paintqc("instruments").out
