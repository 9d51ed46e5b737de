"""An integrator's usual work, through the names of `paintqc` alone."""

import re
import threading
from datetime import UTC, datetime, timedelta

import pytest

import paintqc as face
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.processes import ADMIN_TOKEN
from tests.support.readings import flat_spectra
from tests.support.station import Network

LIMITS = {"average": 1.4, "maximum": 2.0}


def reading(percent=50, **labels):
    return {"master": "GREY", "batch": "LOT-1", "reading": flat_spectra(percent), **labels}


@pytest.fixture
def client(server_url):
    with face.Client(server_url, ADMIN_TOKEN) as client:
        grey = face.NewMaster(code="GREY", name="Grey", reading=flat_spectra(50), tolerance=LIMITS)
        client.add_master(grey)
        yield client


def test_a_body_goes_from_order_to_release(client):
    part = "A/1 ?#%"
    client.add_plan({"model": "coupe", "zones": [{"name": "door"}]})
    assert client.announce_order({"part": part, "model": "coupe", "master": "GREY"}).open
    assert client.record_reading(reading(60, part=part, zone="door")).verdict is face.Verdict.FAIL
    assert not client.release(part).may_leave
    client.record_reading(reading(50.1, part=part, zone="door"))
    assert client.release(part).may_leave
    assert [attempt.verdict for attempt in client.body(part).zones[0].attempts] == ["fail", "pass"]
    assert [body.part for body in client.bodies(may_leave=True)] == [part]
    assert [order.part for order in client.orders()] == [part]
    assert [master.code for master in client.masters()] == ["GREY"]


def test_lists_and_events_are_followed_over_their_pages(client):
    ids = [client.record_reading(reading(50 + n / 10)).id for n in range(5)]
    since = datetime.now(UTC) - timedelta(hours=1)
    assert [each.id for each in client.inspections(limit=2, since=since, part=None)] == ids[::-1]
    events = list(client.events(types=["paintqc.inspection.recorded"]))
    assert [event.data["id"] for event in events] == ids
    assert list(client.events(events[2].position)) == events[3:]


def test_following_waits_for_the_next_event(client):
    following = client.events(max(event.position for event in client.events()), follow=True)
    later = threading.Timer(0.2, client.record_reading, [reading()])
    later.start()
    assert next(following).type == "paintqc.inspection.recorded"
    later.join()


def test_a_reading_whose_answers_are_lost_is_stored_once(client, server_url):
    with Network(server_url) as network, face.Client(network.url, ADMIN_TOKEN) as far:
        network.on_upload = "lose-answer"
        with pytest.raises(face.ServerUnreachable) as lost:
            far.record_reading(reading(), retry_pauses_s=[0, 0])
    (stored,) = client.inspections()
    again = client.record_reading(reading(), idempotency_key=lost.value.idempotency_key)
    assert again.id == stored.id


def test_mistakes_get_typed_errors(client):
    with pytest.raises(face.BadInput, match="batch"):
        client.record_reading({"master": "GREY", "reading": flat_spectra(50)})
    with pytest.raises(face.ServerRefused, match="no master with the code 'RED'"):
        client.record_reading(reading(master="RED"))


def test_every_name_of_the_face_loads():
    assert sorted(face.__all__) == sorted(name for each in face._HOMES.values() for name in each)
    assert [getattr(face, name).__name__ for name in face.__all__] == face.__all__
    assert not hasattr(face, "nothing")


def test_the_manuals_examples_run(server_url, monkeypatch, capsys):
    monkeypatch.chdir(PROJECT_ROOT)
    monkeypatch.setenv("PAINTQC_TOKEN", ADMIN_TOKEN)
    (page,) = (PROJECT_ROOT / "docs").rglob("python.md")
    code = "".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), flags=re.M | re.S))
    exec(code.replace("http://localhost:8000", server_url), {})
    assert "pass True" in capsys.readouterr().out
