import os
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from app.cli.options import ScaleOption
from app.cli.output import console, errors, table, wait_until_stopped
from app.core.errors import BadInput
from drivers import create_simulator, simulator_faults
from drivers.paint import DEFAULT_PAINT, PAINTS, Panel, ReplayPanel
from drivers.simulation import serve_pty, serve_tcp


def simulate(
    driver: Annotated[str, typer.Argument(help="The instrument to imitate: multiangle or cs2000.")],
    fault: Annotated[
        str | None, typer.Option(help="Spoil the first reading, with one of --list-faults.")
    ] = None,
    list_faults: Annotated[
        bool, typer.Option("--list-faults", help="Show this simulator's faults.")
    ] = False,
    real_timing: Annotated[
        bool, typer.Option("--real-timing", help="Take seconds over a reading, as instruments do.")
    ] = False,
    paint: Annotated[str, typer.Option(help=f"One of {', '.join(PAINTS)}.")] = DEFAULT_PAINT,
    seed: Annotated[int | None, typer.Option(help="Makes the readings repeatable.")] = None,
    offset: Annotated[float, typer.Option(help="How much too light, in about dE units.")] = 0.0,
    drift: Annotated[float, typer.Option(help="Added to the offset with each panel.")] = 0.0,
    replay: Annotated[
        Path | None, typer.Option(help="Measure this file's spectra in turn.")
    ] = None,
    scale: ScaleOption = None,
    port: Annotated[
        int | None, typer.Option(help="Serve on this TCP port, not on a pty. 0 picks a free one.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address for --port.")] = "127.0.0.1",
    key_s: Annotated[
        float | None, typer.Option(min=0.05, help="Press the key this long after it is armed.")
    ] = None,
) -> None:
    """Run a simulated instrument. The first line printed is its port."""
    if list_faults:
        listing = table("Fault", "What happens", text_columns=2)
        for row in simulator_faults(driver).items():
            listing.add_row(*row)
        console.print(listing)
        return
    panels = _panels_of(replay, scale) if replay else None
    simulator = create_simulator(
        driver,
        paint=paint,
        seed=seed,
        offset=offset,
        drift=drift,
        fault=fault,
        replay=panels,
        real_timing=real_timing,
        key_s=key_s,
    )
    with ExitStack() as stack:
        if port is not None or os.name != "posix":
            server = stack.enter_context(serve_tcp(simulator, host, port or 0))
        else:
            link = None
            if fault == "disconnect":  # Only a link can vanish and return, as a USB port does.
                link = Path(stack.enter_context(TemporaryDirectory(prefix="paintqc-"))) / "port"
            server = stack.enter_context(serve_pty(simulator, link))
        print(server.address, flush=True)
        errors.print(f"Try: paintqc measure {driver}:{server.address}\nCtrl-C stops it.")
        wait_until_stopped()


def _panels_of(path: Path, scale: ScaleOption) -> list[Panel]:
    from app.files.samples import read_samples

    panels: list[Panel] = []
    for sample in read_samples(path, scale):
        reading = sample.reading
        if reading.wavelengths is None:
            raise BadInput(f"{path}: {sample.name} has Lab only, and a replay needs spectra.")
        spectra = dict(zip(reading.angles, reading.reflectance().tolist(), strict=True))
        try:
            panels.append(ReplayPanel(reading.wavelengths, spectra))
        except ValueError as error:
            raise BadInput(f"{path}: {sample.name}: {error}") from None
    return panels


def register(cli: typer.Typer) -> None:
    cli.command()(simulate)
