"""The one door to colour-science, which is slow to import and keeps global state."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

# Its functions switch a global scale while they run, so two threads must not be inside at once.
_IN_USE = threading.RLock()
_PLOTTING_PACKAGES = ("matplotlib", "mpl_toolkits", "cycler")


@contextmanager
def colour_science() -> Iterator[Any]:
    """Yield the `colour` package on its reference scale, for this thread alone."""
    with _IN_USE:
        colour = _imported()
        with colour.domain_range_scale("reference"):
            yield colour


@cache
def _imported() -> Any:
    known = set(sys.modules)
    with warnings.catch_warnings(action="ignore"), np.printoptions():
        colour = import_module("colour")
    # Without matplotlib it registers mocks, which other libraries would take for the real thing.
    for name in set(sys.modules) - known:
        if name.startswith(_PLOTTING_PACKAGES) and "Mock" in type(sys.modules[name]).__name__:
            del sys.modules[name]
    return colour
