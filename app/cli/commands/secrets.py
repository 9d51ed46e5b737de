import secrets

import typer

from app.cli.options import LOCAL_ACTOR, AsJson, DatabaseUrl, migrated_database
from app.cli.output import COULD_NOT_JUDGE, DONE, console, errors, print_json

group = typer.Typer(no_args_is_help=True, help="Encrypt webhooks' secrets in the database.")


@group.command()
def new_key() -> None:
    """Print a random value for PAINTQC_SECRET_KEY. Keep a copy, apart from the backups."""
    print(secrets.token_hex(32))


@group.command()
def encrypt(database_url: DatabaseUrl = None, as_json: AsJson = False) -> None:
    """Encrypt the stored secrets with the first key in PAINTQC_SECRET_KEY."""
    from app.mes.webhooks.resealing import seal_all
    from app.mes.webhooks.sealing import Keys

    keys = Keys.configured()
    with migrated_database(database_url) as database:
        done, unopened = seal_all(database, keys, LOCAL_ACTOR)
    if as_json:
        print_json({"encrypted": done, "unreadable": list(unopened)})
    else:
        console.print(f"Encrypted the secrets of: {', '.join(done) or 'no webhook'}.")
        if done:
            console.print("Earlier backups and copies of the database hold them as they were.")
    for name, reason in unopened.items():
        errors.print(f"{name}: {reason}", soft_wrap=True)
    raise typer.Exit(COULD_NOT_JUDGE if unopened else DONE)


def register(cli: typer.Typer) -> None:
    cli.add_typer(group, name="secrets")
