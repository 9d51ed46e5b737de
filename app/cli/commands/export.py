from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import unquote
from zoneinfo import ZoneInfo

import typer
from rich.progress import FileSizeColumn, Progress, SpinnerColumn, TransferSpeedColumn

from app.cli.file_options import field_values
from app.cli.options import Token
from app.cli.output import console, errors
from app.core.errors import BadInput

group = typer.Typer(no_args_is_help=True, help="Save a server's results or masters as a file.")

Server = Annotated[str, typer.Option(help="The server's URL.")]
Force = Annotated[bool, typer.Option("--force", help="Replace a file that exists.")]
_Filter = Annotated[str | None, typer.Option(rich_help_panel="Filters")]
_Time = Annotated[
    str | None,
    typer.Option(
        help="Such as 2026-04-03 or 2026-04-03T06:00+02:00. Without an offset: the plant's time.",
        rich_help_panel="Filters",
    ),
]


@group.command()
def inspections(
    file: Annotated[Path, typer.Argument(help="Ends in .csv or .xlsx.")],
    server: Server,
    master: _Filter = None,
    batch: _Filter = None,
    model: _Filter = None,
    part: _Filter = None,
    zone: _Filter = None,
    station: _Filter = None,
    profile: _Filter = None,
    verdict: Annotated[
        Literal["pass", "fail", "invalid"] | None, typer.Option(rich_help_panel="Filters")
    ] = None,
    simulated: Annotated[bool | None, typer.Option(rich_help_panel="Filters")] = None,
    voided: Annotated[bool | None, typer.Option(rich_help_panel="Filters")] = None,
    since: _Time = None,
    until: _Time = None,
    spectra: Annotated[bool, typer.Option(help="Without them it holds Lab only.")] = True,
    force: Force = False,
    token: Token = "",
    master_version: Annotated[int | None, typer.Option(rich_help_panel="Filters")] = None,
    instrument_serial: _Filter = None,
    caution: _Filter = None,
    retested: Annotated[bool | None, typer.Option(rich_help_panel="Filters")] = None,
    purpose: Annotated[
        Literal["production", "incoming", "paint-batch", "trial"] | None,
        typer.Option(rich_help_panel="Filters"),
    ] = None,
    supplier: _Filter = None,
    field: Annotated[
        list[str] | None,
        typer.Option(
            help="A field of your own, as in line=2. Repeatable.",
            metavar="NAME=VALUE",
            rich_help_panel="Filters",
        ),
    ] = None,
) -> None:
    """Save inspections as CSV or Excel, a row each."""
    query = {
        "format": _format(file, "csv", "xlsx"),
        **{"master": master, "batch": batch, "model": model, "part": part, "zone": zone},
        **{"station": station, "profile": profile, "verdict": verdict},
        **{"simulated": simulated, "voided": voided, "spectra": spectra},
        **{"master_version": master_version, "instrument_serial": instrument_serial},
        **{"caution": caution, "retested": retested},
        **{"purpose": purpose, "supplier": supplier, "field": field_values(field)},
        **{"since": _moment(since, server, token), "until": _moment(until, server, token)},
    }
    _download(server, token, "/exports/inspections", query, file, force)


@group.command()
def masters(
    file: Annotated[Path, typer.Argument(help="Ends in .json or .cxf.")],
    server: Server,
    code: Annotated[list[str] | None, typer.Option(help="Only this one. Repeatable.")] = None,
    force: Force = False,
    token: Token = "",
) -> None:
    """Save the latest version of each master as JSON or CxF3."""
    query = {"format": _format(file, "json", "cxf"), "code": code}
    _download(server, token, "/exports/masters", query, file, force)


def _format(file: Path, *formats: str) -> str:
    if (suffix := file.suffix.lower().removeprefix(".")) not in formats:
        raise BadInput(f"The file's name must end in .{' or .'.join(formats)}.")
    return suffix


def _moment(text: str | None, server: str, token: str) -> str | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadInput(f"Write the time {text!r} as 2026-04-03 or 2026-04-03T06:00.") from None
    return moment.replace(tzinfo=moment.tzinfo or _plants_zone(server, token)).isoformat()


def _plants_zone(server: str, token: str) -> ZoneInfo:
    from app.client import Client
    from app.core.settings import Settings

    if "time_zone" in (settings := Settings()).model_fields_set:
        return settings.time_zone
    with Client(server, token) as client:
        return ZoneInfo(client.request("GET", "/catalogue/plant")["time_zone"])


def _download(
    server: str, token: str, path: str, query: dict[str, Any], file: Path, force: bool
) -> None:
    from app.cli.file_transfer import FileClient
    from app.exchange.exports.downloads import WARNING_HEADER

    if file.exists() and not force:
        raise BadInput(f"{file} exists; --force replaces it.")
    # A download that breaks off must not be left looking like a whole export.
    unfinished = file.with_name(f"{file.name}.part")
    columns = SpinnerColumn(), FileSizeColumn(), TransferSpeedColumn()
    progress = Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)
    try:
        with (
            FileClient(server, token) as client,
            client.download(path, query) as response,
            unfinished.open("wb") as output,
            progress,
        ):
            task = progress.add_task("", total=None)
            for chunk in response.iter_bytes():
                progress.advance(task, output.write(chunk))
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)
    if warning := response.headers.get(WARNING_HEADER):
        errors.print(f"Warning: {unquote(warning)}", style="yellow", soft_wrap=True)
    console.print(f"Saved {file} ({file.stat().st_size:,} bytes).", soft_wrap=True)


def register(cli: typer.Typer) -> None:
    cli.add_typer(group, name="export")
