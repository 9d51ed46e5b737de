import logging
import os
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import DatabaseUrl, Host, Port, migrated_database

if TYPE_CHECKING:
    from app.core.settings import Settings

_SHORT_TOKEN = 16
log = logging.getLogger(__name__)


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(envvar="PAINTQC_WORKERS", min=1, help="Processes.")] = 1,
    database_url: DatabaseUrl = None,
    opcua_port: Annotated[
        int | None,
        typer.Option(envvar="PAINTQC_OPCUA_PORT", min=1, max=65535, help="Also serve OPC UA."),
    ] = None,
    opcua_host: Annotated[
        str | None, typer.Option(envvar="PAINTQC_OPCUA_HOST", help="Default: as --host.")
    ] = None,
) -> None:
    """Migrate the database, then serve."""
    from app.core.settings import Settings
    from app.foundation.api.serving import listen
    from app.server.logs import configure_logging
    from app.server.process import run_server

    if database_url:
        # The workers are separate processes, which read their settings from the environment.
        os.environ["PAINTQC_DATABASE_URL"] = database_url
    settings = Settings()
    listen(host, port).close()
    if opcua_port:
        _prepare_opcua(opcua_host or host, opcua_port, port)
    configure_logging(settings)
    _check_tuning(settings)
    _prepare_database(settings)
    run_server(settings, host, port, workers)


def _prepare_opcua(host: str, port: int, http_port: int) -> None:
    """Find what is wrong now: a worker would wait in silence for a port that is taken."""
    from app.core.errors import BadInput
    from app.foundation.api.serving import listen
    from app.foundation.opcua.extra import require_extra
    from app.mes.opcua.settings import OpcUaSettings

    require_extra()
    from app.foundation.opcua.identity import load_identity

    if port == http_port:
        raise BadInput("--opcua-port must differ from --port.")
    listen(host, port, "--opcua-port").close()
    os.environ.update(PAINTQC_OPCUA_HOST=host, PAINTQC_OPCUA_PORT=str(port))
    load_identity(OpcUaSettings().opcua_certificates, "server", host)


def _check_tuning(settings: "Settings") -> None:
    from app.core.errors import BadInput
    from app.core.findings import Level
    from app.foundation.database.database import Database
    from app.foundation.database.tuning import postgresql_findings

    with closing(Database(settings.database_url)) as database:
        if database.is_sqlite:
            return
        with database.read() as connection:
            findings = list(postgresql_findings(connection))
    for finding in findings:
        if finding.level is Level.PROBLEM:
            raise BadInput(str(finding))
        if finding.level is Level.WARNING:
            log.warning("%s", finding)


def _prepare_database(settings: "Settings") -> None:
    from app.foundation.access.tokens import issue_first_admin_token

    with migrated_database(settings.database_url) as database:
        if settings.admin_token:
            if len(settings.admin_token.get_secret_value()) < _SHORT_TOKEN:
                log.warning("PAINTQC_ADMIN_TOKEN is short enough to be guessed.")
            return
        with database.write() as connection:
            issued = issue_first_admin_token(connection)
        if issued:
            # On standard output: the log, on standard error, holds no secrets.
            print(f"Admin token (shown only this once): {issued.token}", flush=True)


def register(cli: typer.Typer) -> None:
    cli.command()(serve)
