"""Real servers, and what goes wrong in a plant. Nothing acknowledged is lost or doubled."""

import json
import re
import socket
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from http.client import HTTPResponse
from select import select

import httpx
import pytest

from app.analysis.overview.tables import shift_counts
from app.foundation.api.body_limit import MAX_BODY_BYTES
from app.foundation.database.database import Database
from tests.support.bodies import events
from tests.support.full_disk import SmallDisk
from tests.support.load import Load, stored_parts
from tests.support.postgres import Postgres
from tests.support.processes import ADMIN_TOKEN, Server, bearer, wait_until
from tests.support.readings import (
    add_master,
    add_token,
    created,
    flat_spectra,
    inspection,
    problem,
)
from tests.support.station import GreyInstrument, station_in_process

BODY = json.dumps(inspection()).encode()


def add_spectral_master(api):
    add_master(api, reading=flat_spectra(18.4))


def head(length, *more):
    lines = (
        "POST /api/v1/inspections HTTP/1.1",
        "Host: localhost",
        f"Authorization: Bearer {ADMIN_TOKEN}",
        "Content-Type: application/json",
        f"Content-Length: {length}",
        *more,
    )
    return "\r\n".join([*lines, "", ""]).encode()


@contextmanager
def connected(server, first_bytes):
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        connection.sendall(first_bytes)
        yield connection


def status_on(connection):
    with HTTPResponse(connection) as answer:
        answer.begin()
        assert json.loads(answer.read())
        return answer.status


def assert_only_asked_to_retry(load, status):
    assert set(load.statuses) == {status}
    assert all(int(answer.headers["Retry-After"]) > 0 for answer in load.refusals)


@pytest.mark.long
def test_kill_9_under_load(database_url, tmp_path, paintqc):
    with Server(tmp_path, database_url) as server, server.client() as api:
        add_spectral_master(api)
        with Load(server.client, clients=8) as load:
            for _ in range(2):
                load.wait_for_more()
                server.kill()
                server.start()
            load.wait_for_more()
        assert load.broken
        assert not load.refusals
        load.assert_each_is_stored_once(api)
        announced = [data["id"] for data in events(api, "inspection.recorded")]
        assert announced == sorted(load.acknowledged.values())
    assert paintqc("verify", "--database-url", database_url).status == 0


@pytest.mark.long
def test_postgresql_restarts_under_load(tmp_path):
    with (
        Postgres() as postgres,
        Server(tmp_path, url := postgres.create_database()) as server,
        server.client() as api,
        station_in_process(server.url, tmp_path / "spool", GreyInstrument(18.4)) as station,
    ):
        add_spectral_master(api)
        station.wait_until_drained()
        wait_until(lambda: "GREY" in station.get("/choices").text, "the station's catalogue")
        with Load(server.client, pause_s=0.02) as load:
            load.wait_for_more()
            postgres.stop()
            wait_until(lambda: len(load.refusals) >= 8)
            for probe in ("health", "ready"):
                problem(api.get(f"{server.url}/{probe}"), 503)
            assert station.measure(batch="SPOOLED")["provisional"]
            server.wait_for(lambda: "Could not update shift" in server.output, "a worker to fail")
            postgres.start()
            load.wait_for_more()
        station.wait_until_drained()
        assert_only_asked_to_retry(load, 503)
        load.assert_each_is_stored_once(api)
        assert len(api.get("/inspections?batch=SPOOLED").json()["items"]) == 1

        with closing(Database(url)) as database:

            def counted():
                with database.read() as connection:
                    return sum(row.inspections for row in connection.execute(shift_counts.select()))

            wait_until(lambda: counted() == len(load.acknowledged) + 1, "the worker to catch up")
            # A restart while all is quiet costs not even one failure.
            postgres.stop()
            postgres.start()
            assert counted() == len(load.acknowledged) + 1


@pytest.mark.long
def test_the_servers_disk_fills_up(tmp_path, paintqc):
    with SmallDisk(tmp_path / "disk") as disk:
        url = f"sqlite:///{disk.folder / 'paintqc.db'}"
        with Server(tmp_path, url) as server, server.client() as api:
            add_spectral_master(api)
            with Load(server.client, clients=2, pause_s=0.05) as load:
                load.wait_for_more(5)
                disk.fill(server.process)
                wait_until(lambda: len(load.refusals) >= 8)
                assert set(load.acknowledged.items()) <= set(stored_parts(api))
                if disk.is_mounted:
                    assert "disk is full" in problem(api.get(f"{server.url}/ready"), 503)
                    assert (
                        paintqc("backup", disk.folder / "b.db", "--database-url", url).status == 2
                    )
                    assert not list(disk.folder.glob("b.db*"))
                disk.make_room(server.process)
                load.wait_for_more(5)
            assert_only_asked_to_retry(load, 503)
            load.assert_each_is_stored_once(api)
            assert api.get(f"{server.url}/ready").status_code == 200
        assert paintqc("backup", "after.db", "--database-url", url).status == 0


@pytest.mark.long
def test_32_clients_are_served_but_a_flood_is_refused_while_stations_go_on(tmp_path, sqlite_url):
    with Server(tmp_path, sqlite_url, request_timeout_s=300) as server, server.client() as api:
        add_spectral_master(api)
        station = bearer(add_token(api, "station"))
        with Load(lambda: nullcontext(api), clients=32) as load:
            load.wait_for_more(100)
        assert not load.refusals
        load.assert_each_is_stored_once(api)

        # While the bodies are held back, the flood cannot drain, however fast the machine.
        with ExitStack() as stack:
            flood = [stack.enter_context(connected(server, head(len(BODY)))) for _ in range(150)]
            server.wait_for(lambda: server.output.count('"status": 429') >= 86, "refusals")
            refusal = api.post("/inspections", json=inspection())
            problem(refusal, 429)
            assert refusal.headers["Retry-After"] == "1"
            for _ in range(5):
                created(api.post("/inspections", json=inspection(), headers=station))
            for connection in flood:
                with suppress(ConnectionError):
                    connection.sendall(BODY)
            assert Counter(map(status_on, flood)) == {201: 64, 429: 86}
        assert len(stored_parts(api)) == len(load.acknowledged) + 5 + 64


@pytest.fixture(scope="module")
def impatient(tmp_path_factory):
    folder = tmp_path_factory.mktemp("impatient")
    with Server(folder, f"sqlite:///{folder / 'paintqc.db'}", request_timeout_s=2) as server:
        yield server


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (head(len(BODY))[:40], 408),
        (head(len(BODY)) + BODY[:10], 408),
        (head(MAX_BODY_BYTES + 1), 413),
        (head(0, "Padding: " + "x" * 70_000)[:-4], 431),
    ],
    ids=["slow headers", "slow body", "large body", "large headers"],
)
def test_a_slow_or_oversized_request_is_refused(impatient, sent, status):
    with connected(impatient, sent) as connection:
        assert status_on(connection) == status
    with impatient.client() as api:
        assert not stored_parts(api)


def test_a_trickle_does_not_buy_time(impatient):
    with connected(impatient, head(10_000, "X-Request-ID: trickle")) as connection:
        for _ in range(600):
            if select([connection], [], [], 0.1)[0]:
                break
            with suppress(ConnectionError):
                connection.sendall(b" ")
        else:
            pytest.fail("The server was still listening after a minute.")
    line = impatient.wait_for(lambda: re.search(".*trickle.*\n", impatient.output), "its line")
    assert json.loads(line[0])["status"] == 408


def test_a_silent_connection_is_closed_but_a_long_poll_is_not(impatient):
    with connected(impatient, b"") as silent, impatient.client() as api:
        assert api.get("/events?wait=3").status_code == 200
        assert silent.recv(1) == b""


def test_shutdown_finishes_the_request_under_way(tmp_path, sqlite_url, sqlite_api):
    add_master(sqlite_api)
    with (
        Server(tmp_path, sqlite_url) as server,
        connected(server, head(len(BODY), "Expect: 100-continue")) as connection,
    ):
        assert b"100 Continue" in connection.recv(100)
        server.process.terminate()
        server.wait_for(lambda: "Waiting for connections" in server.output, "shutdown to begin")
        with pytest.raises(httpx.ConnectError):
            httpx.get(f"{server.url}/ready")
        connection.sendall(BODY)
        assert status_on(connection) == 201
        server.process.wait(timeout=60)
        assert "shutdown complete" in server.output
    assert len(stored_parts(sqlite_api)) == 1
