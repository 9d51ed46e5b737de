from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from app.cli import file_options as given
from app.cli.options import AsJson, Average, Maximum, ScaleOption, Token
from app.cli.output import console, print_json, table, verdict_text

_ITEMS_SHOWN = 50
_BATCHES, _MASTERS = "For batches, where the file has no such column", "For masters"
_Label = Annotated[str | None, typer.Option(rich_help_panel=_BATCHES)]


def import_(
    file: Annotated[Path, typer.Argument(help="CSV, Excel, ODS, CxF3, CGATS, QTX, MIF or JSON.")],
    server: Annotated[str, typer.Option(help="The server's URL.")],
    masters: Annotated[
        bool, typer.Option("--masters", help="The file holds masters, not batches.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Preview; store nothing.")] = False,
    master: Annotated[str | None, typer.Option(help="The master's code.")] = None,
    sample: Annotated[str | None, typer.Option(help="Only this one: its name, or '#3'.")] = None,
    in_sections: Annotated[
        bool, typer.Option("--in-sections", help="Only for a server up to 1.1.0.", hidden=True)
    ] = False,
    batch: _Label = None,
    model: _Label = None,
    part: _Label = None,
    zone: _Label = None,
    average: Average = None,
    maximum: Maximum = None,
    warning: Annotated[
        float | None,
        typer.Option(help="The warning band, as a fraction.", rich_help_panel=_MASTERS),
    ] = None,
    profile: Annotated[
        str | None, typer.Option(help="In place of limits.", rich_help_panel=_MASTERS)
    ] = None,
    update: Annotated[
        bool,
        typer.Option(
            "--update", help="Give those that exist a new version.", rich_help_panel=_MASTERS
        ),
    ] = False,
    scale: ScaleOption = None,
    illuminant: given.IlluminantOption = None,
    observer: given.ObserverOption = None,
    date_order: given.DateOrderOption = None,
    time_zone: given.TimeZoneOption = None,
    encoding: given.EncodingOption = None,
    instrument_class: given.InstrumentClassOption = None,
    column: given.ColumnOption = None,
    angle: given.AngleOption = None,
    mapping: Annotated[
        str | None, typer.Option(help="A mapping's file, or its name on the server.")
    ] = None,
    token: Token = "",
    as_json: AsJson = False,
    standard: given.StandardOption = None,
    job_pattern: given.JobPatternOption = None,
    skip_broken: given.SkipBrokenOption = False,
    formula: Annotated[
        str | None, typer.Option(help="Default: audi2000.", rich_help_panel=_MASTERS)
    ] = None,
    bring_back_voided: Annotated[
        bool, typer.Option("--bring-back-voided", help="Store voided readings again.")
    ] = False,
    purpose: Annotated[
        Literal["production", "incoming", "paint-batch", "trial"] | None,
        typer.Option(help="Why the readings were taken. Default: production."),
    ] = None,
    field: Annotated[
        list[str] | None,
        typer.Option(
            help="A field of your own, as in line=2. Repeatable.",
            metavar="NAME=VALUE",
            rich_help_panel=_BATCHES,
        ),
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="The parts left long ago: make no bodies of them.")
    ] = False,
) -> None:
    """Store a file's readings on a server, each only once. After a break, run it again."""
    mapping_file = Path(mapping) if mapping and Path(mapping).is_file() else None
    options = given.read_options(
        mapping_file,
        column,
        angle,
        standard,
        job_pattern=job_pattern,
        skip_broken=skip_broken or None,
        scale=scale,
        illuminant=illuminant,
        observer=observer,
        date_order=date_order,
        time_zone=time_zone,
        encoding=encoding,
        instrument_class=instrument_class,
    )
    query = options.model_dump(exclude={"columns", "angles", "standards"}) | {
        "column": [f"{theirs}={ours}" for theirs, ours in options.columns.items()],
        "angle": [f"{theirs}={ours}" for theirs, ours in options.angles.items()],
        "standard": [f"{theirs}={ours}" for theirs, ours in options.standards.items()],
        "formula": formula,
        "bring_back_voided": bring_back_voided,
        "mapping": None if mapping_file else mapping,
        "kind": "masters" if masters else "batches",
        "file_name": file.name[-120:],
        "section": 1 if in_sections else None,
        **{"purpose": purpose, "field": given.field_values(field), "history": history or None},
        **{"dry_run": dry_run, "sample": sample, "update": update},
        **{"master": master, "batch": batch, "model": model, "part": part, "zone": zone},
        **{"average": average, "maximum": maximum, "warning": warning, "profile": profile},
    }
    report = _imported(server, token, file, query)
    given.print_remarks(file.name, report["warnings"], report["notes"])
    (print_json if as_json else _print_report)(report)


def _imported(server: str, token: str, file: Path, query: dict[str, Any]) -> dict[str, Any]:
    from app.cli.file_transfer import FileClient, showing_progress
    from app.files.samples import file_bytes

    data = file_bytes(file)
    with FileClient(server, token) as client, showing_progress() as show:
        report: dict[str, Any] = client.upload("/imports", query, data, show)
        # There are several only with --in-sections.
        for section in range(2, report["sections"] + 1):
            later = client.upload("/imports", query | {"section": section}, data, show)
            report["warnings"] = list(dict.fromkeys(report["warnings"] + later["warnings"]))
            report |= {n: report[n] + later[n] for n in ("added", "updated", "duplicates", "items")}
    return report


def _print_report(report: dict[str, Any]) -> None:
    items = report["items"]
    if report["kind"] == "masters":
        listing = table("Master", "Class", "Outcome", "Version", "Readings", text_columns=3)
        for item in items[:_ITEMS_SHOWN]:
            names = "master", "instrument_class", "outcome", "master_version", "readings"
            listing.add_row(*(str(item[name]) for name in names))
    else:
        headings = "Master", "Batch", "Part", "Zone", "Outcome", "Verdict", "Average", "Maximum"
        listing = table(*headings, text_columns=6)
        for item in items[:_ITEMS_SHOWN]:
            labels = (item[name] or "" for name in ("master", "batch", "part", "zone"))
            outcome = "voided" if item.get("voided") else item["outcome"]
            figures = ("" if item[n] is None else f"{item[n]:.2f}" for n in ("average", "maximum"))
            listing.add_row(*labels, outcome, verdict_text(item), *figures)
    console.print(listing)
    if len(items) > _ITEMS_SHOWN:
        console.print(f"The first {_ITEMS_SHOWN} of {len(items):,}; --json gives all.")
    verdicts = Counter(i["verdict"] for i in items if i["verdict"] and i["outcome"] == "added")
    added = f"{report['added']} added"
    added += f" ({', '.join(f'{n} {v}' for v, n in verdicts.most_common())})" * bool(verdicts)
    updated = f", {report['updated']} updated" * bool(report["updated"])
    simulated = " Simulated readings are among them." * any(item["simulated"] for item in items)
    lead = "Dry run, nothing was stored: " * report["dry_run"]
    console.print(f"{lead}{added}{updated}, {report['duplicates']} already there.{simulated}")
    if completed := report.get("completed"):
        gain = "would gain" if report["dry_run"] else "gained"
        console.print(f"{completed} of those {gain} fields.")


def register(cli: typer.Typer) -> None:
    cli.command("import")(import_)
