from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import file_options as given
from app.cli.options import AsJson, ScaleOption
from app.cli.output import console, errors, print_json, table

if TYPE_CHECKING:
    from app.files.options import ReadOptions
    from app.files.samples import Sample

_LABELS = ("master", "standard", "batch", "model", "part", "zone", "station", "job")
_BESIDE_COLOUR = {"sparkle", "graininess", "faults", "derived", "vendor_status"}
# Laying out a table takes far longer than reading its file.
_SAMPLES_SHOWN = 500


def read(
    file: Annotated[Path, typer.Argument(help="CSV, Excel, ODS, CxF3, CGATS, QTX, MIF or JSON.")],
    scale: ScaleOption = None,
    illuminant: given.IlluminantOption = None,
    observer: given.ObserverOption = None,
    date_order: given.DateOrderOption = None,
    time_zone: given.TimeZoneOption = None,
    encoding: given.EncodingOption = None,
    instrument_class: given.InstrumentClassOption = None,
    column: given.ColumnOption = None,
    angle: given.AngleOption = None,
    mapping: given.MappingOption = None,
    save_mapping: Annotated[
        Path | None, typer.Option(help="Save these options, once they work, for --mapping.")
    ] = None,
    as_json: AsJson = False,
    standard: given.StandardOption = None,
    job_pattern: given.JobPatternOption = None,
    skip_broken: given.SkipBrokenOption = False,
    against: Annotated[
        Path | None, typer.Option(help="The master's file, for a file of differences only.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Also show how each column was understood.")
    ] = False,
) -> None:
    """Show a file's samples as CIELAB."""
    from app.files.labelling import title_of

    options = given.read_options(
        mapping,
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
    master = None
    if against:
        masters = given.read_and_report(against, options.model_copy(update={"job_pattern": None}))
        master = given.master_in(masters, None, options)
    found = given.read_and_report(file, options, master)
    for heading, meaning in found.columns if explain else ():
        errors.print(f"{heading} -> {meaning}", soft_wrap=True)
    if save_mapping:
        document = options.model_dump_json(indent=2, exclude_defaults=True)
        save_mapping.write_text(f"{document}\n", "utf-8")
        errors.print(f"Saved. Next time: --mapping {save_mapping}", soft_wrap=True)
    if as_json:
        print_json({"samples": [_described(sample, options) for sample in found.samples]})
        return
    listing = table("Sample", "Class", "Conditions", "Angle", "L*", "a*", "b*", text_columns=3)
    for each in found.samples[:_SAMPLES_SHOWN]:
        sample = _described(each, options)
        marks = " (simulated)" * sample["simulated"] + " (invalid)" * ("faults" in sample)
        marks += " (derived)" * each.reading.derived
        conditions = f"{sample['illuminant']}/{sample['observer']}°"
        lead = [title_of(each) + marks, sample["instrument_class"], conditions]
        for key, lab in sample["lab"].items():
            shown = f"{key}°" if len(sample["lab"]) > 1 else ""
            listing.add_row(*lead, shown, *(f"{value:.2f}" for value in lab))
            lead = ["", "", ""]
    console.print(listing)
    if len(found.samples) > _SAMPLES_SHOWN:
        console.print(f"The first {_SAMPLES_SHOWN} of {len(found.samples):,}; --json gives all.")


def _described(sample: "Sample", options: "ReadOptions") -> dict[str, Any]:
    reading = sample.reading
    illuminant = reading.illuminant or options.illuminant or "D65"
    observer = reading.observer or options.observer or 10
    lab = reading.to_lab(illuminant, observer).tolist()
    stated = {label: getattr(sample, label) for label in _LABELS}
    stated["measured_at"] = sample.measured_at and sample.measured_at.isoformat()
    return {
        "name": sample.name,
        "illuminant": illuminant,
        "observer": observer,
        "lab": dict(zip(map(str, reading.angles), lab, strict=True)),
        "instrument_class": reading.instrument_class,
        "simulated": reading.simulated,
        **reading.model_dump(mode="json", include=_BESIDE_COLOUR, exclude_defaults=True),
        **{label: value for label, value in stated.items() if value},
    }


def register(cli: typer.Typer) -> None:
    cli.command()(read)
