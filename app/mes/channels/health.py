from datetime import datetime, timedelta
from enum import StrEnum

from pydantic import Field
from sqlalchemy import Connection

from app.core.schema import Model, utc_now
from app.foundation.events.log import count_after, events_between, last_position
from app.mes.channels.store import Channel, Transport, list_channels

# Long enough to cover a takeover, and clocks that differ by some seconds.
STALLED_AFTER = timedelta(minutes=2)


class ChannelState(StrEnum):
    """`stalled`: events wait, yet no server is trying to deliver them."""

    OK = "ok"
    FAILING = "failing"
    STALLED = "stalled"
    PAUSED = "paused"


class ChannelHealth(Model):
    transport: Transport
    name: str
    state: ChannelState
    position: int = Field(description="Delivered up to here. It is saved every few seconds.")
    backlog: int = Field(description="Events still to deliver.")
    waiting_since: datetime | None = Field(description="The time of the oldest of them.")
    delivered_at: datetime | None
    failing_since: datetime | None
    last_error: str | None = Field(description="It stays on show after recovery.")
    last_error_at: datetime | None


def health_of(connection: Connection, channel: Channel) -> ChannelHealth:
    position = channel.progress.position
    oldest = events_between(connection, position, last_position(connection), 1, channel.kinds)
    waiting_since = oldest[0].at if oldest else None
    return ChannelHealth(
        transport=channel.transport,
        name=channel.name,
        state=_state(channel, waiting_since),
        backlog=count_after(connection, position, channel.kinds),
        waiting_since=waiting_since,
        **vars(channel.progress),
    )


def health_of_all(connection: Connection) -> list[ChannelHealth]:
    return [health_of(connection, channel) for channel in list_channels(connection)]


def _state(channel: Channel, waiting_since: datetime | None) -> ChannelState:
    if channel.paused:
        return ChannelState.PAUSED
    if channel.progress.failing_since:
        return ChannelState.FAILING
    if waiting_since is None:
        return ChannelState.OK
    moved_at = max(
        waiting_since, channel.progress.delivered_at or waiting_since, channel.changed_at
    )
    return ChannelState.STALLED if utc_now() - moved_at > STALLED_AFTER else ChannelState.OK
