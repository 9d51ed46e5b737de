"""Saying why a command stopped, even when the installation is broken."""

import sys
import traceback

_OUR_PACKAGES = ("app", "drivers", "formulas", "migrations")
_SPEAK_FOR_THEMSELVES = (
    ("builtins", "OSError"),
    ("app.core.errors", "PaintQCError"),
    ("drivers.errors", "InstrumentError"),
    ("formulas.checks", "ColourError"),
)


def report(error: BaseException) -> None:
    if explanation := explain(error):
        from app.cli.output import errors

        errors.print("Error: ", style="bold red", end="")
        errors.print(explanation, soft_wrap=True)
        return
    traceback.print_exception(error)
    if clash := package_clash():
        print(f"Error: {clash}", file=sys.stderr)


def explain(error: BaseException) -> str | None:
    """None for a fault of the program or its installation."""
    if _is(error, "pydantic_core", "ValidationError"):
        from app.core.errors import BadInput

        return str(BadInput.from_validation(error.errors()))  # type: ignore[attr-defined]
    if _is(error, "sqlalchemy.exc", "DBAPIError"):
        return f"The database cannot be used: {error.orig}"  # type: ignore[attr-defined]
    if any(_is(error, *kind) for kind in _SPEAK_FOR_THEMSELVES):
        return str(error)
    return None


def package_clash() -> str | None:
    """pip lets one project overwrite another's package of the same name."""
    from importlib.metadata import packages_distributions

    owners = packages_distributions()
    for package in _OUR_PACKAGES:
        for project in set(owners.get(package, ())) - {"paintqc"}:
            return (
                f"The installed project '{project}' has a package called '{package}', as paintqc "
                "has. Install paintqc in a virtual environment of its own."
            )
    return None


def _is(error: BaseException, module: str, name: str) -> bool:
    # An error's module is loaded already, and loading another could crash again.
    return isinstance(error, getattr(sys.modules.get(module), name, ()))
