from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from app.cli import booth
from app.cli.options import AsJson, Average, InstrumentSpec, Maximum, Token
from app.cli.output import console, print_json
from app.core.errors import BadInput

if TYPE_CHECKING:
    from app.client import Client

group = typer.Typer(no_args_is_help=True, help="Manage a server's masters.")


@group.command()
def measure(
    code: Annotated[str, typer.Argument(help="The master's code, such as the paint code.")],
    instrument: InstrumentSpec,
    server: Annotated[str, typer.Option(help="The server's URL.")],
    name: Annotated[str | None, typer.Option(help="Default: the code.")] = None,
    average: Average = None,
    maximum: Maximum = None,
    repeats: Annotated[int, typer.Option(min=1, max=20, help="Readings to average.")] = 3,
    update: Annotated[
        bool, typer.Option("--update", help="Add or replace this instrument class's reading.")
    ] = False,
    calibrate: booth.Calibrate = False,
    state_dir: booth.StateDir = None,
    token: Token = "",
    as_json: AsJson = False,
) -> None:
    """Measure a master panel and store the mean, as a new master or a new version of one."""
    from app.client import Client
    from app.scoring.from_instrument import reading_from

    limits = {k: v for k, v in (("average", average), ("maximum", maximum)) if v is not None}
    with Client(server, token) as client:
        path, body = (_change if update else _creation)(client, code, name, limits)
        with booth.open_attended(instrument, state_dir) as opened:
            if calibrate:
                booth.calibrate(opened, instrument)
            readings = [reading_from(opened.measure()) for _ in range(repeats)]
        body["readings"] = [r.model_dump(mode="json", exclude_defaults=True) for r in readings]
        master = client.request("POST", path, body)
    if as_json:
        print_json(master)
        return
    console.print(f"Stored {master['code']} as version {master['version']}.")
    for reading in master["readings"]:
        mean = reading["repeats"]
        made = f"mean of {mean['count']}, spread {mean['spread']:.2f} dE" if mean else "one reading"
        simulated = ", simulated" if reading["simulated"] else ""
        console.print(f"  {reading['instrument_class']}: {made}{simulated}")


def _creation(
    _client: "Client", code: str, name: str | None, limits: dict[str, float]
) -> tuple[str, dict[str, Any]]:
    if len(limits) < 2:
        raise BadInput("A new master needs --average and --maximum: there are no built-in limits.")
    return "/masters", {"code": code, "name": name or code, "tolerance": limits}


def _change(
    client: "Client", code: str, name: str | None, limits: dict[str, float]
) -> tuple[str, dict[str, Any]]:
    path = f"/masters/{quote(code, safe='')}"
    current = client.request("GET", path)
    tolerance = current["tolerance"] | limits if limits else None
    return f"{path}/versions", {
        "based_on": current["version"],
        "name": name,
        "tolerance": tolerance,
    }


def register(cli: typer.Typer) -> None:
    cli.add_typer(group, name="master")
