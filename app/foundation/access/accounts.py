"""People's accounts. Never deleted, so that a name in the audit trail stays theirs."""

import unicodedata
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, StrictBool
from sqlalchemy import Connection, select

from app.core.errors import Conflict, NotFound
from app.core.paging import IdPaging, Page, page_of
from app.core.schema import Code, Model, utc_now
from app.foundation.access.audit import record_change
from app.foundation.access.passwords import Password, hash_password
from app.foundation.access.roles import ACCOUNT_PREFIX, Role
from app.foundation.access.sessions import end_sessions_of
from app.foundation.access.tables import accounts
from app.foundation.access.throttle import forget_attempts
from app.foundation.database.database import Database

EXAMPLE_NAME = "day-shift"


def _folded(name: object) -> object:
    return unicodedata.normalize("NFKC", name).casefold() if isinstance(name, str) else name


AccountName = Annotated[Code, BeforeValidator(_folded)]
AccountRole = Literal["admin", "supervisor", "read-only"]


class NewAccount(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"name": EXAMPLE_NAME, "role": "supervisor", "password": "choose four other words"}
            ]
        }
    )

    name: AccountName
    role: AccountRole
    password: Password


class AccountChange(Model):
    """What is left out stays as it is."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"disabled": True}]})

    role: AccountRole | None = None
    password: Password | None = None
    disabled: StrictBool | None = None


class Account(Model):
    id: int
    name: str
    role: AccountRole
    disabled: bool
    created_at: datetime
    created_by: str
    last_signed_in_at: datetime | None = None
    issuer: str | None = Field(None, description="A company account's provider; null if local.")

    @property
    def actor(self) -> str:
        return ACCOUNT_PREFIX + self.name


_PUBLIC = select(*(accounts.c[name] for name in Account.model_fields))


def any_account_exists(connection: Connection) -> bool:
    return connection.execute(select(accounts.c.id).limit(1)).first() is not None


def get_account(connection: Connection, name: str) -> Account:
    row = connection.execute(_PUBLIC.where(accounts.c.name == name)).mappings().first()
    if row is None:
        raise NotFound(f"There is no account named {name}.")
    return Account(**row)


def list_accounts(connection: Connection, paging: IdPaging) -> Page[Account]:
    statement = _PUBLIC.where(accounts.c.id > (paging.after or 0)).order_by(accounts.c.id)
    rows = connection.execute(statement.limit(paging.limit + 1)).mappings()
    return page_of([Account(**row) for row in rows], paging.limit, lambda account: account.id)


def create_account(database: Database, new: NewAccount, actor: str) -> Account:
    row = {
        "name": new.name,
        "role": new.role,
        "password_hash": hash_password(new.password.get_secret_value()),
        "disabled": False,
        "created_at": utc_now(),
        "created_by": actor,
    }
    with database.write() as connection:
        if connection.execute(_PUBLIC.where(accounts.c.name == new.name)).first():
            raise Conflict(f"There is an account named {new.name} already.")
        connection.execute(accounts.insert(), row)
        account = get_account(connection, new.name)
        record_change(connection, actor, "account.created", account.actor, {"role": new.role})
    return account


def change_account(database: Database, name: str, change: AccountChange, actor: str) -> Account:
    """Any change signs the account out everywhere; a new password also lifts its throttle."""
    password_hash = hash_password(change.password.get_secret_value()) if change.password else None
    wanted = change.model_dump(include={"role", "disabled"}, exclude_none=True)
    with database.write() as connection:
        account = get_account(connection, name)
        values = {key: value for key, value in wanted.items() if value != getattr(account, key)}
        detail: dict[str, Any] = dict(values)
        if account.issuer and (password_hash or "role" in values):
            raise Conflict(f"{name} is a company account: its provider sets role and password.")
        if values:
            _keep_an_admin(connection, account)
        if password_hash:
            values["password_hash"], detail["password"] = password_hash, "changed"
            forget_attempts(connection, name)
        if values:
            connection.execute(accounts.update().where(accounts.c.id == account.id), values)
            end_sessions_of(connection, account.id)
            record_change(connection, actor, "account.changed", account.actor, detail)
        return get_account(connection, name)


def _keep_an_admin(connection: Connection, leaving: Account) -> None:
    # A local one, who can sign in while the company's provider is down.
    admins = select(accounts.c.id).filter_by(role=Role.ADMIN, disabled=False, issuer=None)
    if connection.execute(admins.limit(2)).scalars().all() == [leaving.id]:
        raise Conflict(f"{leaving.name} is the only admin. Make another local admin first.")
