"""Limits on guessing passwords, counted in the database so that they hold across servers."""

import math
from datetime import timedelta

from sqlalchemy import Connection, select

from app.core.errors import PaintQCError
from app.core.schema import utc_now
from app.foundation.access.tables import sign_in_attempts
from app.foundation.access.tokens import hash_secret
from app.foundation.database.database import Database

WINDOW = timedelta(minutes=15)
# The first is the tightest, so that one machine cannot lock a colleague out of all the others.
PER_NAME_AND_ADDRESS, PER_NAME, PER_ADDRESS = 5, 20, 50

_attempts = sign_in_attempts.c


class TooManyAttempts(PaintQCError):
    status, kind, title = 429, "too-many-attempts", "Too many attempts"

    def __init__(self, wait: timedelta) -> None:
        seconds = math.ceil(wait.total_seconds())
        super().__init__(f"Too many wrong passwords. Try again in {math.ceil(seconds / 60)} min.")
        self.headers = {"Retry-After": str(seconds)}


def count_attempt(database: Database, name: str, address: str) -> None:
    """Count before the password is checked, or simultaneous guesses would all get through."""
    # Hashed, because people type their password into the name field.
    name_hash = hash_secret(name)
    # A refused flood never queues for the write lock.
    with database.read() as connection:
        _refuse_if_spent(connection, name_hash, address)
    with database.write() as connection:
        _refuse_if_spent(connection, name_hash, address)
        now = utc_now()
        connection.execute(sign_in_attempts.delete().where(_attempts.at <= now - WINDOW))
        connection.execute(
            sign_in_attempts.insert(), {"name_hash": name_hash, "address": address, "at": now}
        )


def forget_attempts(connection: Connection, name: str, address: str | None = None) -> None:
    statement = sign_in_attempts.delete().where(_attempts.name_hash == hash_secret(name))
    if address is not None:
        statement = statement.where(_attempts.address == address)
    connection.execute(statement)


def _refuse_if_spent(connection: Connection, name_hash: str, address: str) -> None:
    since = utc_now() - WINDOW
    recent = select(_attempts.at).where(_attempts.at > since).order_by(_attempts.at.desc())
    same_name, same_address = _attempts.name_hash == name_hash, _attempts.address == address
    for condition, allowed in (
        (same_name & same_address, PER_NAME_AND_ADDRESS),
        (same_name, PER_NAME),
        (same_address, PER_ADDRESS),
    ):
        if oldest := connection.scalar(recent.where(condition).offset(allowed - 1).limit(1)):
            raise TooManyAttempts(oldest - since)
