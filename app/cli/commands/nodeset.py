import sys
from pathlib import Path
from typing import Annotated

import typer


def nodeset(
    file: Annotated[Path | None, typer.Argument(help="Default: standard output.")] = None,
) -> None:
    """Write the station's OPC UA variables as a nodeset, for a PLC's programmer to import."""
    from app.station.opcua.nodeset import nodeset as station_nodeset

    if file:
        file.write_bytes(station_nodeset())
    else:
        sys.stdout.write(station_nodeset().decode())


def register(cli: typer.Typer) -> None:
    cli.command()(nodeset)
