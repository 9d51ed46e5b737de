import secrets
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

from app.cli.options import Port
from app.cli.output import console, table, verdict_text, wait_until_stopped


def demo(port: Port = 8000) -> None:
    """Run a simulated plant, on a temporary database of its own."""
    from pydantic import SecretStr

    from app.api.serving import serving_in_background
    from app.client import Client
    from app.core.settings import Settings
    from app.demo.first_readings import measure_first_readings
    from app.server.application import create_app

    token = Settings().admin_token or SecretStr("demo_" + secrets.token_urlsafe(16))
    with TemporaryDirectory(prefix="paintqc-demo-") as folder:
        settings = Settings(database_url=f"sqlite:///{Path(folder) / 'demo.db'}", admin_token=token)
        with serving_in_background(create_app(settings), port=port) as url:
            verdicts = table("Master", "Lot", "Verdict", "Why", text_columns=4)
            with Client(url, token.get_secret_value()) as client:
                for found in measure_first_readings(client):
                    why = found.reasons[-1] if found.reasons else ""
                    verdicts.add_row(found.master, found.batch, verdict_text(dict(found)), why)
            console.print("Simulated paint, judged against example limits:", verdicts)
            console.print(f"\nServing at {url}; the API is described at {url}/docs", soft_wrap=True)
            console.print(f"export PAINTQC_TOKEN={token.get_secret_value()}", soft_wrap=True)
            console.print("Ctrl-C stops the demo and removes its data.")
            wait_until_stopped()


def register(cli: typer.Typer) -> None:
    cli.command()(demo)
