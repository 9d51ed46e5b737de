from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import AsJson, DatabaseUrl, Token
from app.cli.output import console, errors, print_json
from app.core.errors import BadInput

if TYPE_CHECKING:
    from app.exchange.dfq.query import DfqQuery

_WHEN = "a date in the plant's time zone, or a time with its offset"


def dfq(
    master: Annotated[str, typer.Argument(help="The colour's code.")],
    output: Annotated[Path, typer.Option("--output", "-o", dir_okay=False, help="The DFQ file.")],
    since: Annotated[str | None, typer.Option(help=f"Measured at or after: {_WHEN}.")] = None,
    until: Annotated[str | None, typer.Option(help=f"Measured before: {_WHEN}.")] = None,
    real_only: Annotated[
        bool, typer.Option("--real-only", help="Leave out simulated inspections.")
    ] = False,
    server: Annotated[
        str | None, typer.Option(help="The server's URL. Default: open the database.")
    ] = None,
    token: Token = "",
    database_url: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Export a colour's inspections for Q-DAS, without the invalid and the voided."""
    from app.exchange.dfq.download import DfqClient
    from app.exchange.dfq.query import DfqQuery

    simulated = False if real_only else None
    query = DfqQuery.model_validate(
        {"master": master, "since": since, "until": until, "simulated": simulated}
    )
    if server:
        client = DfqClient(server, token, timeout_s=120)
        with client, client.download(query) as export:
            count = _save(output, *export)
    else:
        with _from_database(database_url, query) as export:
            count = _save(output, *export)
    if as_json:
        print_json({"file": str(output), "inspections": count})
    else:
        plural = "" if count == 1 else "s"
        console.print(f"Wrote {count} inspection{plural} to {output}.", soft_wrap=True)


@contextmanager
def _from_database(url: str | None, query: "DfqQuery") -> Iterator[tuple[int, Iterator[bytes]]]:
    from app.core.settings import Settings
    from app.exchange.dfq.export import DfqExport
    from app.foundation.database.database import Database
    from app.foundation.plant.store import settings_in_force

    settings = Settings()
    with closing(Database(url or settings.database_url)) as database:
        if database.sqlite_path and not database.sqlite_path.exists():
            raise BadInput(
                f"There is no database at {database.sqlite_path}. Give --server or --database-url."
            )
        with database.read() as connection:
            zone = settings_in_force(connection, settings).time_zone
        export = DfqExport(database, query, zone)
        yield export.inspection_count, export.chunks()


def _save(output: Path, count: int, chunks: Iterator[bytes]) -> int:
    """Under another name until it is whole: Q-DAS uploaders take files from a watched folder."""
    from rich.progress import Progress

    unfinished = output.with_name(f"{output.name}.part")
    progress = Progress(console=errors, transient=True, disable=not errors.is_terminal)
    try:
        with unfinished.open("wb") as file, progress:
            task = progress.add_task("Exporting", total=count)
            for chunk in chunks:
                file.write(chunk)
                progress.advance(task, chunk.count(b"\nK0009/"))
        unfinished.replace(output)
    finally:
        unfinished.unlink(missing_ok=True)
    return count


def register(cli: typer.Typer) -> None:
    cli.command()(dfq)
