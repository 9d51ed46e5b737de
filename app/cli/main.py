"""The command's entry. It imports only the standard library until a crash can be caught."""

import sys
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import typer


def build_cli() -> "typer.Typer":
    """The whole tree of commands."""
    from app.cli import tree

    return tree.build(tree.every_module())


def main() -> None:
    """Exit 1 only when a command says that the paint failed.

    Python, click, rich and uvicorn all exit 1 for troubles of their own.
    """
    try:
        _run(sys.argv[1:])
    except SystemExit as stop:
        if not stop.code or _is_a_commands_answer(stop):
            raise
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
    except KeyboardInterrupt:
        sys.exit(130)
    except BaseException as error:
        with suppress(Exception):  # Standard error may be closed, too.
            from app.cli.crashes import report

            report(error)
    sys.exit(2)


def _run(arguments: list[str]) -> None:
    from app.cli.haste import hasten
    from app.cli.terminal import write_any_text

    hasten(arguments)
    write_any_text()
    from app.cli import tree

    tree.build(tree.modules_for(arguments))(arguments, prog_name="paintqc")


def _is_a_commands_answer(stop: SystemExit) -> bool:
    typer = sys.modules.get("typer")
    return isinstance(stop.__context__, getattr(typer, "Exit", ()))
