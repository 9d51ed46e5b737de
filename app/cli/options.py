"""Options that several commands share."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from app.foundation.database.database import Database

# Whoever can open the database needs no token; the audit trail names them so.
LOCAL_ACTOR = "command line"

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
Host = Annotated[str, typer.Option(envvar="PAINTQC_HOST", help="The address to listen on.")]
Port = Annotated[
    int, typer.Option(envvar="PAINTQC_PORT", min=0, max=65535, help="0 picks a free one.")
]
Token = Annotated[
    str, typer.Option(envvar="PAINTQC_TOKEN", show_default=False, help="A token for the server.")
]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        envvar="PAINTQC_DATABASE_URL",
        help="sqlite:///FILE or postgresql://USER@HOST/NAME. Default: paintqc.db in this folder.",
    ),
]
InstrumentSpec = Annotated[
    str, typer.Argument(help="DRIVER:ADDRESS, such as multiangle:/dev/ttyUSB0 or multiangle:sim.")
]
ScaleOption = Annotated[
    Literal["factor", "percent"] | None,
    typer.Option("--scale", help="Whether the file writes 100 % as 1 or as 100."),
]
Average = Annotated[float | None, typer.Option(help="The limit on the average difference.")]
Maximum = Annotated[float | None, typer.Option(help="The limit on the largest difference.")]


@contextmanager
def migrated_database(url: str | None) -> Iterator["Database"]:
    from app.core.settings import Settings
    from app.foundation.database.database import Database
    from app.foundation.database.migrate import migrate

    with closing(Database(url or Settings().database_url)) as database:
        migrate(database)
        yield database
