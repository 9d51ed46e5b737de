from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.options import AsJson, ScaleOption
from app.cli.output import console, print_json, table

if TYPE_CHECKING:
    from app.files.samples import Sample


def read(
    file: Annotated[Path, typer.Argument(help="A measurement file.")],
    scale: ScaleOption = None,
    as_json: AsJson = False,
) -> None:
    """Show a file's samples as CIELAB."""
    from app.files.samples import read_samples

    samples = [_described(sample) for sample in read_samples(file, scale)]
    if as_json:
        print_json({"samples": samples})
        return
    listing = table("Sample", "Conditions", "Angle", "L*", "a*", "b*", text_columns=2)
    for sample in samples:
        lead = [sample["name"], f"{sample['illuminant']}/{sample['observer']}°"]
        for angle, lab in sample["lab"].items():
            listing.add_row(*lead, f"{angle}°", *(f"{value:.2f}" for value in lab))
            lead = ["", ""]
    console.print(listing)


def _described(sample: "Sample") -> dict[str, Any]:
    reading = sample.reading
    illuminant, observer = reading.illuminant or "D65", reading.observer or 10
    lab = reading.to_lab(illuminant, observer).tolist()
    return {
        "name": sample.name,
        "illuminant": illuminant,
        "observer": observer,
        "lab": dict(zip(map(str, reading.angles), lab, strict=True)),
        "simulated": reading.simulated,
    }


def register(cli: typer.Typer) -> None:
    cli.command()(read)
