"""Options of the commands that read measurement files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.output import errors

if TYPE_CHECKING:
    from app.files.options import ReadOptions
    from app.files.samples import MeasurementFile

_PANEL = "Where the file does not say"

IlluminantOption = Annotated[
    Literal["D65", "A", "C", "D50", "F2", "F11"] | None,
    typer.Option(
        "--illuminant",
        case_sensitive=False,
        help="Of the file's Lab, and for Lab from spectra (default there: D65).",
        rich_help_panel=_PANEL,
    ),
]
ObserverOption = Annotated[
    int | None,
    typer.Option("--observer", help="2 or 10, likewise (default: 10).", rich_help_panel=_PANEL),
]
DateOrderOption = Annotated[
    Literal["dmy", "mdy"] | None,
    typer.Option("--date-order", help="Day or month first in 03/04/2026.", rich_help_panel=_PANEL),
]
TimeZoneOption = Annotated[
    str | None,
    typer.Option("--time-zone", help="Default: the plant's.", rich_help_panel=_PANEL),
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="Such as cp1251 or gbk.", rich_help_panel=_PANEL)
]
InstrumentClassOption = Annotated[
    str | None,
    typer.Option("--instrument-class", help="Such as sphere-sci.", rich_help_panel=_PANEL),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="THEIRS=OURS",
        help="What a heading means, such as Farbton=name. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
AngleOption = Annotated[
    list[str] | None,
    typer.Option(
        "--angle",
        metavar="THEIRS=OURS",
        help="What a geometry's name means, such as Flop=110. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
MappingOption = Annotated[
    Path | None,
    typer.Option("--mapping", help="A file from `read --save-mapping`.", rich_help_panel=_PANEL),
]


def read_options(
    mapping: Path | None, column: list[str] | None, angle: list[str] | None, **stated: object
) -> "ReadOptions":
    """The saved mapping, with each flag in place of its own."""
    from app.files.options import ReadOptions, load_mapping, pairs

    saved = load_mapping(mapping) if mapping else ReadOptions()
    return saved.overlaid(columns=pairs(column or ()), angles=pairs(angle or ()), **stated)


def read_and_report(path: Path, options: "ReadOptions") -> "MeasurementFile":
    from app.files.samples import read_file

    with errors.status(f"Reading {path.name}".replace("[", "(")):
        file = read_file(path, options)
    print_remarks(path.name, file.warnings, file.notes)
    return file


def print_remarks(file_name: str, warnings: list[str], notes: list[str]) -> None:
    for warning in warnings:
        errors.print(f"Warning: {file_name}: {warning}", style="yellow", soft_wrap=True)
    for note in notes:
        errors.print(f"Note: {file_name}: {note}", style="dim", soft_wrap=True)
