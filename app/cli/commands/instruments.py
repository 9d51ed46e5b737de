import sys
import time
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import booth
from app.cli.options import AsJson, InstrumentSpec
from app.cli.output import COULD_NOT_JUDGE, console, errors, print_json, table
from app.core.version import SOFTWARE_VERSION
from drivers import Instrument, InstrumentTimeout, Measurement
from drivers.call_log import call_log, saving_calls

if TYPE_CHECKING:
    from app.cli.first_contact import Contact

_KEY_WAIT_S = 120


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
    console.print("For a first contact: paintqc instruments test INSTRUMENT")
    console.print("Without hardware, try multiangle:sim, cs2000:sim, cmm6:sim or xrite:sim.")


def try_out(
    instrument: InstrumentSpec,
    repeats: Annotated[int, typer.Option(min=1, max=100, help="Readings of one spot.")] = 5,
    key: Annotated[
        bool, typer.Option("--key", help="Start each reading with the instrument's own key.")
    ] = False,
    log: Annotated[
        Path | None, typer.Option(help="Save every call and reply here, for a bug report.")
    ] = None,
    calibrate: booth.Calibrate = False,
    state_dir: booth.StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Try an instrument on a light panel: what it is, and how plausibly and steadily it reads.

    Nothing is stored. Exit status 2 means that a reading failed or is in doubt.
    """
    from app.cli.first_contact import first_contact

    with ExitStack() as stack:
        if log:
            stack.enter_context(saving_calls(log))
            call_log.debug("paintqc %s, Python %s, %s", SOFTWARE_VERSION, sys.version, sys.platform)
            call_log.debug("Testing %s", instrument)
        opened = stack.enter_context(booth.open_attended(instrument, state_dir))
        info = opened.identify()
        if not as_json:
            simulated = " (simulated)" if info.simulated else ""
            console.print(f"{info.model}, serial {info.serial}{simulated}")
        if calibrate:
            booth.calibrate(opened, instrument)
        contact = first_contact(info, partial(_by_key, opened) if key else opened.measure, repeats)
        call_log.debug("%s", contact.model_dump_json())
    if as_json:
        print_json(contact.model_dump(mode="json"))
    else:
        _show(contact)
    if contact.failures or contact.doubts:
        raise typer.Exit(COULD_NOT_JUDGE)


def _by_key(instrument: Instrument) -> Measurement:
    deadline = None

    def keep_waiting() -> bool:
        nonlocal deadline
        if deadline is None:
            errors.print("Press the instrument's key.")
            deadline = time.monotonic() + _KEY_WAIT_S
        return time.monotonic() < deadline

    if measurement := instrument.measure_on_key(keep_waiting):
        return measurement
    raise InstrumentTimeout(f"No press of the key arrived within {_KEY_WAIT_S} s")


def _show(contact: "Contact") -> None:
    if nm := contact.wavelengths:
        console.print(
            f"Class {contact.instrument_class}; {len(nm)} bands from {nm[0]:g} to {nm[-1]:g} nm"
        )
        listing = table("Angle", "L*", "a*", "b*", "SD L*", "SD a*", "SD b*", text_columns=0)
        for each in contact.angles:
            deviations = (f"{value:.3f}" for value in each.standard_deviation or ())
            listing.add_row(f"{each.angle}°", *(f"{value:.2f}" for value in each.lab), *deviations)
        console.print(listing)
    lines = [f"{contact.readings} of {contact.readings + len(contact.failures)} readings worked."]
    lines += [f"Failed ({each.code}): {each.message}" for each in contact.failures]
    if contact.spread is not None:
        lines.append(f"Repeatability: within {contact.spread:.3f} dE (AUDI2000) of their mean.")
    lines += [f"The instrument warns: {each}" for each in contact.warnings]
    lines += [f"Doubt: {each}" for each in contact.doubts]
    if contact.readings and not contact.doubts:
        lines.append("Plausible. Now compare this Lab (D65/10°) with the instrument's own.")
    console.print("\n".join(lines), soft_wrap=True)


def _list_unless_testing(context: typer.Context, as_json: AsJson = False) -> None:
    if context.invoked_subcommand is None:
        instruments(as_json)


def register(cli: typer.Typer) -> None:
    group = typer.Typer(help=instruments.__doc__)
    group.callback(invoke_without_command=True)(_list_unless_testing)
    group.command("test")(try_out)
    cli.add_typer(group, name="instruments")
