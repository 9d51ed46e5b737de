"""OPC UA's row among the channels. Every listening server saves its position there."""

from sqlalchemy import Connection

from app.core.errors import Conflict
from app.foundation.access.audit import record_change
from app.foundation.events.log import last_position
from app.mes.channels import store
from app.mes.channels.store import Channel, Transport
from app.mes.opcua.settings import OpcUaSettings

_NAME = "subscribers"


def opcua_channel(connection: Connection) -> Channel:
    while (channel := store.find_channel(connection, Transport.OPCUA, _NAME)) is None:
        store.add_channel(connection, Transport.OPCUA, _NAME)
    return channel


def channel_at_end(connection: Connection) -> Channel:
    """A new listener has no subscribers, so there is nobody to send older events to."""
    store.change_channel(connection, Transport.OPCUA, _NAME, position=last_position(connection))
    return opcua_channel(connection)


def forget_opcua(connection: Connection, actor: str) -> None:
    if OpcUaSettings().opcua_port:
        raise Conflict("OPC UA is in use. Restart the servers without --opcua-port first.")
    if store.find_channel(connection, Transport.OPCUA, _NAME):
        store.remove_channel(connection, Transport.OPCUA, _NAME)
        record_change(connection, actor, "opcua.deleted", _NAME, {})
