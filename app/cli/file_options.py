"""Options of the commands that read measurement files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.output import errors
from app.core.errors import BadInput

if TYPE_CHECKING:
    from app.files.known_master import KnownMaster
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
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option("--date-order", help="What comes first in 03/04/26.", rich_help_panel=_PANEL),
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
StudyColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="THEIRS=OURS",
        help="What a heading means, such as Assessor=observer. Repeatable.",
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
StandardOption = Annotated[
    list[str] | None,
    typer.Option(
        "--standard",
        metavar="THEIRS=OURS",
        help="Which master a standard in the file is, such as 'Fjord Blue=FJD'. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
JobPatternOption = Annotated[
    str | None,
    typer.Option(
        "--job-pattern",
        help="The labels in a report's job text, such as '{part} {model} {master}'.",
        rich_help_panel=_PANEL,
    ),
]
SkipBrokenOption = Annotated[
    bool, typer.Option("--skip-broken", help="Pass over broken readings, and read the rest.")
]
MappingOption = Annotated[
    Path | None,
    typer.Option("--mapping", help="A file from `read --save-mapping`.", rich_help_panel=_PANEL),
]


def read_options(
    mapping: Path | None,
    column: list[str] | None,
    angle: list[str] | None,
    standard: list[str] | None = None,
    **stated: object,
) -> "ReadOptions":
    """The saved mapping, with each flag in place of its own."""
    from app.files.options import ReadOptions, load_mapping, pairs

    saved = load_mapping(mapping) if mapping else ReadOptions()
    named = {"columns": column, "angles": angle, "standards": standard}
    return saved.overlaid(**{name: pairs(given or ()) for name, given in named.items()}, **stated)


def read_and_report(
    path: Path, options: "ReadOptions", master: "KnownMaster | None" = None
) -> "MeasurementFile":
    from app.files.samples import read_file

    with errors.status(f"Reading {path.name}".replace("[", "(")):
        file = read_file(path, options, (lambda *_: master) if master else None)
    print_remarks(path.name, file.warnings, file.notes)
    return file


def master_in(file: "MeasurementFile", choice: str | None, options: "ReadOptions") -> "KnownMaster":
    """One sample, which may have been measured under several classes, such as SCI and SCE."""
    from app.files.known_master import KnownMaster
    from app.files.labelling import chosen, contents, masters_among

    try:
        samples = chosen(file.samples, choice) if choice else masters_among(file.samples)
    except BadInput as error:
        raise BadInput(f"{file.name}: {error}") from None
    classes = {sample.reading.instrument_class for sample in samples}
    if len({sample.name for sample in samples}) > 1 or len(classes) < len(samples):
        raise BadInput(
            f"{file.name} has {len(samples)} samples that could be the master. Pick one with "
            f"--master NAME or --master '#N': {contents(file.samples)}"
        )
    first, reading = samples[0], samples[0].reading
    return KnownMaster(
        [name for name in (first.master, first.name, first.title) if name],
        [sample.reading for sample in samples],
        (
            reading.illuminant or options.illuminant or "D65",
            reading.observer or options.observer or 10,
        ),
    )


def field_values(given: list[str] | None) -> list[str] | None:
    """The `--field` options, once each is seen to have a name and a value."""
    for each in given or ():
        name, _, value = each.partition("=")
        if not (name and value.strip()):
            raise BadInput(f"Write --field {each[:80]!r} as NAME=VALUE, such as line=2.")
    return given or None


def print_remarks(file_name: str, warnings: list[str], notes: list[str]) -> None:
    for warning in warnings:
        errors.print(f"Warning: {file_name}: {warning}", style="yellow", soft_wrap=True)
    for note in notes:
        errors.print(f"Note: {file_name}: {note}", style="dim", soft_wrap=True)
