from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import typer

from app.cli.options import AsJson, DatabaseUrl
from app.cli.output import DONE, FAILED, console, errors, print_json

if TYPE_CHECKING:
    from sqlalchemy import Connection

_DIFFERENCES_SHOWN = 5
_LISTED_IN_JSON = 1000


def verify(database_url: DatabaseUrl = None, as_json: AsJson = False) -> None:
    """Recompute every stored result from its raw reading. Exit 1 if any differs."""
    from rich.progress import Progress

    from app.records.replay.verify import count_checks, discrepancies

    differing = 0
    listed: list[dict[str, object]] = []
    bar = Progress(
        console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False
    )
    with _reading(database_url) as connection, bar:
        counts = count_checks(connection)
        task = bar.add_task("Verifying", total=sum(counts.values()))
        for found in discrepancies(connection, lambda: bar.advance(task)):
            differing += 1
            if not as_json:
                _print(f"{found.kind.capitalize()} {found.subject}", found.differences)
            elif len(listed) < _LISTED_IN_JSON:
                listed.append(found.model_dump())
    if as_json:
        print_json({**counts, "differing": differing, "discrepancies": listed})
    else:
        console.print(
            f"Inspections: {counts['inspections']}. Bodies: {counts['bodies']}. "
            f"Differing: {differing or 'none'}."
        )
    raise typer.Exit(FAILED if differing else DONE)


def _print(title: str, differences: list[str]) -> None:
    console.print(title, style="bold red")
    for difference in differences[:_DIFFERENCES_SHOWN]:
        console.print(f"  {difference}", soft_wrap=True)
    if len(differences) > _DIFFERENCES_SHOWN:
        console.print(f"  and {len(differences) - _DIFFERENCES_SHOWN} more")


@contextmanager
def _reading(url: str | None) -> Iterator["Connection"]:
    """Nothing is created or migrated: a mistyped name must not verify as an empty plant."""
    from app.core.errors import BadInput
    from app.core.settings import Settings
    from app.foundation.database.database import Database
    from app.foundation.database.migrate import current_revision, usable_revision

    with closing(Database(url or Settings().database_url)) as database:
        if database.sqlite_path and not database.sqlite_path.is_file():
            raise BadInput(f"There is no database at {database.sqlite_path}.")
        with database.read() as connection:
            if (revision := usable_revision(connection)) is None:
                raise BadInput("This database holds no paintqc tables.")
            if revision != current_revision():
                raise BadInput(
                    "This database is from an older release; `paintqc serve` migrates it."
                )
            yield connection


def register(cli: typer.Typer) -> None:
    cli.command()(verify)
