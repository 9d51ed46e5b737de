"""Browser sessions. They live in the database, so they hold, and end, on every server."""

import secrets
from datetime import timedelta

from pydantic import Field
from sqlalchemy import Connection, bindparam, select

from app.core.schema import utc_now
from app.core.settings import EnvironmentSettings
from app.foundation.access.roles import ACCOUNT_PREFIX, Caller, Role
from app.foundation.access.tables import accounts, sessions
from app.foundation.access.tokens import hash_secret

SESSION_COOKIE = "paintqc_session"
_HOURS_IN_A_YEAR = 365 * 24

_LIVE_BY_HASH = (
    select(accounts.c.name, accounts.c.role)
    .join_from(sessions, accounts)
    .where(
        sessions.c.secret_hash == bindparam("hash"),
        sessions.c.expires_at > bindparam("now"),
        ~accounts.c.disabled,
    )
)


class SessionSettings(EnvironmentSettings):
    session_hours: float = Field(12, gt=0, le=_HOURS_IN_A_YEAR)
    # Wall screens sign in as read-only, and nobody wants to climb up to one every shift.
    read_only_session_hours: float = Field(30 * 24, gt=0, le=_HOURS_IN_A_YEAR)
    secure_cookies: bool = False

    def lifetime(self, role: str) -> timedelta:
        read_only = role == Role.READ_ONLY
        return timedelta(hours=self.read_only_session_hours if read_only else self.session_hours)


def start_session(connection: Connection, account_id: int, lifetime: timedelta) -> str:
    """Return the secret for the cookie; only its hash is stored."""
    secret, now = secrets.token_urlsafe(32), utc_now()
    connection.execute(sessions.delete().where(sessions.c.expires_at <= now))
    connection.execute(
        sessions.insert(),
        {
            "secret_hash": hash_secret(secret),
            "account_id": account_id,
            "expires_at": now + lifetime,
        },
    )
    return secret


def find_signed_in(connection: Connection, secret: str) -> Caller | None:
    row = connection.execute(_LIVE_BY_HASH, {"hash": hash_secret(secret), "now": utc_now()}).first()
    return Caller(ACCOUNT_PREFIX + row.name, Role(row.role)) if row else None


def end_session(connection: Connection, secret: str) -> None:
    connection.execute(sessions.delete().where(sessions.c.secret_hash == hash_secret(secret)))


def end_sessions_of(connection: Connection, account_id: int) -> None:
    connection.execute(sessions.delete().where(sessions.c.account_id == account_id))
