"""Spares a command the costs that do not pay for it."""

import atexit
import gc
import os
import sys

_SHORT_COMMANDS = ("check", "read")


def hasten(arguments: list[str]) -> None:
    # With numpy loaded, this is somebody else's process, and most of the cost is paid.
    if "numpy" in sys.modules:
        return
    # Idle BLAS threads spin on every core, and a reading's matrices are too small to share out.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not arguments or arguments[0] not in _SHORT_COMMANDS:
        return
    # pydantic would read every installed project's metadata in search of plug-ins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make no garbage worth a search, and the system frees memory faster than we do.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
