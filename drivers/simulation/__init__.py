"""Puts any instrument's simulator on a TCP port or a pseudo-terminal."""

import sys
from contextlib import AbstractContextManager
from pathlib import Path

from drivers.errors import NotSupported
from drivers.simulation.tcp import serve_tcp
from drivers.simulation.wire import Action, HangUp, Pause, Server, Session, Simulator

__all__ = [
    "Action",
    "HangUp",
    "Pause",
    "Server",
    "Session",
    "Simulator",
    "serve_pty",
    "serve_tcp",
]


def serve_pty(simulator: Simulator, link: Path | None = None) -> AbstractContextManager[Server]:
    """Serve on a pseudo-terminal, which drivers open as a serial port. POSIX only.

    A pseudo-terminal cannot return under its old name, so a hang-up just leaves the line quiet,
    like a pulled RS-232 cable. Given `link`, the address is a symbolic link made there, and
    on a hang-up the port vanishes and returns, like a replugged USB adapter.
    """
    if sys.platform != "win32":
        try:
            from drivers.simulation.terminal import serve_terminal
        except ImportError:
            pass
        else:
            return serve_terminal(simulator, link)
    raise NotSupported("This system has no pseudo-terminals", "Serve the simulator on a TCP port.")
