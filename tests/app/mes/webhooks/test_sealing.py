import gzip
import sqlite3
from contextlib import closing

import pytest
import standardwebhooks

from tests.support.channels import health_when, server_with
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.readings import add_master
from tests.support.receiver import Receiver, add_webhook

KEY, NEXT_KEY = "0123456789abcdef" * 2, "fedcba9876543210" * 2
HEADER, QUERY = "Basic hush-header", "?key=hush-query"


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


def register(api, receiver):
    return add_webhook(api, receiver, url=receiver.url + QUERY, authorization=HEADER)["secret"]


def assert_delivers(api, receiver, secret):
    code = f"COLOUR-{len(api.get('/masters').json()['items'])}"
    add_master(api, code)
    health_when(api, "mes", backlog=0)
    arrival = receiver.arrivals[-1]
    assert standardwebhooks.Webhook(secret).verify(arrival.body, arrival.headers)["subject"] == code
    assert (arrival.headers["authorization"], arrival.path.endswith(QUERY)) == (HEADER, True)


def files_with_secrets(folder):
    return [
        path.name
        for path in folder.glob("*.db*")
        if any(word in path.read_bytes() for word in (b"whsec_", b"hush"))
    ]


def test_with_a_key_neither_database_nor_backup_holds_a_secret(
    database_url, receiver, paintqc, tmp_path
):
    with server_with(database_url, secret_key=KEY) as api:
        secret = register(api, receiver)
        api.post("/webhooks/mes/rotate", json={}).raise_for_status()
        api.patch("/webhooks/mes", json={"paused": False}).raise_for_status()
        assert_delivers(api, receiver, secret)
        assert paintqc("backup", "backup.db", "--database-url", database_url).status == 0
    assert files_with_secrets(tmp_path) == []


def test_plain_secrets_work_until_one_command_encrypts_them_and_the_key_can_change(
    database_url, receiver, paintqc, tmp_path, monkeypatch
):
    monkeypatch.setenv("PAINTQC_DATABASE_URL", database_url)
    with server_with(database_url) as api:
        secret = register(api, receiver)
        api.post("/webhooks/mes/rotate", json={}).raise_for_status()
    assert "Set PAINTQC_SECRET_KEY" in paintqc("secrets", "encrypt").err
    with server_with(database_url, secret_key=KEY) as api:
        assert_delivers(api, receiver, secret)
        paintqc("backup", "before.db")
        assert paintqc("secrets", "encrypt").status == 0
        paintqc("backup", "after.db")
        assert files_with_secrets(tmp_path) == ["before.db"]

    monkeypatch.setenv("PAINTQC_SECRET_KEY", f"{NEXT_KEY},{KEY}")
    assert paintqc("secrets", "encrypt").status == 0
    with server_with(database_url, secret_key=NEXT_KEY) as api:
        assert_delivers(api, receiver, secret)


@pytest.mark.parametrize("key", ["", NEXT_KEY])
def test_a_lost_key_costs_the_secrets_and_no_event(sqlite_url, receiver, paintqc, key):
    with server_with(sqlite_url, secret_key=KEY) as api:
        register(api, receiver)
    with server_with(sqlite_url, secret_key=key) as api:
        add_master(api)
        error = health_when(api, "mes", state="failing", backlog=1)["last_error"]
        assert "PAINTQC_SECRET_KEY" in error
        assert "rotate the secret" in error
        assert receiver.arrivals == []
        assert paintqc("secrets", "encrypt", "--database-url", sqlite_url).status == 2

        secret = api.post("/webhooks/mes/rotate", json={}).json()["secret"]
        api.patch("/webhooks/mes", json={"url": receiver.url + QUERY, "authorization": HEADER})
        assert_delivers(api, receiver, secret)
        assert receiver.arrivals[0].event["subject"] == "GREY"


def test_the_secrets_of_release_1_0_0_are_encrypted(paintqc, tmp_path, monkeypatch):
    released = PROJECT_ROOT / "tests/releases/1.0.0/paintqc.db.gz"
    (tmp_path / "paintqc.db").write_bytes(gzip.decompress(released.read_bytes()))
    assert files_with_secrets(tmp_path) == ["paintqc.db"]
    monkeypatch.setenv("PAINTQC_SECRET_KEY", paintqc("secrets", "new-key").out.strip())
    assert "mes" in paintqc("secrets", "encrypt").out
    assert "paintqc.db" not in files_with_secrets(tmp_path)
    with closing(sqlite3.connect(tmp_path / "paintqc.db")) as database:
        assert database.execute("SELECT name FROM webhooks").fetchall() == [("mes",)]


def test_a_guessable_key_is_refused(paintqc, monkeypatch):
    monkeypatch.setenv("PAINTQC_SECRET_KEY", "hush")
    assert "at least 32" in paintqc("secrets", "encrypt").err
