"""Each channel's place in the log."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any
from uuid import UUID, uuid4

from pydantic import ConfigDict, Field
from sqlalchemy import ColumnElement, Connection, RowMapping, and_, bindparam, select

from app.core.schema import Model, utc_now
from app.foundation.access.audit import record_change
from app.foundation.events.log import last_position
from app.foundation.events.positions import Position, refuse_beyond
from app.mes.channels.tables import channels

_ALL = select(channels).order_by(*channels.primary_key)
_ONE = select(channels).filter_by(transport=bindparam("transport"), name=bindparam("name"))


class Transport(StrEnum):
    WEBHOOK = "webhook"
    MQTT = "mqtt"
    OPCUA = "opcua"


class Replay(Model):
    model_config = ConfigDict(json_schema_extra={"examples": [{"after": 0}]})

    after: Position = Field(description="Go on with the event after this position; 0 sends all.")


@dataclass
class Progress:
    """What the delivering server saves from time to time."""

    position: int
    delivered_at: datetime | None = None
    failing_since: datetime | None = None
    last_error: str | None = None
    last_error_at: datetime | None = None


@dataclass(frozen=True)
class Channel:
    transport: Transport
    name: str
    kinds: list[str]
    paused: bool
    revision: int
    changed_at: datetime
    cursor_id: UUID
    progress: Progress


def _is(transport: Transport, name: str) -> ColumnElement[bool]:
    return and_(channels.c.transport == transport, channels.c.name == name)


def _from_row(row: RowMapping) -> Channel:
    fields = {**row, "transport": Transport(row["transport"])}
    progress = Progress(**{name: fields.pop(name) for name in Progress.__dataclass_fields__})
    return Channel(**fields, progress=progress)


def list_channels(connection: Connection, transport: Transport | None = None) -> list[Channel]:
    found = map(_from_row, connection.execute(_ALL).mappings())
    return [channel for channel in found if transport in (None, channel.transport)]


def find_channel(connection: Connection, transport: Transport, name: str) -> Channel | None:
    row = connection.execute(_ONE, {"transport": transport, "name": name}).mappings().first()
    return _from_row(row) if row else None


def add_channel(
    connection: Connection,
    transport: Transport,
    name: str,
    *,
    after: int | None = None,
    kinds: Sequence[str] = (),
    paused: bool = False,
) -> None:
    """It starts with the next event, unless `after` says otherwise."""
    end = last_position(connection)
    position = end if after is None else after
    refuse_beyond(position, end)
    row = {"transport": transport, "name": name, "kinds": list(kinds), "paused": paused}
    cursor = {"position": position, "cursor_id": uuid4()}
    connection.execute(channels.insert(), {**row, **cursor, "revision": 1, "changed_at": utc_now()})


def change_channel(connection: Connection, transport: Transport, name: str, **values: Any) -> None:
    """Any change, even an empty one, cuts short the wait before the next attempt."""
    statement = channels.update().where(_is(transport, name))
    connection.execute(
        statement.values(**values, revision=channels.c.revision + 1, changed_at=utc_now())
    )


def replay_channel(connection: Connection, channel: Channel, after: int, actor: str) -> None:
    refuse_beyond(after, last_position(connection))
    cursor = {"position": after, "cursor_id": uuid4(), "failing_since": None}
    change_channel(connection, channel.transport, channel.name, **cursor)
    detail = {"from": channel.progress.position, "after": after}
    record_change(connection, actor, f"{channel.transport}.replayed", channel.name, detail)


def remove_channel(connection: Connection, transport: Transport, name: str) -> None:
    connection.execute(channels.delete().where(_is(transport, name)))


def save_progress(connection: Connection, channel: Channel, progress: Progress) -> None:
    # Beyond the end only if the database was restored under a running server.
    if progress.position <= last_position(connection):
        statement = channels.update().where(channels.c.cursor_id == channel.cursor_id)
        connection.execute(statement.values(asdict(progress)))
