"""Accounts for people, and tokens for programs."""

from typing import Any

from fastapi import Request, Response

from app.core.paging import IdPaging
from app.core.schema import Id
from app.foundation.access import accounts, tokens
from app.foundation.access.roles import ACCOUNT_PREFIX
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.web.editing import unless_changed
from app.web.forms import Form, Posted
from app.web.guard import Admin
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()


def _accounts(request: Request, database: Database, form: Form, after: int | None) -> Response:
    with database.read() as connection:
        page = accounts.list_accounts(connection, IdPaging(after=after))
    return render(request, "accounts.html", page=page, form=form)


@router.get("/accounts")
def accounts_page(
    request: Request, _caller: Admin, database: TheDatabase, after: Id | None = None
) -> Response:
    return _accounts(request, database, Form({"role": "read-only"}), after)


@router.post("/accounts")
def add_account(request: Request, form: Posted, caller: Admin, database: TheDatabase) -> Response:
    with form.catching():
        account = accounts.create_account(database, form.parse(accounts.NewAccount), caller.name)
        return redirect(request, "/accounts", f"{account.name} can now sign in.")
    return _accounts(request, database, form, None)


def _account(request: Request, database: Database, name: str, form: Form | None) -> Response:
    with database.read() as connection:
        account = accounts.get_account(connection, name)
    return render(request, "account.html", account=account, form=form or Form(dict(account)))


@router.get("/accounts/{name}")
def account_page(
    request: Request, name: accounts.AccountName, _caller: Admin, database: TheDatabase
) -> Response:
    return _account(request, database, name, None)


@router.post("/accounts/{name}")
def change_account(
    request: Request, name: accounts.AccountName, form: Posted, caller: Admin, database: TheDatabase
) -> Response:
    with form.catching():
        change = form.parse(accounts.AccountChange, disabled=bool(form.text("disabled")))
        with unless_changed(request, ACCOUNT_PREFIX + name, "account.changed"):
            accounts.change_account(database, name, change, caller.name)
        return redirect(request, "/accounts", f"The account {name} is saved.")
    return _account(request, database, name, form)


def _tokens(request: Request, database: Database, after: int | None, **values: Any) -> Response:
    with database.read() as connection:
        page = tokens.list_tokens(connection, IdPaging(after=after))
    shown: dict[str, Any] = {"issued": None, "form": Form({"role": "station"})} | values
    return render(request, "tokens.html", page=page, section="/accounts", **shown)


@router.get("/tokens")
def tokens_page(
    request: Request, _caller: Admin, database: TheDatabase, after: Id | None = None
) -> Response:
    return _tokens(request, database, after)


@router.post("/tokens")
def add_token(request: Request, form: Posted, caller: Admin, database: TheDatabase) -> Response:
    with form.catching():
        new = form.parse(tokens.NewToken)
        with database.write() as connection:
            issued = tokens.issue_token(connection, new, caller.name)
        # No redirect: the secret must not travel in an address or a cookie.
        return _tokens(request, database, None, issued=issued)
    return _tokens(request, database, None, form=form)


@router.post("/tokens/{id}/revoke")
def revoke_token(request: Request, id: Id, caller: Admin, database: TheDatabase) -> Response:
    with database.write() as connection:
        token = tokens.revoke_token(connection, id, caller.name)
    return redirect(request, "/tokens", f"The token {token.name} is revoked.")
