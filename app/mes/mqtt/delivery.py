from contextlib import AbstractContextManager, nullcontext

from app.core.settings import Settings
from app.core.tls import client_context
from app.foundation.database.database import Database
from app.mes.channels.dispatcher import delivering
from app.mes.channels.store import Transport
from app.mes.mqtt.cursor import mqtt_channel
from app.mes.mqtt.settings import MqttSettings
from app.mes.mqtt.topics import Topics


def publishing_to_broker(database: Database, settings: Settings) -> AbstractContextManager[None]:
    own = MqttSettings()
    broker = own.broker()
    if broker is None:
        return nullcontext()
    from app.mes.mqtt.link import connected

    topics = Topics(own.mqtt_topic_prefix, settings.site)
    files = own.mqtt_ca_file, own.mqtt_cert_file, own.mqtt_key_file
    tls = client_context(*files) if broker.tls else None
    # Before the first request is served, so that no event comes ahead of the cursor.
    with database.write() as connection:
        mqtt_channel(connection)
    return delivering(
        database, settings, Transport.MQTT, lambda _channel: connected(broker, own, topics, tls)
    )
