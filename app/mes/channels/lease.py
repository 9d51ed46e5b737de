"""The right to deliver, held by one process at a time.

A lease is a lock, not a row: keeping it writes nothing, a killed holder loses it at once, and no
two servers' clocks are ever compared.
"""

import time
import zlib
from contextlib import suppress
from typing import Protocol

from filelock import FileLock, Timeout
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from app.foundation.database.database import Database

LEASE_S = 15.0
_LOCK_CLASS = int.from_bytes(b"pqc")


class Lease(Protocol):
    @property
    def held(self) -> bool: ...

    def keep(self) -> bool:
        """Take the lease if it is free, or renew it. Call this well within LEASE_S."""

    def release(self) -> None: ...


def lease_on(database: Database, name: str) -> Lease:
    return _FileLease(database, name) if database.is_sqlite else _PostgresqlLease(database, name)


class _FileLease:
    def __init__(self, database: Database, name: str) -> None:
        self._lock = FileLock(f"{database.sqlite_path}.{name}.lock", thread_local=False)

    @property
    def held(self) -> bool:
        return self._lock.is_locked

    def keep(self) -> bool:
        if not self.held:
            with suppress(Timeout):
                self._lock.acquire(blocking=False)
        return self.held

    def release(self) -> None:
        self._lock.release(force=True)


class _PostgresqlLease:
    """A lock in an open transaction, which PostgreSQL ends if its holder falls silent.

    A session's lock would not survive a pooler that lends connections by the transaction.
    """

    def __init__(self, database: Database, name: str) -> None:
        self._database = database
        self._key = zlib.crc32(name.encode()) >> 1
        self._connection: Connection | None = None
        self._good_until = 0.0

    @property
    def held(self) -> bool:
        return time.monotonic() < self._good_until

    def keep(self) -> bool:
        asked_at = time.monotonic()
        try:
            if self._connection is None:
                self._connection = self._database.engine.connect()
                if not self._try_lock(self._connection):
                    self.release()
                    return False
            self._renew(self._connection)
        except SQLAlchemyError:
            self.release()
            raise
        self._good_until = asked_at + LEASE_S
        return True

    def release(self) -> None:
        self._good_until = 0.0
        connection, self._connection = self._connection, None
        if connection is not None:
            try:
                connection.rollback()
            except SQLAlchemyError:
                connection.invalidate()
            connection.close()

    def _renew(self, connection: Connection) -> None:
        # No query: its snapshot would stay open, and hold up VACUUM and REINDEX CONCURRENTLY.
        connection.exec_driver_sql(
            f"SET LOCAL idle_in_transaction_session_timeout = {round(LEASE_S * 1000)};"
            "SET LOCAL application_name = 'paintqc delivery lease'"
        )

    def _try_lock(self, connection: Connection) -> bool:
        self._renew(connection)
        lock = f"SELECT pg_try_advisory_xact_lock({_LOCK_CLASS}, {self._key})"
        return bool(connection.exec_driver_sql(lock).scalar_one())
