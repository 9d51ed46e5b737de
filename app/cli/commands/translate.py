from pathlib import Path
from typing import Annotated

import typer

from app.cli.output import console


def translate(
    catalogues: Annotated[
        list[Path], typer.Argument(help="Each named after its language, such as fr.po.")
    ],
) -> None:
    """Create or update gettext catalogues for the operator's page, and count what they lack."""
    from app.station.languages.updating import templates, update_catalogue

    wanted = templates()
    for file in catalogues:
        lacking = update_catalogue(file, wanted)
        console.print(f"{file}: {len(lacking)} of {len(wanted)} left to translate", soft_wrap=True)


def register(cli: typer.Typer) -> None:
    cli.command()(translate)
