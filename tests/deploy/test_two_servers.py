"""The compose file's arrangement, run natively on loopback."""

import os
import re
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from app.foundation.access.accounts import NewAccount, create_account
from app.foundation.access.sessions import SESSION_COOKIE
from app.foundation.database.database import Database
from tests.support.load import Load
from tests.support.nginx import DEPLOY, Nginx
from tests.support.processes import ADMIN_TOKEN, Server, environment, wait_until
from tests.support.readings import add_master, flat_spectra, inspect, problem
from tests.support.station import StationProcess

PASSWORD = "flop index of silver"

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def plant(postgres, tmp_path_factory):
    folder, url = tmp_path_factory.mktemp("plant"), postgres.create_database()
    servers = [Server(folder, url) for _ in range(2)]
    with ExitStack() as running:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(running.enter_context, servers))
        first_logs = "".join(server.output for server in servers)
        nginx = running.enter_context(Nginx(folder / "nginx", *servers))
        api = running.enter_context(nginx.client())
        add_master(api, reading=flat_spectra(18.4))
        with closing(Database(url)) as database:
            create_account(database, NewAccount(name="qc", role="admin", password=PASSWORD), "test")
        yield SimpleNamespace(url=url, servers=servers, nginx=nginx, api=api, first_logs=first_logs)


def sign_in(browser):
    [csrf] = re.findall(r'name="csrf_token" value="(\w+)"', browser.get("/sign-in").text)
    return browser.post("/sign-in", data={"name": "qc", "password": PASSWORD, "csrf_token": csrf})


def test_starting_together_migrates_once(plant):
    assert plant.first_logs.count("Migrated the database") == 1


def test_behind_tls_cookies_are_secure_and_the_real_client_is_seen(plant):
    with plant.nginx.client(token=None, address="127.0.0.7") as browser:
        browser.headers["X-Forwarded-For"] = "127.0.0.99"
        answer = sign_in(browser)
        [cookie] = [c for c in answer.headers.get_list("Set-Cookie") if SESSION_COOKIE in c]
        assert "Secure" in cookie
        assert browser.get("/").status_code == 200
    entries = plant.api.get("/audit?action=account.signed-in").json()["items"]
    assert {"address": "127.0.0.7"} in [entry["detail"] for entry in entries]
    own_id = answer.headers["X-Request-ID"]
    wait_until(lambda: any(own_id in server.output for server in plant.servers), "the log line")


def test_forwarded_headers_count_only_from_a_trusted_proxy(plant):
    server, forged = plant.servers[0], {"X-Forwarded-Proto": "https"}
    with httpx.Client(transport=httpx.HTTPTransport(local_address="127.0.0.7")) as stranger:
        assert (
            "Secure"
            not in stranger.get(f"{server.url}/sign-in", headers=forged).headers["Set-Cookie"]
        )


def test_each_servers_dashboard_shows_what_the_other_stored(plant):
    with plant.nginx.client(token=None) as browser:
        sign_in(browser)
        live = {
            "Cookie": f"{SESSION_COOKIE}={browser.cookies[SESSION_COOKIE]}",
            "X-Live-Update": "1",
        }
    for writer, reader in (plant.servers, plant.servers[::-1]):
        name = f"booth-{writer.port}"
        assert name not in httpx.get(reader.url, headers=live, timeout=60).raise_for_status().text
        with writer.client() as api:
            inspect(api, flat_spectra(18.4), station=name)
        assert name in httpx.get(reader.url, headers=live, timeout=60).text.split("data-live")[1]


def test_the_simulated_station_enrols_and_measures_through_tls(plant, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(plant.nginx.certificate))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for _each_start in range(2):
        subprocess.run(
            ["sh", DEPLOY / "enrol-simulated-station.sh", plant.nginx.url],
            cwd=tmp_path,
            env=environment(database_url=plant.url, token=ADMIN_TOKEN),
            check=True,
        )
    assert [token["role"] for token in plant.api.get("/tokens").json()["items"]] == ["station"]
    token = (tmp_path / "token").read_text().strip()
    with (
        StationProcess(tmp_path, plant.nginx.url, token=token) as station,
        station.client() as line,
    ):
        line.wait_until_drained()
        result = line.measure(master="SIMULATED-SILVER")
    stored = plant.api.get(f"/inspections/{result['id']}").json()
    assert (stored["station"], stored["simulated"]) == ("simulated-line", True)


def test_an_oversized_body_is_refused_in_the_apis_form(plant):
    problem(plant.api.post("/imports", content=bytes(131 * 2**20)), 413)


def test_the_line_goes_on_when_a_server_dies(plant):
    first, second = plant.servers
    with Load(plant.nginx.client) as load:
        load.wait_for_more()
        assert all('"/api/v1/inspections"' in server.output for server in plant.servers)
        first.kill()
        load.wait_for_more(40)
    # At worst, each client repeats the one request that was on the server as it died.
    assert load.statuses <= Counter({503: 4})
    load.assert_each_is_stored_once(plant.api)

    second.kill()
    nobody = plant.api.get("/masters")
    problem(nobody, 503)
    assert nobody.headers["Retry-After"] == "2"
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(Server.start, plant.servers))
    wait_until(lambda: plant.api.get("/masters").is_success, "nginx to use the servers again")
