"""Serves a simulator on a pseudo-terminal. Importing this fails on Windows."""

import os
import select
import socket
import sys
import tty
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from drivers.errors import BadAddress
from drivers.simulation.wire import (
    READ_BYTES,
    SEND_TIMEOUT_S,
    Server,
    Simulator,
    in_background,
    perform,
)

assert sys.platform != "win32"  # Tells the type checker what importing tty has shown.


class _Terminal:
    def __init__(self, link: Path | None) -> None:
        self._link: Path | None = None
        self._open()
        if link is not None:
            try:
                link.symlink_to(self._device)
            except OSError as error:
                self.close()
                raise BadAddress(
                    f"Could not create {link}: {error.strerror}", "Choose another path."
                ) from error
            self._link = link
        self.address = str(link or self._device)

    def _open(self) -> None:
        # Holding the client's end open too keeps the terminal alive between clients.
        self.instrument_end, self._client_end = os.openpty()
        tty.setraw(self._client_end)
        os.set_blocking(self.instrument_end, False)
        self._device = os.ttyname(self._client_end)

    def send(self, data: bytes) -> None:
        """As on a serial line, what nobody reads is lost."""
        while data and select.select([], [self.instrument_end], [], SEND_TIMEOUT_S)[1]:
            data = data[os.write(self.instrument_end, data) :]

    def replug(self) -> None:
        if self._link is None:
            return
        old_ends = self.instrument_end, self._client_end
        self._open()
        self._link.unlink()
        self._link.symlink_to(self._device)
        for end in old_ends:
            os.close(end)

    def close(self) -> None:
        if self._link is not None:
            self._link.unlink(missing_ok=True)
        os.close(self.instrument_end)
        os.close(self._client_end)


@contextmanager
def serve_terminal(simulator: Simulator, link: Path | None) -> Iterator[Server]:
    with closing(_Terminal(link)) as terminal, in_background(partial(_serve, simulator, terminal)):
        yield Server(terminal.address)


def _serve(simulator: Simulator, terminal: _Terminal, stop: socket.socket) -> None:
    session = simulator.connect()
    while stop.fileno() not in select.select([stop.fileno(), terminal.instrument_end], [], [])[0]:
        try:
            data = os.read(terminal.instrument_end, READ_BYTES)
        except BlockingIOError:  # The client flushed what it had written.
            continue
        if not perform(session.receive(data), terminal.send):
            terminal.replug()
            session = simulator.connect()
