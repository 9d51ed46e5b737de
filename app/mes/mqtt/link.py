"""One connection to the broker. The pump reconnects, not paho, whose queue lives in memory."""

import asyncio
import hashlib
import socket
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from app.core.tls import why_unreachable
from app.mes.channels.link import Link, LinkLost, Message, NotDelivered
from app.mes.mqtt.limits import NEEDS_QOS_1, RAISE_THE_LIMIT, packet_bytes
from app.mes.mqtt.settings import Broker, MqttSettings
from app.mes.mqtt.topics import Topics

ONLINE, OFFLINE = b'{"status":"online"}', b'{"status":"offline"}'
_KEEP_ALIVE_S = 15
_ANSWER_WAIT_S = 15
_FAREWELL_WAIT_S = 2
_PROTOCOLS = {"5": MQTTProtocolVersion.MQTTv5, "3.1.1": MQTTProtocolVersion.MQTTv311}
# Packets are numbered from 1, so these cannot be mistaken for one.
_CONNECTED, _DISCONNECTED = 0, -1
_NO_RETAIN, _NO_QOS_1 = "Retain not supported", "QoS not supported"


class _HungUp(LinkLost):
    """MQTT 3.1.1 has no other way to refuse, and some MQTT 5 brokers use none."""


class _RetainRefused(LinkLost):
    pass


@asynccontextmanager
async def connected(
    broker: Broker, settings: MqttSettings, topics: Topics, tls: ssl.SSLContext | None
) -> AsyncIterator[Link]:
    async def opened(retain: bool) -> _MqttLink:
        link = _MqttLink(_client(settings, topics, tls), topics, settings.mqtt_settle_s, retain)
        try:
            await link.open(broker)
        except BaseException:
            await link.close()
            raise
        return link

    try:
        link = await opened(retain=True)
    except (_RetainRefused, _HungUp):
        # Only the status is retained; events can do without.
        link = await opened(retain=False)
    try:
        yield link
    finally:
        await link.close()


def _client(settings: MqttSettings, topics: Topics, tls: ssl.SSLContext | None) -> Client:
    # The same on every server: a takeover then ends the old connection, and has its will
    # published, before the new one says that it is online.
    client_id = "paintqc" + hashlib.sha256(topics.root.encode()).hexdigest()[:16]
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        protocol=_PROTOCOLS[settings.mqtt_protocol],
        reconnect_on_failure=False,
    )
    if settings.mqtt_username:
        password = settings.mqtt_password
        client.username_pw_set(
            settings.mqtt_username, password.get_secret_value() if password else None
        )
    if tls:
        client.tls_set_context(tls)
    return client


def _send_without_delay(_client: Client, _userdata: object, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class _MqttLink:
    def __init__(self, client: Client, topics: Topics, settle_s: float, retain: bool) -> None:
        self.settle_s = settle_s
        self._client, self._topics = client, topics
        self._answers: asyncio.Queue[tuple[int, ReasonCode | None]] = asyncio.Queue()
        self._online = self._lost = False
        self._retain = retain
        self._terms: Properties | None = None
        self._delivered_at = float("-inf")
        loop = asyncio.get_running_loop()

        def report(packet: int, reason: ReasonCode | None) -> None:
            self._lost |= packet == _DISCONNECTED
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(self._answers.put_nowait, (packet, reason))

        def greeted(_c: Client, _u: object, _f: object, reason: ReasonCode, terms: Any) -> None:
            self._terms = terms
            report(_CONNECTED, reason)

        client.will_set(topics.status, OFFLINE, qos=1, retain=retain)
        client.on_socket_open = _send_without_delay
        client.on_connect = greeted
        client.on_disconnect = lambda _c, _u, _flags, reason, _p: report(_DISCONNECTED, reason)
        client.on_publish = lambda _c, _u, packet, reason, _p: report(packet, reason)
        client.on_unsubscribe = lambda _c, _u, packet, _reasons, _p: report(packet, None)

    async def open(self, broker: Broker) -> None:
        try:
            await asyncio.to_thread(self._client.connect, broker.host, broker.port, _KEEP_ALIVE_S)
        except OSError as error:
            raise LinkLost(f"No connection to the broker: {why_unreachable(error)}.") from None
        self._client.loop_start()
        refusal = await self._refusal_of(_CONNECTED)
        if self._retain and refusal == _NO_RETAIN:
            raise _RetainRefused(refusal)
        if refusal == _NO_QOS_1 or getattr(self._terms, "MaximumQoS", 1) == 0:
            raise LinkLost(NEEDS_QOS_1)
        if refusal:
            raise LinkLost(f"The broker refused the connection: {refusal}.")
        self._retain &= bool(getattr(self._terms, "RetainAvailable", True))
        if refusal := await self._publish(self._topics.status, ONLINE, self._retain):
            raise LinkLost(f"The broker refused {self._topics.status}: {refusal}.")
        self._online = True

    async def send(self, message: Message) -> None:
        topic = self._topics.of_event(message.station, message.kind)
        size = packet_bytes(topic, message.body)
        needs = f"Event {message.position} needs a packet of {size} bytes"
        await self.check(round_trip=False)
        if size > (limit := getattr(self._terms, "MaximumPacketSize", size)):
            # Only a new connection learns of a new limit, and it repeats what has not settled.
            settled = time.monotonic() - self._delivered_at > 2 * self.settle_s
            failure = LinkLost if settled else NotDelivered
            raise failure(f"{needs}, and the broker's limit is {limit}. {RAISE_THE_LIMIT}")
        try:
            refusal = await self._publish(topic, message.body)
        except _HungUp as lost:
            hint = f"{needs}; if this repeats, that is over the broker's limit. {RAISE_THE_LIMIT}"
            raise LinkLost(f"{lost} {hint}") from None
        if refusal:
            raise NotDelivered(f"The broker refused {topic}: {refusal}.")
        self._delivered_at = time.monotonic()

    async def check(self, *, round_trip: bool) -> None:
        if self._lost:
            raise LinkLost("The connection to the broker was lost.")
        if round_trip:
            # Answered by every broker and seen by no subscriber; paho offers no ping.
            _, packet = self._client.unsubscribe(self._topics.status)
            await self._refusal_of(packet)

    async def close(self) -> None:
        try:
            if self._online and not self._lost:
                # A broker drops the will of a client that says goodbye.
                with suppress(LinkLost, TimeoutError):
                    async with asyncio.timeout(_FAREWELL_WAIT_S):
                        await self._publish(self._topics.status, OFFLINE, self._retain)
        finally:
            self._client.disconnect()  # This also ends paho's thread.

    async def _publish(self, topic: str, payload: bytes, retain: bool = False) -> str | None:
        await self.check(round_trip=False)
        return await self._refusal_of(self._client.publish(topic, payload, 1, retain).mid)

    async def _refusal_of(self, packet: int | None) -> str | None:
        """Wait for the broker's answer to a packet; None means that it was accepted."""
        try:
            async with asyncio.timeout(_ANSWER_WAIT_S):
                while True:
                    answered, reason = await self._answers.get()
                    if answered == _DISCONNECTED:
                        raise _HungUp("The connection to the broker was lost.")
                    if answered == packet:
                        return str(reason) if reason is not None and reason.is_failure else None
        except TimeoutError:
            self._lost = True
            raise LinkLost(f"The broker did not answer within {_ANSWER_WAIT_S} s.") from None
