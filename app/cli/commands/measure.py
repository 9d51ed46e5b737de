import time
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote
from uuid import uuid4

import typer

from app.cli import booth
from app.cli.options import AsJson, InstrumentSpec, Token
from app.cli.output import console, exit_status, print_json, print_result, table
from app.core.errors import BadInput, PaintQCError

if TYPE_CHECKING:
    from app.client import Client
    from app.inspections.schemas import InspectionWithReading, NewInspection
    from app.scoring.reading import Reading

_RETRY_PAUSES_S = (0.5, 1.5)


def measure(
    instrument: InstrumentSpec,
    server: Annotated[str | None, typer.Option(help="Have this server judge and store it.")] = None,
    master: Annotated[str | None, typer.Option(help="The master's code.")] = None,
    batch: Annotated[str | None, typer.Option(help="The paint lot.")] = None,
    part: Annotated[str | None, typer.Option(help="A VIN or body id.")] = None,
    zone: Annotated[str | None, typer.Option(help="Where on the part.")] = None,
    model: Annotated[str | None, typer.Option(help="The vehicle's model.")] = None,
    calibrate: booth.Calibrate = False,
    state_dir: booth.StateDir = None,
    token: Token = "",
    as_json: AsJson = False,
) -> None:
    """Take one reading. With a server, print its stored verdict."""
    from app.client import Client
    from app.inspections.schemas import NewInspection

    if not any((server, master, batch, part, zone, model)):
        _show(_take_reading(instrument, state_dir, calibrate)[0], as_json)
        return
    if not (server and master and batch):
        raise BadInput("A stored verdict needs --server, --master and --batch together.")
    with Client(server, token) as client:
        # Find a wrong URL, token or code before a reading is taken that has nowhere to go.
        client.request("GET", f"/masters/{quote(master, safe='')}")
        reading, measured_at = _take_reading(instrument, state_dir, calibrate)
        new = NewInspection(
            master=master,
            batch=batch,
            reading=reading,
            model=model,
            part=part,
            zone=zone,
            measured_at=measured_at,
        )
        inspection = _record_or_keep(client, new)
    if as_json:
        print_json(inspection.model_dump(mode="json"))
    else:
        print_result(inspection.model_dump(mode="json"))
        console.print(f"Stored as inspection {inspection.id}.")
    raise typer.Exit(exit_status([inspection.verdict]))


def _take_reading(spec: str, state_dir: Path | None, calibrate: bool) -> tuple["Reading", datetime]:
    from app.scoring.from_instrument import reading_from

    with booth.open_attended(spec, state_dir) as instrument:
        if calibrate:
            booth.calibrate(instrument, spec)
        measurement = instrument.measure()
    return reading_from(measurement), measurement.measured_at


def _record_or_keep(client: "Client", new: "NewInspection") -> "InspectionWithReading":
    from app.client import ServerUnreachable

    key = str(uuid4())
    try:
        for pause_s in _RETRY_PAUSES_S:
            try:
                return client.record(new, key)
            except ServerUnreachable:
                time.sleep(pause_s)
        return client.record(new, key)
    except PaintQCError as error:
        kept = Path(f"unsent-{key}.json")
        kept.write_text(new.model_dump_json(exclude_defaults=True), "utf-8")
        raise PaintQCError(
            f"{error} The request is kept in {kept}: POST it to /api/v1/inspections with the "
            f"header 'Idempotency-Key: {key}'."
        ) from error


def _show(reading: "Reading", as_json: bool) -> None:
    if as_json:
        print_json(reading.model_dump(mode="json", exclude_none=True))
        return
    listing = table("Angle", "L*", "a*", "b*", text_columns=0)
    illuminant, observer = reading.illuminant or "D65", reading.observer or 10
    for angle, lab in zip(reading.angles, reading.to_lab(illuminant, observer), strict=True):
        listing.add_row(f"{angle}°", *(f"{value:.2f}" for value in lab))
    console.print(listing)
    console.print(f"{illuminant}/{observer}°" + (", simulated" if reading.simulated else ""))


def register(cli: typer.Typer) -> None:
    cli.command()(measure)
