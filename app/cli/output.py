"""Tables for people, JSON for programs, and the exit status."""

import json
import signal
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

DONE, FAILED, COULD_NOT_JUDGE = 0, 1, 2

# Without markup, a sample called "[red]" is printed as it is.
console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True)

_VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "invalid": "bold yellow"}
_ANGLE_COLUMNS = {
    "dE": "delta_e",
    "dL": "delta_l",
    "da": "delta_a",
    "db": "delta_b",
    "dC": "delta_c",
    "dH": "delta_h",
}


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)


def table(*headings: str, text_columns: int = 1) -> Table:
    """A table whose leading columns hold text and whose others hold numbers."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, heading in enumerate(headings):
        made.add_column(
            heading, justify="left" if index < text_columns else "right", overflow="fold"
        )
    return made


def verdict_text(result: Mapping[str, Any]) -> Text:
    label = result["verdict"].upper() + (" (marginal)" if result["marginal"] else "")
    return Text(label, _VERDICT_STYLES[result["verdict"]])


def print_result(result: Mapping[str, Any]) -> None:
    """Print a result in its JSON form. Its verdict is None when there were no limits."""
    if result["angles"]:
        angles = table("Angle", *_ANGLE_COLUMNS, text_columns=0)
        for angle in result["angles"]:
            delta_e, *signed = (angle[name] for name in _ANGLE_COLUMNS.values())
            angles.add_row(f"{angle['angle']}°", f"{delta_e:.2f}", *(f"{v:+.2f}" for v in signed))
        console.print(angles)
        console.print(f"{_check_line('Average', result['average'])}; ", end="")
        console.print(_check_line("maximum", result["maximum"]))
    if result["verdict"] is None:
        console.print("No verdict: give --average and --maximum to get one.")
    else:
        console.print(verdict_text(result), "(simulated)" if result["simulated"] else "")
    for reason in result["reasons"]:
        console.print(f"  {reason}", soft_wrap=True)


def _check_line(title: str, check: Mapping[str, Any]) -> str:
    limit = "" if check["limit"] is None else f" (limit {check['limit']:g})"
    return f"{title} {check['value']:.2f}{limit}"


def exit_status(verdicts: Iterable[str | None]) -> int:
    seen = set(verdicts)
    return COULD_NOT_JUDGE if "invalid" in seen else FAILED if "fail" in seen else DONE


def wait_until_stopped(meanwhile: Callable[[], None] = lambda: None) -> None:
    """Return on Ctrl-C or SIGTERM, so that the caller's clean-up runs."""
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    with suppress(KeyboardInterrupt):
        # Windows does not interrupt an endless wait.
        while not stop.wait(0.5):
            meanwhile()
