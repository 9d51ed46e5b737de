from datetime import datetime
from functools import partial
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
    from app.rules.schemas.inspections import InspectionWithReading, NewInspection
    from app.scoring.reading import Reading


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
    wait: Annotated[
        float, typer.Option(min=0, help="Seconds to wait for a folder's next file.")
    ] = 60,
    token: Token = "",
    as_json: AsJson = False,
) -> None:
    """Take one reading, or the next file of folder:PATH. A server stores and judges it."""
    from app.client import Client
    from app.rules.schemas.inspections import NewInspection

    given = {"master": master, "batch": batch, "part": part, "zone": zone, "model": model}
    labels = {name: value for name, value in given.items() if value}
    driver, _, address = instrument.partition(":")
    is_folder = driver == "folder"
    if is_folder and calibrate:
        raise BadInput("An export folder cannot be calibrated: use the vendor's software.")
    if not (server or labels):
        if is_folder:
            _show_next_file(address, wait, as_json)
        else:
            _show(_take_reading(instrument, state_dir, calibrate)[0], as_json)
        return
    if not (server and (is_folder or (master and batch))):
        raise BadInput("A stored verdict needs --server, --master and --batch together.")
    with Client(server, token) as client:
        # Find a wrong URL, token or code before a reading is taken that has nowhere to go.
        client.request("GET", f"/masters/{quote(master, safe='')}" if master else "/masters")
        if is_folder:
            raise typer.Exit(exit_status(_record_next_file(client, address, labels, wait, as_json)))
        reading, measured_at = _take_reading(instrument, state_dir, calibrate)
        new = NewInspection.model_validate(
            {**labels, "reading": reading, "measured_at": measured_at}
        )
        inspection = _record_or_keep(client, new)
    _show_stored(inspection, as_json)
    raise typer.Exit(exit_status([inspection.verdict]))


def _show_next_file(address: str, wait_s: float, as_json: bool) -> None:
    from app.cli.export_folder import next_arrival

    # Nothing is judged, so a file that names no master is as good as any.
    arrival = next_arrival(address, {"master": "NONE"}, wait_s)
    for _, new in arrival.inspections:
        if not as_json:
            console.print(f"{arrival.path.name}: {new.batch}")
        _show(new.reading, as_json)
    arrival.done()


def _record_next_file(
    client: "Client", address: str, labels: dict[str, str], wait_s: float, as_json: bool
) -> list[str | None]:
    """If this stops halfway the file stays, and its keys keep a rerun from storing twice."""
    from app.cli.export_folder import check_labels, master_history, next_arrival, plant_zone
    from app.client import ServerRefused

    arrival = next_arrival(
        address, labels, wait_s, partial(master_history, client), plant_zone(client)
    )
    check_labels(arrival, labels)
    verdicts: list[str | None] = []
    for key, new in arrival.inspections:
        try:
            inspection = client.record_reading(new, idempotency_key=key)
        except ServerRefused as error:
            if error.http_status in (401, 403):
                raise
            arrival.reject(str(error))
            raise PaintQCError(f"{error} {arrival.path.name} has been set aside.") from error
        if not as_json:
            console.print(f"{arrival.path.name}: {new.batch} against {new.master}")
        _show_stored(inspection, as_json)
        verdicts.append(inspection.verdict)
    arrival.done()
    return verdicts


def _show_stored(inspection: "InspectionWithReading", as_json: bool) -> None:
    if as_json:
        print_json(inspection.model_dump(mode="json"))
    else:
        print_result(inspection.model_dump(mode="json"))
        _show_warnings(inspection.reading)
        console.print(f"Stored as inspection {inspection.id}.")


def _take_reading(spec: str, state_dir: Path | None, calibrate: bool) -> tuple["Reading", datetime]:
    from app.scoring.from_instrument import reading_from

    with booth.open_attended(spec, state_dir) as instrument:
        if calibrate:
            booth.calibrate(instrument, spec)
        measurement = instrument.measure()
    return reading_from(measurement), measurement.measured_at


def _record_or_keep(client: "Client", new: "NewInspection") -> "InspectionWithReading":
    key = str(uuid4())
    try:
        return client.record_reading(new, idempotency_key=key)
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
    _show_warnings(reading)


def _show_warnings(reading: "Reading") -> None:
    for warning in reading.warnings:
        console.print(f"The instrument warns: {warning}", soft_wrap=True)


def register(cli: typer.Typer) -> None:
    cli.command()(measure)
