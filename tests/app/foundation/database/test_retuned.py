"""PostgreSQL as a plant's database administrator may have left it."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime
from itertools import cycle

import psycopg
import pytest
from sqlalchemy import text

from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.foundation.database.tuning import postgresql_findings
from app.mes.channels.lease import lease_on
from tests.support.load import Load
from tests.support.pgbouncer import pgbouncer
from tests.support.postgres import Postgres
from tests.support.processes import Server, free_port
from tests.support.readings import add_master


@pytest.fixture(scope="module")
def pooled(postgres):
    with pgbouncer(postgres) as through_pooler:
        yield through_pooler


@pytest.fixture(scope="module")
def hasty_postgres():
    """It writes commits out only every ten seconds, so a crash is sure to lose some."""
    with Postgres(synchronous_commit="off", wal_writer_delay="10s") as cluster:
        yield cluster


@pytest.mark.long
@pytest.mark.parametrize(
    ("isolation", "with_pooler"),
    [
        ("read uncommitted", False),
        ("read committed", True),
        ("repeatable read", False),
        ("serializable", False),
        ("serializable", True),
    ],
)
def test_two_servers_answer_every_post_and_a_crash_loses_none(
    hasty_postgres, tmp_path, isolation, with_pooler
):
    url = hasty_postgres.create_database(default_transaction_isolation=isolation)
    with ExitStack() as running:
        if with_pooler:
            url = running.enter_context(pgbouncer(hasty_postgres))(url)
        servers = [running.enter_context(Server(tmp_path, url)) for _ in range(2)]
        api = running.enter_context(servers[0].client())
        add_master(api)
        in_turn = cycle(servers)
        with Load(lambda: next(in_turn).client(), clients=8) as load:
            load.wait_for_more(160)
        hasty_postgres.stop()
        hasty_postgres.start()
        assert (load.statuses, load.broken) == ({}, 0)
        servers[0].wait_for(lambda: api.get("/masters").is_success, "the database")
        load.assert_each_is_stored_once(api)


def first_value(connection, query):
    return connection.execute(text(query)).scalar()


@pytest.mark.parametrize(
    ("default", "ours"), [("off", "on"), ("local", "local"), ("remote_apply", "remote_apply")]
)
def test_a_commit_is_made_durable_and_never_weaker(postgres, default, ours):
    url = postgres.create_database(synchronous_commit=default)
    with closing(Database(url)) as database, database.write() as connection:
        assert first_value(connection, "SHOW synchronous_commit") == ours


def test_statements_are_prepared_only_without_a_pooler(postgres, pooled):
    url, prepared = postgres.create_database(), []
    for route in (url, pooled(url)):
        with closing(Database(route)) as database, database.read() as connection:
            query = "SELECT count(*) FROM pg_prepared_statements"
            prepared.append([first_value(connection, query) for _ in range(10)][-1])
    assert prepared == [1, 0]


def test_times_and_numbers_come_back_whole(postgres, pooled):
    url = postgres.create_database(DateStyle="German", TimeZone="Asia/Tokyo", extra_float_digits=0)
    for route in (url, pooled(url)):
        with closing(Database(route)) as database:
            for _ in range(5):
                with database.read() as connection:
                    moment = first_value(connection, "SELECT timestamptz '2026-03-04 05:06Z'")
                assert moment == datetime(2026, 3, 4, 5, 6, tzinfo=UTC)
    with closing(Database(url)) as database, database.read() as connection:
        assert first_value(connection, "SELECT 0.1::float8 + 0.2::float8") == 0.1 + 0.2


def test_no_look_up_waits_for_the_compiler(postgres, pooled):
    url = postgres.create_database(jit="on")
    with closing(Database(url)) as database, database.read() as connection:
        assert first_value(connection, "SHOW jit") == "off"
    with closing(Database(pooled(url))) as database, database.write() as connection:
        assert first_value(connection, "SHOW jit") == "off"


def test_a_short_statement_timeout_does_not_end_a_write(postgres):
    url = postgres.create_database(statement_timeout="500ms")
    with closing(Database(url)) as database, database.write() as connection:
        assert first_value(connection, "SELECT 1 FROM pg_sleep(0.6)") == 1


@pytest.mark.parametrize("isolation", ["read committed", "repeatable read"])
def test_a_lease_does_not_hold_up_reindexing(postgres, isolation):
    url = postgres.create_database(default_transaction_isolation=isolation)
    with closing(Database(url)) as database, psycopg.connect(url, autocommit=True) as admin:
        admin.execute("CREATE TABLE theirs (id int PRIMARY KEY); SET lock_timeout = '5s'")
        lease, rival = lease_on(database, "mqtt"), lease_on(database, "mqtt")
        for _ in range(8):
            assert lease.keep()
            admin.execute("REINDEX TABLE CONCURRENTLY theirs")
        assert not rival.keep()
        lease.release()


def test_a_server_refuses_what_it_cannot_overrule(postgres, pooled, paintqc, monkeypatch):
    monkeypatch.setattr("app.server.logs.configure_logging", lambda _settings: None)
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as admin:
        admin.execute("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    for url, cause in [
        (postgres.create_database(default_transaction_read_only="on"), "read_only=on"),
        (pooled(postgres.create_database(extra_float_digits=0)), "extra_float_digits"),
        (postgres.url("latin"), "LATIN1"),
    ]:
        monkeypatch.setenv("PAINTQC_DATABASE_URL", url)
        done = paintqc("serve", "--port", free_port())
        assert (done.status, cause in done.err) == (2, True), done.err

    with closing(Database(postgres.url("latin"))) as in_use:
        migrate(in_use)
        with in_use.read() as connection:
            assert [f.level for f in postgresql_findings(connection) if "LATIN1" in f.detail] == [
                "warning"
            ]
