import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer
from pydantic import ValidationError
from rich.text import Text

from app.cli import commands
from app.cli.output import COULD_NOT_JUDGE, errors
from app.core.errors import BadInput, PaintQCError
from app.core.version import SOFTWARE_VERSION
from drivers import InstrumentError
from formulas import ColourError


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"paintqc {SOFTWARE_VERSION}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Automotive paint colour QC.

    Exit status: 0 pass or done, 1 fail, 2 could not judge or bad input.
    """


def build_cli() -> typer.Typer:
    cli = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(cli)
    return cli


def _explanation(error: Exception) -> str | None:
    from sqlalchemy.exc import DBAPIError

    if isinstance(error, ValidationError):
        return str(BadInput.from_validation(error.errors()))
    if isinstance(error, DBAPIError):
        return f"The database cannot be used: {error.orig}"
    if isinstance(error, PaintQCError | InstrumentError | ColourError | OSError):
        return str(error)
    return None


def main() -> None:
    try:
        build_cli()(prog_name="paintqc")
    except Exception as error:
        # Python's own status for a crash is 1, which a script would take for a failed paint.
        if explanation := _explanation(error):
            errors.print(Text.assemble(("Error: ", "bold red"), explanation), soft_wrap=True)
        else:
            errors.print_exception()
        sys.exit(COULD_NOT_JUDGE)
