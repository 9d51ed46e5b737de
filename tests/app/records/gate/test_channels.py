"""A change that touches many bodies reaches every channel, with nobody asking."""

import json

from tests.support.bodies import add_plan, measure
from tests.support.broker import Broker
from tests.support.channels import server_with
from tests.support.processes import wait_until
from tests.support.readings import add_master
from tests.support.receiver import Receiver, add_webhook

CHANGED = "paintqc.release.changed"


def test_new_rules_reach_the_feed_a_webhook_and_the_broker(tmp_path, sqlite_url):
    with (
        Receiver() as receiver,
        Broker(tmp_path) as broker,
        broker.subscriber("paintqc/+/+/release.changed") as subscriber,
        server_with(sqlite_url, mqtt_settle_s=0.05, **broker.settings) as api,
    ):
        add_webhook(api, receiver, types=[CHANGED])
        add_master(api)
        add_plan(api)
        measure(api, "wing", 0.1)
        measure(api, "bumper", 0.2)
        assert api.put("/release-rules", json={"hold_on": ["no-order"]}).is_success
        wait_until(lambda: len(receiver.arrivals) == len(subscriber.entries()) == 2, "the events")
        feed = api.get("/events", params={"type": CHANGED}).json()["items"]
        assert [json.loads(each.body) for each in receiver.arrivals] == feed
        assert [json.loads(each["payload"]) for each in subscriber.entries()] == feed
        assert [event["data"]["may_leave"] for event in feed] == [True, False]
        assert feed[1]["data"] == api.get("/bodies/VIN1/release").json()
