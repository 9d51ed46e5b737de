"""Transactions. Writers take turns, across threads, processes and servers.

One writer at a time makes ids and event positions follow commit order, lets a transaction read
and then write without a race, and rules out a write/checkpoint race in SQLite before 3.51.3.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import Connection, event
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from app.core.errors import BadInput, Unavailable
from app.foundation.database.callers import stop_if_caller_has_gone
from app.foundation.database.engines import parse_url, postgresql_engine, sqlite_engine

# The database is away, full or busy: no fault of the request, which may be sent again.
OUTAGES = (OperationalError, InterfaceError, PoolTimeout)

_WRITE_WAIT_S = 30
_BUSY = "The database is busy with a long write; try again."
_ADVISORY_LOCK = int.from_bytes(b"paintqc")
_BEGIN_POSTGRESQL_WRITE = (
    # A server that hangs while it holds the lock must not stop the others for good.
    "SET LOCAL idle_in_transaction_session_timeout = '60s';"
    f"SET LOCAL lock_timeout = '{_WRITE_WAIT_S}s';"
    "SET LOCAL statement_timeout = 0;"
    "SET LOCAL jit = off;"
    # Every other value waits for the disk, and some for a standby as well.
    "SELECT CASE current_setting('synchronous_commit') WHEN 'off'"
    " THEN set_config('synchronous_commit', 'on', true) END,"
    f" pg_advisory_xact_lock({_ADVISORY_LOCK})"
)

_first_steps: ContextVar[tuple[Callable[[Connection], None], ...]] = ContextVar(
    "first_steps", default=()
)


@contextmanager
def beginning_writes_with(step: Callable[[Connection], None]) -> Iterator[None]:
    """Run `step` first in each write that this block begins. It may raise, to refuse the write."""
    before = _first_steps.set((*_first_steps.get(), step))
    try:
        yield
    finally:
        _first_steps.reset(before)


class Database:
    def __init__(self, url: str) -> None:
        self.url = parse_url(url)
        self.sqlite_path = Path(self.url.database or "") if self.is_sqlite else None
        if self.sqlite_path and not self.sqlite_path.parent.is_dir():
            raise BadInput(f"The database's folder {self.sqlite_path.parent} does not exist.")
        self.engine = sqlite_engine(self.url) if self.is_sqlite else postgresql_engine(self.url)
        event.listen(self.engine, "do_execute", stop_if_caller_has_gone)
        self._turn = threading.Lock()
        self._file_lock = FileLock(f"{self.sqlite_path}.lock") if self.is_sqlite else None
        self._in_wal_mode = False
        self._commit_listeners: set[Callable[[], None]] = set()

    @property
    def is_sqlite(self) -> bool:
        return self.url.get_backend_name() == "sqlite"

    def read(self) -> AbstractContextManager[Connection]:
        """A connection on which each statement sees all that is committed."""
        return self.engine.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """The only running write transaction, durably committed when the block ends."""
        if not self._turn.acquire(timeout=_WRITE_WAIT_S):
            raise Unavailable(_BUSY)
        try:
            with self._other_processes_excluded(), self.engine.begin() as connection:
                self._begin_write(connection)
                for step in _first_steps.get():
                    step(connection)
                yield connection
        finally:
            self._turn.release()
        for listener in self._commit_listeners.copy():
            listener()

    @contextmanager
    def calling_after_commits(self, listener: Callable[[], None]) -> Iterator[None]:
        """Call back after each `write` of this object. The listener must not block or raise."""
        self._commit_listeners.add(listener)
        try:
            yield
        finally:
            self._commit_listeners.discard(listener)

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _other_processes_excluded(self) -> Iterator[None]:
        if self._file_lock is None:
            yield
            return
        try:
            held = self._file_lock.acquire(timeout=_WRITE_WAIT_S, poll_interval=0.002)
        except Timeout:
            raise Unavailable(_BUSY) from None
        with held:
            yield

    def _begin_write(self, connection: Connection) -> None:
        if not self.is_sqlite:
            connection.exec_driver_sql(_BEGIN_POSTGRESQL_WRITE)
            return
        if not self._in_wal_mode:
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")
            self._in_wal_mode = True
        connection.exec_driver_sql("BEGIN IMMEDIATE")
