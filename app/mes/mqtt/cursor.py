"""MQTT's place in the log. The broker itself is named in each server's settings."""

from sqlalchemy import Connection

from app.core.errors import Conflict
from app.foundation.access.audit import record_change
from app.mes.channels import store
from app.mes.channels.health import ChannelHealth, health_of
from app.mes.channels.store import Channel, Transport
from app.mes.mqtt.settings import MqttSettings

_NAME = "broker"


def mqtt_channel(connection: Connection) -> Channel:
    """It is added, at the end of the log, when first needed."""
    while (channel := store.find_channel(connection, Transport.MQTT, _NAME)) is None:
        store.add_channel(connection, Transport.MQTT, _NAME)
    return channel


def replay_mqtt(connection: Connection, after: int, actor: str) -> ChannelHealth:
    store.replay_channel(connection, mqtt_channel(connection), after, actor)
    return health_of(connection, mqtt_channel(connection))


def forget_mqtt(connection: Connection, actor: str) -> None:
    if MqttSettings().broker():
        raise Conflict("MQTT is in use. Unset PAINTQC_MQTT_URL and restart the servers first.")
    if channel := store.find_channel(connection, Transport.MQTT, _NAME):
        detail = {"undelivered": health_of(connection, channel).backlog}
        store.remove_channel(connection, Transport.MQTT, _NAME)
        record_change(connection, actor, "mqtt.deleted", _NAME, detail)
