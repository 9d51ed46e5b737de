"""What Windows does, put in by hand: none of this has run on Windows itself."""

import asyncio
import ctypes
import io
import json
import mimetypes
import socket
import sqlite3
import subprocess
import sys
import urllib.request
from contextlib import closing
from pathlib import PureWindowsPath
from types import SimpleNamespace

import httpx
import pytest
import uvicorn.loops.asyncio
from fastapi import FastAPI

from app.cli import booth, terminal
from app.client import Client, ServerUnreachable
from app.core.errors import Unavailable
from app.core.proxies import proxy_for
from app.foundation.api import serving
from app.foundation.database.sqlite_files import sqlite_uri
from app.station.listener import ListenerWatch
from tests.support.processes import ADMIN_TOKEN, command, environment, free_port
from tests.support.readings import flat_spectra
from tests.support.station import Network

WINDOWS = SimpleNamespace(platform="win32")
# Takes the listening socket from the loop, as the Proactor does, once the station has started.
STATION_THAT_GOES_DEAF = """
import sys, uvicorn
from app.cli.main import main

async def on_tick(server, counter, usual=uvicorn.Server.on_tick):
    if counter == 10:
        print("sqlalchemy" in sys.modules, flush=True)
        server.servers[0].close()
    return await usual(server, counter)

uvicorn.Server.on_tick = on_tick
main()
"""


def test_on_windows_the_loop_is_not_the_one_that_drops_its_listener(monkeypatch):
    class Proactor(asyncio.SelectorEventLoop):
        pass

    for module in (serving, uvicorn.loops.asyncio):
        monkeypatch.setattr(module, "sys", WINDOWS)
    monkeypatch.setitem(sys.modules, "uvloop", None)
    monkeypatch.setattr(asyncio, "ProactorEventLoop", Proactor, raising=False)
    face = FastAPI()

    @face.get("/")
    async def loop():
        return type(asyncio.get_running_loop()) is asyncio.SelectorEventLoop

    with serving.serving_in_background(face) as url:
        assert httpx.get(url).json() is True


@pytest.mark.long
def test_the_command_loads_no_sqlalchemy_and_exits_when_its_listener_is_dead(tmp_path):
    options = ["--server", f"http://127.0.0.1:{free_port()}", "--instrument", "multiangle:sim"]
    options += ["--spool", tmp_path, "--port", "0"]
    run = subprocess.run(
        [sys.executable, "-c", STATION_THAT_GOES_DEAF, "station", *options],
        env=environment(token=ADMIN_TOKEN),
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert (run.returncode, run.stdout.split()[-1]) == (2, "False"), run.stderr
    assert "no longer answers" in run.stderr


def test_a_listener_that_accepts_and_stays_silent_is_dead_too(station):
    alive = ListenerWatch(station.url.replace("127.0.0.1", "0.0.0.0"))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        dead = ListenerWatch(serving.url_of(silent), timeout_s=0.01)
        for _ in range(5):
            alive.check()
            dead.check()
        alive.check()
        with pytest.raises(Unavailable, match="timed out"):
            dead.check()


@pytest.fixture
def behind_a_proxy(server_url, monkeypatch):
    """The server is called qc.test, and the registry names a proxy that answers nobody."""
    resolve, asked, exceptions = socket.getaddrinfo, [], set()
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda _host, *rest, **more: resolve("127.0.0.1", *rest, **more)
    )
    monkeypatch.setattr(Network, "_relay", lambda _self, request: asked.append(request.path))
    with Network(server_url) as proxy:
        with_password = proxy.url.replace("//", "//line:secret@")
        for module in (urllib.request, httpx._utils):
            monkeypatch.setattr(module, "getproxies", lambda: {"http": with_password})
        monkeypatch.setattr(urllib.request, "proxy_bypass", exceptions.__contains__)
        url = server_url.replace("127.0.0.1", "qc.test")
        yield SimpleNamespace(server=url, proxy=proxy.url, asked=asked, exceptions=exceptions)


def test_a_server_on_the_bypass_list_or_on_loopback_is_called_directly(behind_a_proxy, server_url):
    behind_a_proxy.exceptions.add("qc.test")
    for url in (behind_a_proxy.server, server_url):
        with Client(url, ADMIN_TOKEN) as client:
            assert list(client.masters()) == []
    assert behind_a_proxy.asked == []


def test_a_failure_through_the_proxy_names_the_proxy(behind_a_proxy):
    with Client(behind_a_proxy.server, ADMIN_TOKEN) as client:
        with pytest.raises(ServerUnreachable, match="NO_PROXY") as failure:
            list(client.masters())
        assert behind_a_proxy.proxy in str(failure.value)
    assert len(behind_a_proxy.asked) == 1


@pytest.mark.parametrize(
    ("no_proxy", "direct"),
    [
        ("qc.test", True),
        (".test", True),
        ("a.test, qc.test:8000", True),
        ("a.test,*", True),
        ("http://qc.test", True),
        ("qc.test:9000", False),
        ("c.test", False),
    ],
)
def test_no_proxy_is_followed(monkeypatch, no_proxy, direct):
    monkeypatch.setenv("http_proxy", "proxy.test:3128")
    monkeypatch.setenv("no_proxy", no_proxy)
    assert proxy_for("http://qc.test:8000") == (None if direct else "http://proxy.test:3128")


def test_the_page_starts_whatever_the_registry_calls_its_files(station, monkeypatch):
    mimetypes.guess_type("load the table")
    wanted = {"operator.js": "text/javascript", "operator.css": "text/css", "logo.svg": "image/svg"}
    for suffix in (".js", ".css", ".svg", ".html"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("operator.js")[0] == "text/plain"
    assert station.get("/").headers["Content-Type"].startswith("text/html")
    for name, media_type in wanted.items():
        assert station.get(f"/static/{name}").headers["Content-Type"].startswith(media_type)


def test_redirected_output_is_utf8_whatever_the_code_page(plant, server_url, tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    (folder / "one.json").write_text(json.dumps(flat_spectra()))
    labels = ("--server", server_url, "--master", "GREY", "--batch", "Łódź-12 σ")
    run = subprocess.run(
        command("measure", f"folder:{folder}?settle=0", *labels),
        env=environment(token=ADMIN_TOKEN) | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert run.returncode == 0, run.stderr
    assert "Łódź-12 σ" in run.stdout.decode("utf-8")
    assert not (folder / "one.json").exists()


@pytest.mark.parametrize("is_console", [False, True])
def test_nul_is_no_operator(monkeypatch, is_console):
    class CharacterDevice(io.StringIO):
        def isatty(self):
            return True

        def fileno(self):
            return 0

    kernel32 = SimpleNamespace(GetConsoleMode=lambda _handle, _mode: int(is_console))
    monkeypatch.setattr(terminal, "sys", WINDOWS)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
    monkeypatch.setattr(sys, "stdin", CharacterDevice())
    monkeypatch.setattr(booth, "open_instrument", lambda _spec, stage, **_more: stage)
    assert (booth.open_attended("cs2000:sim", None) is not None) == is_console


def test_sqlite_opens_the_address_of_a_share(tmp_path):
    assert sqlite_uri(PureWindowsPath(r"\\nas\share\a b.db")) == "file:////nas/share/a%20b.db"
    assert sqlite_uri(PureWindowsPath(r"D:\qc.db")) == "file:///D:/qc.db"
    # Linux reads the two leading slashes as one, so this "share" is a real folder.
    share = PureWindowsPath(f"/{tmp_path}/backup.db")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(share.as_uri(), uri=True)
    with closing(sqlite3.connect(sqlite_uri(share), uri=True)) as database:
        database.execute("CREATE TABLE kept (x)")
    assert (tmp_path / "backup.db").exists()
