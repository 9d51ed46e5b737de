"""The commands. Each lives in the module of its name, which is loaded only when it is called."""

import pkgutil
from collections.abc import Iterable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from app.cli import commands

_LODGERS = {
    "import": "import_",
    "move": "backup",
    "restore": "backup",
    "simulate-observers": "study",
}


def every_module() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


def modules_for(arguments: Sequence[str]) -> list[str]:
    """Help and a misspelt command need them all."""
    word = arguments[0] if arguments else ""
    if word == "--version":
        return []
    name = _LODGERS.get(word, word.replace("-", "_"))
    known = name[:1].isalpha() and name.isidentifier() and find_spec(f"{commands.__name__}.{name}")
    return [name] if known else every_module()


def build(modules: Iterable[str]) -> typer.Typer:
    cli = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    for module in modules:
        import_module(f"{commands.__name__}.{module}").register(cli)
    return cli


def _show_version(wanted: bool) -> None:
    if wanted:
        from app.core.version import SOFTWARE_VERSION

        print(f"paintqc {SOFTWARE_VERSION}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Automotive paint colour QC.

    Exit status: 0 pass or done, 1 fail, 2 could not judge or bad input.
    """
