"""What a transport provides, so that a channel's events can be sent over it."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Protocol

from app.mes.channels.store import Channel


@dataclass(frozen=True)
class Message:
    position: int
    id: str
    kind: str
    station: str | None
    body: bytes


class NotDelivered(Exception):
    """Send the same message again later. The text is shown to users: keep secrets out of it."""

    def __init__(self, reason: str, retry_after_s: float = 0) -> None:
        super().__init__(reason)
        self.retry_after_s = retry_after_s


class LinkLost(NotDelivered):
    """Connect again, and repeat whatever has not settled."""


class Superseded(Exception):
    """The channel has changed, or another server may be delivering: stop."""


class Link(Protocol):
    @property
    def settle_s(self) -> float:
        """How long after acknowledging a message the other end may still lose it in a crash."""

    async def send(self, message: Message) -> None:
        """Return once the other end has acknowledged it."""

    async def check(self, *, round_trip: bool) -> None:
        """Raise LinkLost if the connection has gone."""


Connect = Callable[[Channel], AbstractAsyncContextManager[Link]]
