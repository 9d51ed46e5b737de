"""OPC 10000-4, 5.12.1.5 and 7.21, as node-opcua sees them."""

import pytest
from asyncua import ua
from asyncua.common.event_objects import BaseEvent

from app.foundation.opcua.nodes import standard

pytestmark = pytest.mark.long
SERVER, OVERFLOW = "i=2253", "Internal/EventQueueOverflow"


def raise_at_once(bare, count, message=""):
    async def burst():
        for number in range(count):
            event = BaseEvent(message=message)
            event.SourceName, event.emitting_node = str(number), standard("Server")
            event.EventType = ua.NodeId(ua.ObjectIds.SystemEventType)
            await bare.endpoint.iserver.subscription_service.trigger_event(event)

    bare.run(burst())


def sources(client, count):
    return [fields[0] for fields in client.events(count)]


def numbers(*limits):
    return [str(number) for number in range(*limits)]


def test_a_queue_size_of_one_asks_for_the_servers_minimum(bare, peer):
    client = peer.connect(bare.url)
    assert client.ask("subscribe", node=SERVER, fields=["SourceName"], queueSize=1) == 1000
    raise_at_once(bare, 10)
    assert sources(client, 10) == numbers(10)
    assert client.ask("resize", queueSize=5000) == 5000
    assert client.ask("resize", queueSize=1) == 1000
    raise_at_once(bare, 10)
    assert sources(client, 20) == numbers(10) * 2


@pytest.mark.parametrize(
    ("discard_oldest", "expected"),
    [(True, [OVERFLOW, *numbers(5, 1005)]), (False, [*numbers(999), "1004", OVERFLOW])],
)
def test_an_overflow_is_told_once_whatever_the_filter(bare, peer, discard_oldest, expected):
    client = peer.connect(bare.url)
    options = {"ofType": "i=2130", "discardOldest": discard_oldest}
    client.ask("subscribe", node=SERVER, fields=["SourceName", "EventType"], **options)
    raise_at_once(bare, 1005)
    assert sources(client, 1001) == expected
    assert dict(client.events(1001))[OVERFLOW] == "ns=0;i=3035"


def test_a_backlog_too_large_for_one_message_arrives_whole(bare, peer):
    client = peer.connect(bare.url)
    client.ask("subscribe", node=SERVER, fields=["SourceName", "Message"])
    raise_at_once(bare, 900, "x" * 5000)
    assert sources(client, 900) == numbers(900)
