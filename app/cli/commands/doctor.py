from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from app.cli.options import AsJson, DatabaseUrl, Token
from app.cli.output import DONE, FAILED, console, errors, print_json, table
from app.core.findings import Finding, Level

_STYLES = {Level.OK: "green", Level.WARNING: "bold yellow", Level.PROBLEM: "bold red"}


def _of_station(variable: str, help: str) -> Any:
    return typer.Option(envvar=f"PAINTQC_STATION_{variable}", help=help, show_default=False)


def doctor(
    database_url: DatabaseUrl = None,
    server: Annotated[str | None, _of_station("SERVER", "A station's server, as a URL.")] = None,
    token: Token = "",
    instrument: Annotated[str | None, _of_station("INSTRUMENT", "DRIVER:ADDRESS.")] = None,
    spool: Annotated[Path | None, _of_station("SPOOL", "A station's spool folder.")] = None,
    as_json: AsJson = False,
) -> None:
    """Check a server's or a station's surroundings, and say what to do. Nothing is changed.

    With --server, --instrument or --spool it checks a station. Exit 1 on a problem.
    """

    def examine() -> Iterator[Finding]:
        from app.cli.doctor.common import installation

        yield installation()
        is_station = server or instrument or spool
        if database_url or not is_station:
            from app.cli.doctor.server import examine as examine_server

            yield from examine_server(database_url)
        if is_station:
            from app.cli.doctor.station import examine as examine_station

            yield from examine_station(server, token, instrument, spool)

    from app.cli.doctor.redacting import redacted

    with errors.status("Checking"):
        findings = redacted(examine(), token, database_url, server)
    counts = Counter(finding.level for finding in findings)
    if as_json:
        print_json({"ok": not counts[Level.PROBLEM], "findings": list(map(asdict, findings))})
    else:
        _print(findings)
        console.print(f"Problems: {counts[Level.PROBLEM]}. Warnings: {counts[Level.WARNING]}.")
    raise typer.Exit(FAILED if counts[Level.PROBLEM] else DONE)


def _print(findings: list[Finding]) -> None:
    listing = table("", "Check", "Found, and what to do", text_columns=3)
    for finding in findings:
        remedy = f"\n{finding.remedy}" if finding.remedy else ""
        level = Text(finding.level.upper(), _STYLES[finding.level])
        listing.add_row(level, finding.check, Text.assemble(finding.detail, (remedy, "bold")))
    console.print(listing)


def register(cli: typer.Typer) -> None:
    cli.command()(doctor)
