import json
import subprocess
from urllib.parse import unquote

import pytest
from cloudevents.core.formats.json import JSONFormat
from hypothesis import example, given
from hypothesis import strategies as st

from app.core.errors import BadInput
from app.mes.mqtt.settings import MqttSettings
from app.mes.mqtt.topics import Topics
from tests.support.broker import Broker
from tests.support.channels import health_when, server_with
from tests.support.processes import wait_until
from tests.support.readings import add_master, inspect, problem

EVENTS, STATUS = "paintqc/+/+/+", "paintqc/plant/status"


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as running:
        yield running


def messages(subscriber, count):
    wait_until(lambda: len(subscriber.entries()) >= count, f"{count} messages")
    return subscriber.entries()


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_mosquitto_sub_gets_the_feeds_events_over_tls(tmp_path, sqlite_url, protocol):
    own = {"mqtt_protocol": protocol, "mqtt_settle_s": 0.05}
    with (
        Broker(tmp_path, tls=True) as broker,
        broker.subscriber(EVENTS) as subscriber,
        server_with(sqlite_url, site="Werk/Süd", **broker.settings, **own) as api,
    ):
        add_master(api)
        inspect(api, station="a/+/#")
        master, recorded = messages(subscriber, 2)[:2]
        assert master["topic"] == "paintqc/Werk%2FS%C3%BCd/-/master.changed"
        assert recorded["topic"] == "paintqc/Werk%2FS%C3%BCd/a%2F%2B%2F%23/inspection.recorded"
        assert (recorded["qos"], recorded["retain"]) == (1, 0)
        assert json.loads(recorded["payload"]) == api.get("/events").json()["items"][1]
        event = JSONFormat().read(None, recorded["payload"].encode())
        assert event.get_data()["verdict"] == "pass"
        health_when(api, "broker", state="ok", backlog=0, last_error=None)


@given(st.text(min_size=1), st.text(min_size=1))
@example("$SYS", "-")
def test_a_name_is_one_plain_level_from_which_it_can_be_read_back(site, station):
    topic = Topics("paintqc", site).of_event(station, "drift.alarm")
    levels = topic.split("/")
    assert [unquote(level) for level in levels] == ["paintqc", site, station, "drift.alarm"]
    assert not set(topic) & set("+#$ \0")
    assert levels[2] != "-"


def test_the_status_is_retained_and_turns_offline_at_shutdown(broker, sqlite_url):
    with broker.subscriber(STATUS) as subscriber:
        with server_with(sqlite_url, **broker.settings):
            messages(subscriber, 1)
            assert json.loads(broker.retained(STATUS)) == {"status": "online"}
        messages(subscriber, 2)
    assert json.loads(broker.retained(STATUS)) == {"status": "offline"}


def test_what_a_crashed_broker_may_not_have_saved_is_published_again(broker, sqlite_url):
    with server_with(sqlite_url, **broker.settings, mqtt_settle_s=600) as api:
        with broker.subscriber(EVENTS) as subscriber:
            add_master(api)
            messages(subscriber, 1)
            broker.wait_until_saved(EVENTS)
            broker.kill()
            assert health_when(api, "broker", state="failing")["backlog"] == 1
            broker.start()
            first, again = messages(subscriber, 2)[:2]
        assert first["payload"] == again["payload"]
        health_when(api, "broker", state="ok")


def test_a_wrong_password_is_reported_but_not_shown(broker, sqlite_url, caplog):
    with server_with(sqlite_url, **broker.settings | {"mqtt_password": "mistyped"}) as api:
        error = health_when(api, "broker", state="failing")["last_error"]
    assert error == "The broker refused the connection: Not authorized."
    assert "mistyped" not in caplog.text


def test_an_untrusted_broker_is_not_used(tmp_path, sqlite_url):
    with (
        Broker(tmp_path, tls=True) as broker,
        server_with(sqlite_url, **broker.settings | {"mqtt_ca_file": ""}) as api,
    ):
        assert "not trusted" in health_when(api, "broker", state="failing")["last_error"]


def test_an_event_that_the_broker_refuses_stays_in_the_backlog(tmp_path, sqlite_url):
    with (
        Broker(tmp_path, acl=f"user paintqc\ntopic write {STATUS}\n") as broker,
        server_with(sqlite_url, **broker.settings) as api,
    ):
        add_master(api)
        health = health_when(api, "broker", state="failing", backlog=1)
    assert "refused paintqc/plant/-/master.changed: Not authorized" in health["last_error"]


def test_the_shipped_configuration_admits_nobody_without_a_password(broker):
    command = broker.sub_command("-t", "#", "-E", user=None)
    assert "not authorised" in subprocess.run(command, capture_output=True, text=True).stderr


def test_history_is_published_only_on_request_and_the_cursor_can_be_dropped(broker, database_url):
    with server_with(database_url) as api:
        add_master(api, "OLD")
    with (
        broker.subscriber(EVENTS) as subscriber,
        server_with(database_url, **broker.settings) as api,
    ):
        add_master(api, "NEW")
        messages(subscriber, 1)
        api.post("/mqtt/replay", json={"after": 0}).raise_for_status()
        subjects = [json.loads(m["payload"])["subject"] for m in messages(subscriber, 3)]
        assert subjects == ["NEW", "OLD", "NEW"]
        assert "in use" in problem(api.delete("/mqtt"), 409)
    with server_with(database_url) as api:
        assert api.delete("/mqtt").status_code == 204
        assert api.get("/channels").json()["items"] == []


@pytest.mark.parametrize(
    "url",
    ["broker", "http://broker:80", "mqtt://", "mqtt://a:b", "mqtt://a..b", "mqtt://me:hush@broker"],
)
def test_a_bad_url_is_explained_without_being_repeated(url):
    with pytest.raises(BadInput, match="must be mqtt://HOST") as refused:
        MqttSettings(mqtt_url=url).broker()
    assert "hush" not in str(refused.value)
