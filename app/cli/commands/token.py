from typing import Annotated

import typer

from app.cli.options import LOCAL_ACTOR, AsJson, DatabaseUrl, migrated_database
from app.cli.output import console, errors, print_json, table
from app.foundation.access.roles import Role

group = typer.Typer(no_args_is_help=True, help="Manage tokens, directly in the server's database.")


@group.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it, such as line-1.")],
    role: Annotated[Role, typer.Option(help="What it may do.")],
    database_url: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Issue a token, and print its secret this once."""
    from app.foundation.access.tokens import NewToken, issue_token

    new = NewToken(name=name, role=role)
    with migrated_database(database_url) as database, database.write() as connection:
        issued = issue_token(connection, new, LOCAL_ACTOR)
    if as_json:
        print_json(issued.model_dump(mode="json"))
    else:
        errors.print(f"Token {issued.id} for {issued.name} ({issued.role}), shown only this once:")
        print(issued.token)


@group.command("list")
def list_all(database_url: DatabaseUrl = None, as_json: AsJson = False) -> None:
    """List tokens, without their secrets."""
    from app.core.paging import IdPaging
    from app.foundation.access.tokens import list_tokens

    with migrated_database(database_url) as database, database.read() as connection:
        page = list_tokens(connection, IdPaging())
        tokens = page.items
        while page.next:
            page = list_tokens(connection, IdPaging(after=int(page.next)))
            tokens += page.items
    if as_json:
        print_json({"tokens": [token.model_dump(mode="json") for token in tokens]})
        return
    listing = table("Id", "Name", "Role", "Created", "Revoked", text_columns=5)
    for token in tokens:
        revoked = f"{token.revoked_at:%Y-%m-%d}" if token.revoked_at else ""
        listing.add_row(
            str(token.id), token.name, token.role, f"{token.created_at:%Y-%m-%d}", revoked
        )
    console.print(listing)


@group.command()
def revoke(
    token_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**53, help="From the list.")],
    database_url: DatabaseUrl = None,
) -> None:
    """Revoke a token at once."""
    from app.foundation.access.tokens import revoke_token

    with migrated_database(database_url) as database, database.write() as connection:
        token = revoke_token(connection, token_id, LOCAL_ACTOR)
    console.print(f"Token {token.id} ({token.name}) is revoked.")


def register(cli: typer.Typer) -> None:
    cli.add_typer(group, name="token")
