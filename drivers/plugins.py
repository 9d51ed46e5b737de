"""Drivers and stages that other packages add by entry point."""

from collections.abc import Callable, Collection
from importlib.metadata import entry_points
from typing import Any, Literal

from drivers.errors import BadAddress, InstrumentError

Kind = Literal["driver", "stage"]


def plugin_names(kind: Kind) -> list[str]:
    return sorted(entry_points(group=f"paintqc.{kind}s").names)


def load_plugin(kind: Kind, name: str, built_in: Collection[str] = ()) -> Callable[[str], Any]:
    """Return the callable that opens this plug-in from its address."""
    plugins = entry_points(group=f"paintqc.{kind}s")
    if name not in plugins.names:
        installed = ", ".join(sorted({*built_in, *plugins.names}))
        raise BadAddress(
            f"There is no {kind} called {name!r}",
            f"Choose from: {installed}." if installed else "Install the package that provides it.",
        )
    try:
        opener: Callable[[str], Any] = plugins[name].load()
    except Exception as error:  # Importing a vendor's SDK can fail in any way.
        raise InstrumentError(
            f"The {name!r} {kind} could not be loaded: {error}",
            "Reinstall its package and the libraries that it needs.",
            code=f"{kind}-unavailable",
        ) from error
    return opener
