from typing import Annotated

from fastapi import Path, Query

from app.core.paging import IdPaging, Page
from app.core.schema import Id, Model
from app.foundation.access import accounts, audit, tokens
from app.foundation.access.guard import Admin, Reader, Supervisor
from app.foundation.access.roles import Role
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import api_router

router = api_router("Access")


class Me(Model):
    name: str
    role: Role
    time_zone: str


@router.get("/me")
def get_me(caller: Reader, settings: TheSettings) -> Me:
    """The caller's own name and role, and the plant's time zone."""
    return Me(name=caller.name, role=caller.role, time_zone=settings.time_zone.key)


@router.post("/tokens", status_code=201)
def create_token(new: tokens.NewToken, caller: Admin, database: TheDatabase) -> tokens.IssuedToken:
    """Issue a token. Its secret is in this answer and nowhere else."""
    with database.write() as connection:
        return tokens.issue_token(connection, new, caller.name)


@router.get("/tokens")
def list_tokens(
    paging: Annotated[IdPaging, Query()], _caller: Admin, database: TheDatabase
) -> Page[tokens.Token]:
    """All tokens, revoked ones too, oldest first."""
    with database.read() as connection:
        return tokens.list_tokens(connection, paging)


@router.delete("/tokens/{id}")
def revoke_token(
    id: Annotated[Id, Path(examples=[1])], caller: Admin, database: TheDatabase
) -> tokens.Token:
    """Revoke a token at once, on every server."""
    with database.write() as connection:
        return tokens.revoke_token(connection, id, caller.name)


@router.post("/accounts", status_code=201)
def create_account(
    new: accounts.NewAccount, caller: Admin, database: TheDatabase
) -> accounts.Account:
    """Create an account with which a person signs in to the dashboard."""
    return accounts.create_account(database, new, caller.name)


@router.get("/accounts")
def list_accounts(
    paging: Annotated[IdPaging, Query()], _caller: Admin, database: TheDatabase
) -> Page[accounts.Account]:
    """All accounts, disabled ones too, oldest first."""
    with database.read() as connection:
        return accounts.list_accounts(connection, paging)


@router.patch("/accounts/{name}")
def change_account(
    name: Annotated[accounts.AccountName, Path(examples=[accounts.EXAMPLE_NAME])],
    change: accounts.AccountChange,
    caller: Admin,
    database: TheDatabase,
) -> accounts.Account:
    """Change a role or password, or disable or enable. The account is signed out everywhere."""
    return accounts.change_account(database, name, change, caller.name)


@router.get("/audit")
def list_audit_entries(
    query: Annotated[audit.AuditQuery, Query()], _caller: Supervisor, database: TheDatabase
) -> Page[audit.AuditEntry]:
    """Who changed what, newest first."""
    with database.read() as connection:
        return audit.list_changes(connection, query)
