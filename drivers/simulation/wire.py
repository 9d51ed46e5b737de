"""What simulators and their servers agree on. Simulators do no I/O: they return actions."""

import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

READ_BYTES = 4096
# A client that stops reading must not hold the instrument for good.
SEND_TIMEOUT_S = 2.0


@dataclass(frozen=True)
class Pause:
    seconds: float


@dataclass(frozen=True)
class HangUp:
    """Break the connection."""


Action = bytes | Pause | HangUp


class Session(Protocol):
    def receive(self, data: bytes) -> Iterable[Action]:
        """Take any piece of the client's bytes, and return what the instrument does."""


class Simulator(Protocol):
    def connect(self) -> Session:
        """Begin a conversation with a new client."""


@dataclass(frozen=True)
class Server:
    """A running server. `address` is what follows `DRIVER:`."""

    address: str


def perform(actions: Iterable[Action], send: Callable[[bytes], None]) -> bool:
    """Carry out actions, and return whether the connection is still up."""
    for action in actions:
        if isinstance(action, HangUp):
            return False
        if isinstance(action, Pause):
            time.sleep(action.seconds)
        else:
            send(action)
    return True


@contextmanager
def in_background(serve: Callable[[socket.socket], None]) -> Iterator[None]:
    """Run `serve` in a thread. It must return once the socket it is given turns readable."""
    stop_signal, stop_trigger = socket.socketpair()
    thread = threading.Thread(target=serve, args=(stop_signal,), name="simulator", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop_trigger.close()
        thread.join()
        stop_signal.close()
