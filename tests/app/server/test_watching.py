"""Readiness, metrics and the log."""

import json
import logging
import re
from contextlib import closing

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from app.core.settings import Settings
from app.foundation.database.database import Database
from app.server.application import create_app
from app.server.logs import LogFormatter
from tests.support.bodies import void
from tests.support.processes import ADMIN_TOKEN, Server, bearer, wait_until
from tests.support.readings import add_master, add_token, grey_off_by, inspect, problem

ROOT = "http://localhost"


def samples(answer):
    families = text_string_to_metric_families(answer.raise_for_status().text)
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in families
        for sample in family.samples
    }


def test_a_server_is_not_ready_once_another_release_has_migrated(api):
    assert api.get(f"{ROOT}/ready", headers={"Authorization": ""}).status_code == 200
    with api.app.state.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    assert "another release" in problem(api.get(f"{ROOT}/ready"), 503)
    assert api.get(f"{ROOT}/health").status_code == 200


def test_a_read_only_postgresql_is_unavailable_not_broken(postgres):
    server = create_app(Settings(database_url=postgres.create_database(), admin_token=ADMIN_TOKEN))
    with TestClient(server, headers=bearer()) as client:
        database = server.state.database
        with database.write() as connection:
            connection.exec_driver_sql(
                f"ALTER DATABASE {database.url.database} SET default_transaction_read_only = on"
            )
        database.close()
        assert "read-only" in problem(client.get("/ready"), 503)
        problem(client.post("/api/v1/tokens", json={"name": "a", "role": "station"}), 503)


def test_metrics_count_requests_by_route_and_show_the_plant(api):
    add_master(api)
    for off_by in (0, 0, 5):
        inspect(api, grey_off_by(off_by))
    void(api, inspect(api))
    for path in ("/inspections/1", "/inspections/2", "/inspections/99", "/no/such/path"):
        api.get(path)
    beat = {"station": "line-1", "clock": "2026-03-02T06:00:00Z", "waiting": 7}
    api.post("/stations/heartbeats", json=beat).raise_for_status()

    problem(api.get(f"{ROOT}/metrics", headers={"Authorization": ""}), 401)
    found = samples(api.get(f"{ROOT}/metrics", headers=bearer(add_token(api, "read-only"))))
    [one] = {key[2] for key in found if key[0].endswith("_total") and key[2].endswith("id}")}
    assert found["paintqc_http_requests_total", "GET", one, "200"] == 2
    assert found["paintqc_http_requests_total", "GET", one, "404"] == 1
    assert found["paintqc_http_requests_total", "GET", "other", "404"] == 1
    assert found["paintqc_http_request_duration_seconds_count", "POST", "/api/v1/inspections"] == 4
    assert [found["paintqc_inspections", v] for v in ("pass", "fail", "invalid")] == [2, 1, 0]
    assert found["paintqc_station_backlog", "line-1"] == 7
    assert found["paintqc_station_online", "line-1"] == 1


def test_metrics_show_a_channels_backlog(sqlite_api):
    with sqlite_api.app.state.database.write() as connection:
        connection.exec_driver_sql(
            "INSERT INTO channels (transport, name, kinds, paused, revision, changed_at, position,"
            f" cursor_id) VALUES ('webhook', 'mes', '[]', 1, 1, '2026-01-01', 0, '{'a' * 32}')"
        )
    add_master(sqlite_api)
    found = samples(sqlite_api.get(f"{ROOT}/metrics"))
    assert found["paintqc_channel_backlog", "mes", "webhook"] == 1
    assert found["paintqc_channel_state", "mes", "paused", "webhook"] == 1
    assert found["paintqc_channel_state", "mes", "ok", "webhook"] == 0


def test_metrics_are_the_sum_of_all_workers(tmp_path, sqlite_url):
    key, sent = ("paintqc_http_requests_total", "GET", "/api/v1/masters", "200"), 30
    with Server(tmp_path, sqlite_url, workers=2) as server, server.client() as api:
        try:
            server.wait_for(lambda: server.output.count("startup complete") == 2, "both workers")
            api.headers["Connection"] = "close"
            for _ in range(sent):
                api.get("/masters").raise_for_status()
            wait_until(lambda: server.output.count("/api/v1/masters") == sent)
            assert {samples(api.get(f"{server.url}/metrics"))[key] for _ in range(10)} == {sent}
        finally:
            server.process.terminate()
            server.process.wait(timeout=90)


def test_the_log_is_json_with_request_ids_and_without_secrets(tmp_path, postgres):
    url = postgres.create_database().replace("paintqc@", "paintqc:the-database-password@")
    with Server(tmp_path, url) as server, server.client() as api:
        token = add_token(api, "station")
        given = api.get(
            f"/masters?key={token}",
            headers={"X-Request-ID": "mes-41", "Cookie": "paintqc_session=a-cookie-secret"},
        )
        made = api.get(f"/masters/{token}", headers={"X-Request-ID": 'not "usable"'})
        with closing(Database(url)) as database, database.write() as connection:
            connection.exec_driver_sql("ALTER TABLE tokens ADD CHECK (name <> 'a-parameter')")
        crash = api.post("/tokens", json={"name": "a-parameter", "role": "station"})
        server.wait_for(lambda: '"exception"' in server.output, "the crash to be logged")

    problem(crash, 500)
    assert given.headers["X-Request-ID"] == "mes-41"
    assert re.fullmatch("[0-9a-f]{16}", made.headers["X-Request-ID"])
    lines = [json.loads(line) for line in server.output.splitlines()]
    assert all({"time", "level", "logger", "message"} <= set(line) for line in lines)
    [line] = [line for line in lines if line.get("request_id") == "mes-41"]
    assert (line["method"], line["path"], line["client"]) == ("GET", "/api/v1/masters", "127.0.0.1")
    request, trace = [e for e in lines if e.get("request_id") == crash.headers["X-Request-ID"]]
    assert request["status"] == 500
    assert "CheckViolation" in trace["exception"]
    for secret in (token, ADMIN_TOKEN, "the-database-password", "a-cookie-secret"):
        assert secret not in server.output
    assert "a-parameter" not in server.output


@pytest.mark.parametrize("log_format", ["json", "text"])
def test_a_secret_in_a_librarys_message_is_hidden(log_format):
    formatter = LogFormatter(Settings(admin_token=ADMIN_TOKEN, log_format=log_format))
    message = f"No mqtt://me:pass@word@broker/ for {ADMIN_TOKEN} or whsec_{'A' * 32}"
    line = formatter.format(logging.makeLogRecord({"msg": message, "levelname": "ERROR"}))
    assert "No mqtt://[hidden]@broker/ for [hidden] or [hidden]" in line
