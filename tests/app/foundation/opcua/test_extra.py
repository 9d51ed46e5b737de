"""Starting the commands: without asyncua, and with options that cannot work."""

import os
import socket
import subprocess
import sys

import httpx
import pytest

from tests.support.processes import ADMIN_TOKEN, Listening, Server, command, environment, free_port
from tests.support.readings import add_master, flat_spectra

# It is refused before it calls the server.
STATION = ("station", "--server", "http://127.0.0.1:0", "--spool", "spool", "--port", 0)


@pytest.fixture
def without_extra(tmp_path, monkeypatch):
    """In the processes that a test starts, asyncua is as good as not installed."""
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['asyncua'] = None")

    def hiding(**settings):
        variables = environment(**settings)
        return variables | {"PYTHONPATH": os.pathsep.join([variables["PYTHONPATH"], str(tmp_path)])}

    monkeypatch.setattr("tests.support.processes.environment", hiding)
    return hiding


@pytest.mark.long
def test_without_the_extra_all_else_works(without_extra, tmp_path, sqlite_url):
    with Server(tmp_path, sqlite_url) as server, server.client() as api:
        add_master(api, reading=flat_spectra())
        options = ("--server", server.url, "--instrument", "multiangle:sim", "--spool", "spool")
        with Listening(tmp_path, "station", *options, token=ADMIN_TOKEN) as station:
            job = {"master": "GREY", "batch": "LOT-1"}
            assert httpx.post(f"{station.url}/measure", json=job, timeout=60).json()["verdict"]
    run = {"cwd": tmp_path, "env": without_extra(), "capture_output": True, "timeout": 90}
    assert b"ns=1;s=Trigger" in subprocess.run(command("nodeset"), **run).stdout
    refused = subprocess.run(command("serve", "--port", 0, "--opcua-port", free_port()), **run)
    assert (refused.returncode, b"paintqc[opcua]" in refused.stderr) == (2, True)


def test_the_stations_option_says_how_to_install_the_extra(paintqc, monkeypatch):
    monkeypatch.setitem(sys.modules, "asyncua", None)
    refused = paintqc(*STATION, "--instrument", "multiangle:sim", "--opcua-port", 0)
    assert (refused.status, "pip install '.[opcua]'" in refused.err) == (2, True)


def test_a_station_beyond_loopback_needs_an_access_token(paintqc):
    exposed = ("--opcua-port", 0, "--opcua-host", "192.0.2.7")
    refused = paintqc(*STATION, "--instrument", "multiangle:sim", *exposed)
    assert (refused.status, "--access-token" in refused.err) == (2, True)


def test_a_port_that_is_taken_stops_the_server_at_once(paintqc):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = paintqc("serve", "--port", 0, "--opcua-port", taken.getsockname()[1])
    assert (refused.status, "another --opcua-port" in refused.err) == (2, True)
