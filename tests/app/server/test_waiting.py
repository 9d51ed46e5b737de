"""Neither side waits for one that has gone: a frozen database, or a caller who hung up."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import uvicorn
from fastapi.testclient import TestClient

from app.core.settings import Settings
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.serving import listen
from app.foundation.database import frozen
from app.foundation.database.database import Database
from app.server.application import create_app
from app.server.protocol import ImpatientProtocol
from tests.support.postgres import Postgres
from tests.support.processes import ADMIN_TOKEN, bearer, wait_until
from tests.support.readings import add_master, created, inspection, problem


def test_a_frozen_postgresql_gives_503_and_a_slow_one_is_waited_for(monkeypatch):
    monkeypatch.setattr(frozen, "_SILENCE_S", 0.2)
    monkeypatch.setattr(frozen, "_PROBE_S", 2)
    with Postgres() as postgres, closing(Database(url := postgres.create_database())) as database:
        with database.read() as connection:
            assert connection.exec_driver_sql("SELECT 7, pg_sleep(0.7)").scalar() == 7
        server = create_app(Settings(database_url=url, admin_token=ADMIN_TOKEN))
        with TestClient(server, "http://testserver/api/v1", headers=bearer()) as api:
            add_master(api)
            # Two open connections for the two requests, whatever the workers have taken.
            with server.state.database.read(), server.state.database.read():
                pass

            def record():
                return api.post("/inspections", json=inspection(), headers={"Idempotency-Key": "1"})

            with ThreadPoolExecutor() as pool, postgres.frozen():
                for asked in [pool.submit(record), pool.submit(api.get, "/bodies/VIN1/release")]:
                    problem(asked.result(timeout=60), 503)
            assert created(record())["id"] == 1


@pytest.mark.parametrize(("method", "finishes"), [("GET", False), ("POST", True)])
def test_a_get_stops_when_its_caller_has_gone(sqlite_url, method, finishes):
    app = create_app(Settings(database_url=sqlite_url, admin_token=ADMIN_TOKEN))
    began, hung_up, ended, statements = threading.Event(), threading.Event(), threading.Event(), []

    def long_work(database: TheDatabase):
        began.set()
        try:
            hung_up.wait(60)
            with database.read() as connection:
                statements.append(connection.exec_driver_sql("SELECT 1").scalar())
        finally:
            ended.set()

    app.add_api_route("/long", long_work, methods=[method])
    server = uvicorn.Server(uvicorn.Config(app, http=ImpatientProtocol, log_config=None))
    with listen("127.0.0.1", 0) as listener, ThreadPoolExecutor() as pool:
        address = listener.getsockname()
        pool.submit(server.run, [listener])
        try:
            with socket.create_connection(address) as caller:
                caller.sendall(f"{method} /long HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
                assert began.wait(60)
            wait_until(lambda: not server.server_state.connections, "the connection to close")
            hung_up.set()
            assert ended.wait(60)
        finally:
            server.should_exit = True
    assert bool(statements) == finishes
