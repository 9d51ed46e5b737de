import os
from typing import Annotated

import typer

from app.cli.options import DatabaseUrl, Host, Port, migrated_database

_SHORT_TOKEN = 16


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(envvar="PAINTQC_WORKERS", min=1, help="Processes.")] = 1,
    database_url: DatabaseUrl = None,
) -> None:
    """Migrate the database, then serve."""
    import uvicorn

    from app.api.serving import listen

    if database_url:
        # The workers are separate processes, which read their settings from the environment.
        os.environ["PAINTQC_DATABASE_URL"] = database_url
    listen(host, port).close()
    _prepare_database()
    uvicorn.run(
        "app.server.application:create_app", factory=True, host=host, port=port, workers=workers
    )


def _prepare_database() -> None:
    from app.access.tokens import issue_first_admin_token
    from app.core.settings import Settings

    settings = Settings()
    with migrated_database(settings.database_url) as database:
        if settings.admin_token:
            if len(settings.admin_token.get_secret_value()) < _SHORT_TOKEN:
                print("Warning: PAINTQC_ADMIN_TOKEN is short enough to be guessed.", flush=True)
            return
        with database.write() as connection:
            issued = issue_first_admin_token(connection)
        if issued:
            print(f"Admin token (shown only this once): {issued.token}", flush=True)


def register(cli: typer.Typer) -> None:
    cli.command()(serve)
