"""What a driver needs from a cable."""

from typing import Protocol


class Transport(Protocol):
    """A byte stream that can be reopened. On losing its link it closes and raises Disconnected."""

    @property
    def is_open(self) -> bool: ...

    def open(self) -> None:
        """Connect, unless connected already."""

    def write(self, data: bytes) -> None:
        """Send all of `data`."""

    def read(self) -> bytes:
        """Return what has arrived, or nothing after a short wait. Deadlines are the driver's."""

    def close(self) -> None:
        """Disconnect, unless disconnected already."""
