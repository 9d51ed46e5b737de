import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.options import Token
from app.cli.output import wait_until_stopped


def _option(variable: str, help: str, **more: Any) -> Any:
    """A variable of the station's own, since a server may share the machine."""
    return typer.Option(envvar=f"PAINTQC_STATION_{variable}", help=help, **more)


def _take_defaults_from(context: typer.Context, path: Path | None) -> None:
    from app.station.options_file import read_options

    if path:
        known = [each.name for each in context.command.params if each.name not in (None, "config")]
        context.default_map = read_options(path, list(map(str, known)))


def station(
    server: Annotated[str, _option("SERVER", "The server's URL.")],
    instrument: Annotated[
        str, _option("INSTRUMENT", "DRIVER:ADDRESS, such as multiangle:sim or folder:PATH.")
    ],
    spool: Annotated[Path, _option("SPOOL", "A folder on a local disk, for this station alone.")],
    token: Token = "",
    name: Annotated[
        str | None,
        _option("NAME", "Default: this PC's name. A station's token always gives its own."),
    ] = None,
    host: Annotated[str, _option("HOST", "The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, _option("PORT", "0 picks a free one.", min=0, max=65535)] = 8100,
    access_token: Annotated[
        str | None,
        _option(
            "ACCESS_TOKEN", "What callers must present. Needed beyond loopback.", show_default=False
        ),
    ] = None,
    repeats: Annotated[int, _option("REPEATS", "Readings to average for each result.")] = 1,
    max_spread: Annotated[
        float | None,
        _option("MAX_SPREAD", "Invalid beyond this spread. Default: the master's average limit."),
    ] = None,
    patience: Annotated[
        float, _option("PATIENCE", "Seconds to wait for the server before judging provisionally.")
    ] = 5,
    step_timeout: Annotated[
        float, _option("STEP_TIMEOUT", "Seconds to wait for each step in a booth.")
    ] = 300,
    keep_days: Annotated[
        float, _option("KEEP_DAYS", "Days to keep readings after the server has stored them.")
    ] = 30,
    key: Annotated[
        bool, _option("KEY", "The instrument's own key measures the next zone.")
    ] = False,
    language: Annotated[
        str | None, _option("LANGUAGE", "Of the page: en, de, es, zh. Default: the browser's.")
    ] = None,
    languages: Annotated[
        Path | None, _option("LANGUAGES", "A folder of the plant's own catalogues, such as fr.po.")
    ] = None,
    opcua_port: Annotated[
        int | None, _option("OPCUA_PORT", "Also serve a PLC over OPC UA.", min=0, max=65535)
    ] = None,
    opcua_host: Annotated[str | None, _option("OPCUA_HOST", "Default: as --host.")] = None,
    config: Annotated[
        Path | None,
        _option(
            "CONFIG",
            "A TOML file of these options. Flags and variables win over it.",
            callback=_take_defaults_from,
            is_eager=True,
        ),
    ] = None,
) -> None:
    """Run a line-side station: one instrument, the operator's page, and a spool on disk."""
    from app.station.listener import ListenerWatch
    from app.station.running import running_station
    from app.station.settings import StationSettings

    given = {
        "server": server,
        "token": token,
        "spool": spool,
        "name": name,
        "host": host,
        "port": port,
        "access_token": access_token,
        "repeats": repeats,
        "max_spread": max_spread,
        "patience_s": patience,
        "step_timeout_s": step_timeout,
        "keep_days": keep_days,
        "key": key,
        "language": language,
        "languages": languages,
        "opcua_port": opcua_port,
        "opcua_host": opcua_host,
    }
    settings = StationSettings.model_validate({k: v for k, v in given.items() if v is not None})
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("app.station").setLevel(logging.INFO)
    with running_station(settings, instrument) as running:
        print(f"The operator's page is at {running.url}", flush=True)
        if running.opcua_url:
            print(f"A PLC connects to {running.opcua_url}", flush=True)
        wait_until_stopped(ListenerWatch(running.url).check)


def register(cli: typer.Typer) -> None:
    cli.command()(station)
