import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import AsJson, DatabaseUrl
from app.cli.output import console, errors, print_json

if TYPE_CHECKING:
    from app.foundation.backup.contents import Progress
    from app.foundation.backup.operations import Copied

Replace = Annotated[bool, typer.Option("--replace", help="Replace what is there already.")]
_AFTER_A_RESTORE = """
Whatever was recorded after the backup is missing. What follows:
1. Start the servers. Stations send their readings and checks again by themselves;
   those of 1.1.0 need POST /resend.
2. Have the MES move its position back, and send its later orders again.
3. Repeat later imports, voids, decisions and changes of standards by hand.
4. Bodies get the caution 'restored' if the release rules hold on it, and a supervisor
   then confirms them. Under other rules, a body that was rejected since may leave."""


def backup(
    file: Annotated[str, typer.Argument(help="The file to write, or a folder for a dated one.")],
    database_url: DatabaseUrl = None,
    replace: Replace = False,
    as_json: AsJson = False,
) -> None:
    """Write a verified backup of the database, while the server runs."""
    from app.foundation.backup import operations

    # Path drops the slash that says that a folder is meant.
    if file.endswith(("/", os.sep)):
        Path(file).mkdir(mode=0o700, exist_ok=True)
    with _long_work() as progress:
        copied = operations.back_up(_chosen(database_url), Path(file), replace, progress)
    _report("Backed up", copied, as_json)


def restore(
    file: Annotated[Path, typer.Argument(help="A backup, made from either kind of database.")],
    database_url: DatabaseUrl = None,
    replace: Replace = False,
    as_json: AsJson = False,
) -> None:
    """Restore a backup into the database, and verify it. Stop the servers first."""
    from app.foundation.backup import operations
    from app.records.bodies.restores import record_restore

    with _long_work() as progress:
        copied = operations.restore(file, _chosen(database_url), replace, progress, record_restore)
    _report("Restored", copied, as_json)
    if not as_json:
        console.print(_AFTER_A_RESTORE)


def move(
    target_url: Annotated[
        str,
        typer.Argument(help="postgresql://USER@HOST/NAME. Put the password in PGPASSWORD."),
    ],
    database_url: DatabaseUrl = None,
    replace: Replace = False,
    as_json: AsJson = False,
) -> None:
    """Move a SQLite database to PostgreSQL, and verify every row. Stop the server first."""
    from app.foundation.backup import operations

    with _long_work() as progress:
        copied = operations.move(_chosen(database_url), target_url, replace, progress)
    _report("Moved", copied, as_json)
    if not as_json:
        console.print("Now set PAINTQC_DATABASE_URL to the new database, and start the server.")


def _chosen(database_url: str | None) -> str:
    from app.core.settings import Settings

    return database_url or Settings().database_url


@contextmanager
def _long_work() -> Iterator["Progress"]:
    """Show progress, and take SIGTERM as Ctrl-C, so that a partial file is cleared away."""
    from rich.progress import Progress

    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
            task = bar.add_task("Starting", total=None)
            yield lambda stage, done, total: bar.update(
                task, description=stage, completed=done, total=total
            )
    finally:
        signal.signal(signal.SIGTERM, previous)


def _report(done: str, copied: "Copied", as_json: bool) -> None:
    if as_json:
        print_json(copied.model_dump())
        return
    console.print(f"{done} {copied.source} to {copied.target}", soft_wrap=True)
    console.print(
        f"Verified {sum(copied.rows.values()):,} rows in {len(copied.rows)} tables. "
        f"Inspections: {copied.rows['inspections']:,}."
    )
    if copied.kept:
        console.print(f"The database that it replaces is kept as {copied.kept}", soft_wrap=True)


def register(cli: typer.Typer) -> None:
    for command in (backup, restore, move):
        cli.command()(command)
