"""SQLAlchemy engines set up so that a commit is durable."""

import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DisconnectionError
from sqlalchemy.pool import ConnectionPoolEntry

from app.core.errors import BadInput

_URL_HELP = "The database URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME."
APPLICATION_NAME = "paintqc"
# Parameters hold secrets, and errors end up in the log.
_OPTIONS = {"pool_size": 8, "max_overflow": 16, "pool_timeout": 10, "hide_parameters": True}
_POSTGRESQL_CONNECTION = {
    "application_name": APPLICATION_NAME,
    "client_encoding": "utf8",
    "connect_timeout": 5,
    # A database host that vanishes is given up after half a minute, not after hours.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 4,
    "tcp_user_timeout": 30_000,
}
# psycopg reads no other style of date. A pooler carries these over from one backend to the next.
_POSTGRESQL_SESSION = "SET DateStyle = ISO; SET TimeZone = UTC"
_SQLITE_PRAGMAS = (
    # An inspection is about 3 KB: the default 4 KB page would hold only one.
    "page_size=16384",
    "synchronous=FULL",
    "foreign_keys=ON",
)


def parse_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise BadInput(_URL_HELP) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite", database=str(Path(url.database).resolve()))
    raise BadInput(_URL_HELP)


def sqlite_engine(url: URL) -> Engine:
    # Without an isolation level the driver begins no transactions behind our back.
    engine = create_engine(url, connect_args={"isolation_level": None, "timeout": 30}, **_OPTIONS)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        for pragma in _SQLITE_PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    return engine


def postgresql_engine(url: URL) -> Engine:
    import psycopg

    from app.foundation.database.frozen import Watch

    # Under a stricter level a writer's snapshot would precede its turn. BEGIN carries the level.
    engine = create_engine(
        url, connect_args=_POSTGRESQL_CONNECTION, isolation_level="READ COMMITTED", **_OPTIONS
    )
    watch = Watch()

    @event.listens_for(engine, "do_connect")
    def connect(
        _dialect: object, _record: object, _arguments: object, parameters: dict[str, Any]
    ) -> psycopg.Connection[Any]:
        return watch.connect(parameters)

    @event.listens_for(engine, "connect")
    def configure(connection: psycopg.Connection[Any], record: ConnectionPoolEntry) -> None:
        connection.execute(_POSTGRESQL_SESSION)
        [(backend,)] = connection.execute("SELECT pg_backend_pid()")
        # A pooler greets us with a process id of its own making.
        record.info["pooled"] = backend != connection.info.backend_pid
        if record.info["pooled"]:
            # The next transaction may get another backend, which has prepared other statements.
            connection.prepare_threshold = None
        else:
            # On stale statistics, it would compile a look-up of 1 ms for 50 ms, every time.
            connection.execute("SET extra_float_digits = 3; SET jit = off")
        connection.commit()

    @event.listens_for(engine, "checkout")
    def replace_if_closed(connection: psycopg.Connection[Any], *_pooled: object) -> None:
        """Notice a restart without a ping's round trip: read its farewell, then the end."""
        try:
            connection.pgconn.consume_input()
            connection.pgconn.consume_input()
        except psycopg.OperationalError as error:
            raise DisconnectionError from error

    return engine


def is_pooled(connection: Connection) -> bool:
    return bool(connection.info.get("pooled"))
