"""Real processes, each killed with SIGKILL while inspections stream in."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from tests.support.broker import Broker
from tests.support.channels import health_when, server_with
from tests.support.processes import Server, wait_until
from tests.support.readings import add_master, inspection
from tests.support.receiver import Receiver, ReceiverProcess, add_webhook, first_arrivals

INSPECTIONS = 2000
EVENTS = "paintqc/plant/+/+"


class Line:
    """Sends each inspection until it is answered, as a station does."""

    def __init__(self, server):
        self.stored, self.allowed = [], 0
        self.halted = threading.Event()
        self._server = server

    def run(self):
        with self._server.client() as api:
            while len(self.stored) < INSPECTIONS and not self.halted.is_set():
                if len(self.stored) >= self.allowed or not self._send(api):
                    self.halted.wait(0.05)

    def _send(self, api):
        with suppress(httpx.TransportError):
            key = {"Idempotency-Key": str(len(self.stored))}
            answer = api.post("/inspections", json=inspection(), headers=key)
            self.stored.append(answer.raise_for_status().json()["id"])
            return True
        return False


def whole_feed(api):
    events = []
    while page := api.get("/events", params={"after": len(events), "limit": 1000}).json()["items"]:
        events += page
    return events


@pytest.mark.long
def test_every_event_arrives_in_order_whatever_is_killed(tmp_path, sqlite_url):
    with (
        Broker(tmp_path) as broker,
        broker.subscriber(EVENTS) as subscriber,
        ReceiverProcess(tmp_path) as receiver,
        Server(tmp_path, sqlite_url, **broker.settings) as server,
        server.client() as api,
        ThreadPoolExecutor(1) as pool,
    ):

        def by_webhook():
            return [tuple(entry) for entry in receiver.journal.entries()]

        def by_mqtt():
            for message in subscriber.entries()[len(published) :]:
                event = json.loads(message["payload"])
                published.append((event["position"], event["id"]))
            return published

        published = []
        broker.wait_until_saved(EVENTS)
        add_webhook(api, receiver)
        add_master(api)
        line = Line(server)
        running = pool.submit(line.run)
        try:
            victims = [(receiver, 400, by_webhook), (broker, 900, by_mqtt), (server, 1400, by_mqtt)]
            for victim, count, arrived in victims:
                # The line runs on through the kill, but not so far that none is left for the next.
                line.allowed = count + 400
                wait_until(lambda a=arrived, c=count: running.done() or len(set(a())) >= c)
                victim.kill()
                if victim is not server:
                    wait_until(lambda c=count: running.done() or len(line.stored) >= c + 100)
                victim.start()
            line.allowed = INSPECTIONS
            running.result()
        finally:
            line.halted.set()

        feed = whole_feed(api)
        expected = [(event["position"], event["id"]) for event in feed]
        wait_until(lambda: expected[-1] in by_webhook() and expected[-1] in by_mqtt(), "the last")

    recorded = [e["data"]["id"] for e in feed if e["type"].endswith("inspection.recorded")]
    assert recorded == line.stored
    assert len(set(recorded)) == INSPECTIONS
    assert first_arrivals(by_webhook()) == expected
    assert first_arrivals(by_mqtt()) == expected
    print(f"{len(expected)} events: {len(by_webhook())} posts, {len(by_mqtt())} MQTT messages")


@pytest.mark.long
def test_when_the_delivering_server_is_killed_its_will_speaks_and_another_takes_over(
    tmp_path, postgres
):
    url = postgres.create_database()
    with (
        Broker(tmp_path) as broker,
        broker.subscriber("paintqc/plant/#") as subscriber,
        Receiver() as receiver,
        Server(tmp_path, url, **broker.settings) as first,
        first.client() as api,
    ):

        def heard(field):
            payloads = (json.loads(message["payload"]) for message in subscriber.entries())
            return [payload[field] for payload in payloads if field in payload]

        add_webhook(api, receiver)
        add_master(api, "A")
        wait_until(lambda: receiver.arrivals and heard("position"))
        with server_with(url, **broker.settings) as second:
            first.kill()
            add_master(second, "B")
            health_when(second, "mes", position=2)
            wait_until(lambda: 2 in heard("position"))
            assert heard("status") == ["online", "offline", "online"]
    assert first_arrivals(receiver.positions) == first_arrivals(heard("position")) == [1, 2]
