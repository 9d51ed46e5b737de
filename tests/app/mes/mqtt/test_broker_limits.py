import re

import pytest

from tests.support.broker import Broker
from tests.support.channels import health_when, server_with
from tests.support.processes import wait_until
from tests.support.readings import add_master, inspect

PROTOCOLS = ["5", "3.1.1"]


def server_of(broker, database_url, protocol):
    return server_with(database_url, mqtt_protocol=protocol, mqtt_settle_s=0.05, **broker.settings)


def error_with(api, words):
    def found():
        error = health_when(api, "broker")["last_error"] or ""
        return words in error and error

    return wait_until(found, f"an error with '{words}'", 20)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_broker_without_retain_gets_every_event(tmp_path, sqlite_url, protocol):
    with (
        Broker(tmp_path, retain_available="false") as broker,
        broker.subscriber("paintqc/#") as subscriber,
        server_of(broker, sqlite_url, protocol) as api,
    ):
        add_master(api)
        health_when(api, "broker", state="ok", backlog=0, position=1, last_error=None)
        wait_until(lambda: len(subscriber.entries()) == 2, "two messages")
        topics = [entry["topic"] for entry in subscriber.entries()]
    assert topics == ["paintqc/plant/status", "paintqc/plant/-/master.changed"]


@pytest.mark.parametrize(
    ("protocol", "limit"),
    [("5", "max_packet_size"), ("3.1.1", "max_packet_size"), ("5", "message_size_limit")],
)
def test_a_small_packet_limit_is_named_and_raising_it_resumes_delivery(
    tmp_path, sqlite_url, protocol, limit
):
    with (
        Broker(tmp_path, **{limit: 2000}) as broker,
        server_of(broker, sqlite_url, protocol) as api,
    ):
        add_master(api)
        inspect(api)
        error = error_with(api, limit)
        assert health_when(api, "broker", state="failing")["backlog"] > 0
        assert ("limit is 2000" in error) == ((protocol, limit) == ("5", "max_packet_size"))

        broker.kill()
        broker.limits = {limit: int(re.search(r"(\d+) bytes", error)[1]) + 1}
        broker.start()
        wait_until(lambda: health_when(api, "broker")["position"] >= 2, "the large event")


def test_a_broker_without_qos_1_is_named(tmp_path, sqlite_url):
    with Broker(tmp_path, max_qos=0) as broker, server_of(broker, sqlite_url, "5") as api:
        add_master(api)
        assert error_with(api, "maximum QoS is 0")
