"""From a name and password to a session."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import Connection, select

from app.core.errors import Forbidden
from app.core.schema import Model, utc_now
from app.foundation.access.accounts import AccountName
from app.foundation.access.audit import record_change
from app.foundation.access.passwords import password_matches
from app.foundation.access.roles import ACCOUNT_PREFIX
from app.foundation.access.sessions import SessionSettings, start_session
from app.foundation.access.tables import accounts
from app.foundation.access.throttle import count_attempt, forget_attempts
from app.foundation.database.database import Database


class Credentials(Model):
    name: AccountName
    password: str


@dataclass(frozen=True)
class Session:
    secret: str
    lifetime: timedelta


class WrongCredentials(Forbidden):
    def __init__(self) -> None:
        super().__init__("The name or password is wrong, or the account is disabled.")


def sign_in(
    database: Database, credentials: Credentials, address: str, settings: SessionSettings
) -> Session:
    count_attempt(database, credentials.name, address)
    by_name = select(accounts).where(accounts.c.name == credentials.name)
    with database.read() as connection:
        account = connection.execute(by_name).first()
    matches = password_matches(account.password_hash if account else None, credentials.password)
    if account is None:
        raise WrongCredentials
    with database.write() as connection:
        # The account may have been changed while its password was being checked.
        current = connection.execute(by_name).one()
        if matches and not current.disabled and current.password_hash == account.password_hash:
            forget_attempts(connection, account.name, address)
            lifetime = settings.lifetime(current.role)
            return admit(connection, account.id, account.name, address, lifetime)
        who, detail = ACCOUNT_PREFIX + account.name, {"address": address}
        record_change(connection, "sign-in page", "account.sign-in-refused", who, detail)
    raise WrongCredentials


def admit(
    connection: Connection, account_id: int, name: str, address: str, lifetime: timedelta
) -> Session:
    """Start a session for someone who has proved who they are."""
    actor = ACCOUNT_PREFIX + name
    connection.execute(accounts.update().filter_by(id=account_id), {"last_signed_in_at": utc_now()})
    record_change(connection, actor, "account.signed-in", actor, {"address": address})
    return Session(start_session(connection, account_id, lifetime), lifetime)
