import sys
from typing import Annotated, Literal

import typer

from app.cli.options import LOCAL_ACTOR, AsJson, DatabaseUrl, migrated_database
from app.cli.output import console, print_json, table
from app.cli.terminal import is_terminal

group = typer.Typer(
    no_args_is_help=True, help="Manage dashboard accounts, directly in the server's database."
)

AccountName = Annotated[str, typer.Argument(help="The name to sign in with.")]
RoleName = Literal["admin", "supervisor", "read-only"]


def _ask_password() -> str:
    # Never an option, which would show in the process list and the shell's history.
    if not is_terminal(sys.stdin):
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def _change(database_url: str | None, name: str, outcome: str, **change: object) -> None:
    from pydantic import TypeAdapter

    from app.foundation.access import accounts

    name = TypeAdapter(accounts.AccountName).validate_python(name)
    wanted = accounts.AccountChange.model_validate(change)
    with migrated_database(database_url) as database:
        account = accounts.change_account(database, name, wanted, LOCAL_ACTOR)
    console.print(f"{account.name} {outcome}.")


@group.command()
def create(
    name: AccountName,
    role: Annotated[RoleName, typer.Option(help="What they may do.")],
    database_url: DatabaseUrl = None,
) -> None:
    """Create an account. The password is asked for, or read from a pipe."""
    from app.foundation.access.accounts import NewAccount, create_account

    new = NewAccount.model_validate({"name": name, "role": role, "password": _ask_password()})
    with migrated_database(database_url) as database:
        account = create_account(database, new, LOCAL_ACTOR)
    console.print(f"{account.name} can now sign in to the dashboard, as {account.role}.")


@group.command("list")
def list_all(database_url: DatabaseUrl = None, as_json: AsJson = False) -> None:
    """List accounts."""
    from app.core.paging import IdPaging
    from app.foundation.access.accounts import list_accounts

    with migrated_database(database_url) as database, database.read() as connection:
        page = list_accounts(connection, IdPaging())
        accounts = page.items
        while page.next:
            page = list_accounts(connection, IdPaging(after=int(page.next)))
            accounts += page.items
    if as_json:
        print_json({"accounts": [account.model_dump(mode="json") for account in accounts]})
        return
    listing = table("Name", "Role", "State", "Last sign-in", text_columns=4)
    for account in accounts:
        last = f"{account.last_signed_in_at:%Y-%m-%d}" if account.last_signed_in_at else "never"
        state = "disabled" if account.disabled else "active"
        listing.add_row(account.name, account.role, state, last)
    console.print(listing)


@group.command()
def password(name: AccountName, database_url: DatabaseUrl = None) -> None:
    """Set a new password, and lift any limit on the account's attempts."""
    _change(database_url, name, "has a new password", password=_ask_password())


@group.command("role")
def set_role(
    name: AccountName,
    role: Annotated[RoleName, typer.Argument(help="What they may do.")],
    database_url: DatabaseUrl = None,
) -> None:
    """Give an account another role."""
    _change(database_url, name, f"now has the role {role}", role=role)


@group.command()
def disable(name: AccountName, database_url: DatabaseUrl = None) -> None:
    """Sign an account out everywhere, and keep it out."""
    _change(database_url, name, "is disabled", disabled=True)


@group.command()
def enable(name: AccountName, database_url: DatabaseUrl = None) -> None:
    """Let a disabled account sign in again."""
    _change(database_url, name, "is enabled", disabled=False)


def register(cli: typer.Typer) -> None:
    cli.add_typer(group, name="account")
