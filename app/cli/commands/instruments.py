from dataclasses import asdict

import typer

from app.cli.options import AsJson
from app.cli.output import console, print_json, table


def instruments(as_json: AsJson = False) -> None:
    """List the serial ports and USB devices that could be instruments. None is opened."""
    from drivers.discovery import survey
    from drivers.plugins import plugin_names
    from drivers.registry import BUILT_IN_DRIVERS

    found = survey()
    drivers = [*BUILT_IN_DRIVERS, "folder", *plugin_names("driver")]
    stages = plugin_names("stage")
    if as_json:
        print_json({**asdict(found), "drivers": drivers, "stages": stages})
        return
    listing = table("Address", "Device", "Try", text_columns=3)
    for each in found.candidates:
        listing.add_row(each.address, each.description, "\n".join(each.instruments))
    console.print(listing if found.candidates else "No serial port or USB instrument was found.")
    problems = [f"{each.address}: {each.problem}" for each in found.candidates if each.problem]
    for line in (*problems, *found.notes):
        console.print(line, soft_wrap=True)
    console.print(f"Drivers: {', '.join(drivers)}. Stages: {', '.join(stages) or 'none'}.")
    console.print("Without hardware, try: paintqc measure multiangle:sim, or cs2000:sim")


def register(cli: typer.Typer) -> None:
    cli.command()(instruments)
