import signal
import time
from typing import TYPE_CHECKING

import typer

from app.cli.options import Port
from app.cli.output import console, table, verdict_text

if TYPE_CHECKING:
    from app.demo.running import Demo

_READING_EVERY_S = 10
_TICK_S = 0.1


def demo(port: Port = 8000) -> None:
    """Run a simulated plant, on a temporary database of its own."""
    # Noted, not raised: a stop in the middle of starting or of cleaning up must leave nothing.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _frame: signals.append(received))

    from app.demo.running import forget_plant_settings, running_demo

    forget_plant_settings()
    with running_demo(port, _say_serving, lambda: bool(signals)) as running:
        if running is None:
            return
        _print_verdicts(running)
        _print_ways_in(running)
        due = time.monotonic() + _READING_EVERY_S
        while not signals:
            time.sleep(_TICK_S)
            if time.monotonic() >= due:
                running.line.measure_next()
                due = time.monotonic() + _READING_EVERY_S


def _say_serving(url: str) -> None:
    console.print(f"Serving at {url}. Simulating two weeks of production...", soft_wrap=True)


def _print_verdicts(running: "Demo") -> None:
    verdicts = table("Master", "Body", "Verdict", "Why", text_columns=4)
    for found in running.examples:
        why = found.reasons[-1] if found.reasons else ""
        verdicts.add_row(found.master, found.part, verdict_text(dict(found)), why)
    console.print("\nEach colour's latest verdicts. Simulated paint, example limits:", verdicts)


def _print_ways_in(running: "Demo") -> None:
    from app.demo.live import WAITING_BODIES
    from app.demo.running import ACCOUNT

    first, *_, last = WAITING_BODIES
    console.print(
        f"\nDashboard        {running.url}",
        f"Sign in          {ACCOUNT} / {running.password}",
        f"Operator's page  {running.line.operator_url}  (type a body, {first} to {last})",
        f"API              {running.url}/docs",
        f"Database         {running.database_url}",
        f"\nexport PAINTQC_TOKEN={running.token}",
        "\nCtrl-C stops the demo and removes its data.",
        sep="\n",
        soft_wrap=True,
    )


def register(cli: typer.Typer) -> None:
    cli.command()(demo)
