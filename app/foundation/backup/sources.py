"""What is copied: a database as it stood at one moment."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection
from sqlalchemy.exc import DatabaseError

from app.core.errors import BadInput
from app.foundation.backup.contents import Checksums, Contents, Progress
from app.foundation.database.database import Database
from app.foundation.database.migrate import usable_revision
from app.foundation.database.sqlite_files import sqlite_snapshot


@dataclass(frozen=True)
class Source:
    contents: Contents
    revision: str
    checksums: Checksums


def name_of(database: Database) -> str:
    """Fit to print: no password, in any of its places."""
    url = database.url
    port = f":{url.port}" if url.port else ""
    return str(database.sqlite_path or f"postgresql://{url.host or ''}{port}/{url.database or ''}")


@contextmanager
def file_source(path: Path, progress: Progress) -> Iterator[Source]:
    if not path.is_file():
        raise BadInput(f"There is no database or backup at {path}.")
    with ExitStack() as reading:
        try:
            source = _read(reading.enter_context(sqlite_snapshot(path)), str(path), progress)
        except (DatabaseError, ValueError, TypeError) as error:
            cause = getattr(error, "orig", error)
            raise BadInput(f"{path} is damaged, or is not paintqc's: {cause}.") from error
        yield source


@contextmanager
def database_source(database: Database, progress: Progress) -> Iterator[Source]:
    if database.sqlite_path:
        with file_source(database.sqlite_path, progress) as source:
            yield source
        return
    with database.read() as connection:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        allow_long_work(connection)
        yield _read(connection, name_of(database), progress)


def allow_long_work(connection: Connection) -> None:
    """Lift PostgreSQL's time limits for this transaction, and have it print floats in full."""
    connection.exec_driver_sql(
        "SET LOCAL idle_in_transaction_session_timeout = 0;"
        "SET LOCAL statement_timeout = 0;"
        "SET LOCAL extra_float_digits = 3"
    )


def _read(connection: Connection, name: str, progress: Progress) -> Source:
    revision = usable_revision(connection)
    if revision is None:
        raise BadInput(f"{name} holds no paintqc tables.")
    contents = Contents(connection)
    return Source(contents, revision, contents.checksums("Reading", progress))
