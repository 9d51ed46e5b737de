import base64
import ssl
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
import standardwebhooks
from cloudevents.core.bindings.http import HTTPMessage, from_http_event

from app.mes.webhooks.posting import retry_after_s
from app.mes.webhooks.signing import signed_headers
from tests.support.broker import make_certificate
from tests.support.channels import health_when, server_with
from tests.support.processes import wait_until
from tests.support.readings import add_master, inspect
from tests.support.receiver import Receiver, add_webhook, first_arrivals


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


def verifies(secret, arrival):
    try:
        standardwebhooks.Webhook(secret).verify(arrival.body, arrival.headers)
    except standardwebhooks.WebhookVerificationError:
        return False
    return True


def test_the_signature_matches_a_vector_made_with_another_implementation():
    secret = "whsec_" + base64.b64encode(bytes(range(32))).decode()
    headers = signed_headers([secret], "evt_0001", 1800000000, b'{"verdict":"pass"}')
    assert headers["webhook-signature"] == "v1,UxTLapKexGq8MjjMpRicKiC29R9QTEyaUOk+ghc67VE="


def test_independent_readers_accept_a_delivery_and_it_equals_the_feed(receiver, api):
    add_master(api)
    secret = add_webhook(api, receiver, authorization="Basic abc")["secret"]
    inspect(api, station="Tür 1")
    receiver.wait_for(2)
    arrival = receiver.arrivals[0]

    assert verifies(secret, arrival)
    assert arrival.event == api.get("/events?after=1").json()["items"][0]
    event = from_http_event(HTTPMessage(arrival.headers, arrival.body))
    assert (event.get_id(), event.get_data()["station"]) == (arrival.headers["webhook-id"], "Tür 1")
    assert arrival.headers["authorization"] == "Basic abc"
    assert health_when(api, "mes", backlog=0)["delivered_at"]


def test_a_refused_event_is_retried_and_holds_back_later_ones(receiver, api):
    receiver.answer_with(503)
    add_webhook(api, receiver)
    for code in "ABC":
        add_master(api, code)
    failing = health_when(api, "mes", state="failing", backlog=3)
    assert failing["last_error"] == "The receiver answered 503 Service Unavailable."
    wait_until(lambda: len(receiver.arrivals) >= 3)
    assert len({arrival.headers["webhook-id"] for arrival in receiver.arrivals}) == 1

    receiver.accept()
    health_when(api, "mes", state="ok", backlog=0, position=3, failing_since=None)
    assert first_arrivals(receiver.positions) == [1, 2, 3]


def test_replay_repeats_or_skips_and_types_filter(receiver, sqlite_api):
    api = sqlite_api
    add_master(api, "A")
    add_webhook(api, receiver, after=0, types=["paintqc.master.changed"])
    inspect(api, master="A")
    add_master(api, "B")
    health_when(api, "mes", backlog=0)
    api.post("/webhooks/mes/replay", json={"after": 0}).raise_for_status()
    health_when(api, "mes", backlog=0)

    receiver.answer_with(400)
    add_master(api, "C")
    health_when(api, "mes", state="failing")
    refused = receiver.positions[-1]
    api.post("/webhooks/mes/replay", json={"after": refused}).raise_for_status()
    receiver.accept()
    add_master(api, "D")
    receiver.wait_for(refused + 1)
    subjects = [arrival.event["subject"] for arrival in receiver.arrivals]
    assert [subject for subject in subjects if subject != "C"] == ["A", "B", "A", "B", "D"]


def test_both_secrets_sign_during_a_rotation_and_only_the_new_one_after(receiver, sqlite_api):
    api = sqlite_api
    secrets = [add_webhook(api, receiver)["secret"]]
    for position, overlap_s in ((1, 60), (2, 0)):
        rotated = api.post("/webhooks/mes/rotate", json={"overlap_s": overlap_s})
        secrets.append(rotated.json()["secret"])
        add_master(api, str(position))
        receiver.wait_for(position)
    accepted = [[verifies(secret, arrival) for secret in secrets] for arrival in receiver.arrivals]
    assert accepted == [[True, True, False], [False, False, True]]


def test_the_allow_list_is_checked_at_each_delivery(receiver, sqlite_api):
    api = sqlite_api
    add_webhook(api, receiver)
    add_master(api, "A")
    receiver.wait_for(1)
    api.put("/webhook-hosts", json={"hosts": []})
    add_master(api, "B")
    assert "not on the allow-list" in health_when(api, "mes", state="failing")["last_error"]
    assert receiver.positions == [1]
    api.put("/webhook-hosts", json={"hosts": ["127.0.0.1"]})
    receiver.wait_for(2)


def test_neither_a_redirect_nor_the_environments_proxy_is_followed(receiver, sqlite_url):
    with Receiver() as elsewhere, pytest.MonkeyPatch.context() as patch:
        for name in ("HTTP_PROXY", "http_proxy", "ALL_PROXY"):
            patch.setenv(name, f"http://{elsewhere.host}")
        for name in ("NO_PROXY", "no_proxy"):
            patch.delenv(name, raising=False)
        receiver.answer_with(307, {"Location": elsewhere.url})
        with server_with(sqlite_url) as api:
            add_webhook(api, receiver)
            add_master(api)
            assert "redirects are not" in health_when(api, "mes", state="failing")["last_error"]
        assert elsewhere.arrivals == []


def test_gone_pauses_the_webhook_until_an_admin_resumes_it(receiver, sqlite_api):
    receiver.answer_with(410)
    add_webhook(sqlite_api, receiver)
    add_master(sqlite_api)
    reason = "The receiver answered 410 Gone, so the webhook was paused."
    health_when(sqlite_api, "mes", state="paused", backlog=1, last_error=reason)
    receiver.accept()
    sqlite_api.patch("/webhooks/mes", json={"paused": False})
    health_when(sqlite_api, "mes", state="ok", backlog=0)
    assert receiver.positions == [1, 1]


def test_retry_after_is_heeded_until_an_admin_says_try_now(receiver, sqlite_api):
    waits = iter(["1", "3600"])
    receiver.reply = lambda request: request.answer(429, {"Retry-After": next(waits)})
    add_webhook(sqlite_api, receiver)
    add_master(sqlite_api)
    wait_until(lambda: len(receiver.arrivals) == 2)
    assert receiver.arrivals[1].at - receiver.arrivals[0].at > 0.9
    receiver.accept()
    sqlite_api.patch("/webhooks/mes", json={})
    health_when(sqlite_api, "mes", backlog=0)


def test_retry_after_may_be_a_date_or_rubbish():
    later = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    assert 3000 < retry_after_s(later) <= 3600
    assert {retry_after_s(text) for text in ("", "-5", "nan", "²", "1 Jan 2020 10:00")} == {0}


def endless(receiver, start, piece, pause_s):
    def reply(request):
        request.wfile.write(start)
        while not receiver.closing.wait(pause_s):
            request.wfile.write(piece)

    return reply


def test_dripping_headers_meet_the_limit_on_total_time(receiver, sqlite_url):
    receiver.reply = endless(receiver, b"HTTP/1.1 200 OK\r\nSlow: ", b"a", 0.02)
    with server_with(sqlite_url, webhook_timeout_s=0.3) as api:
        add_webhook(api, receiver)
        add_master(api)
        health_when(api, "mes", last_error="The receiver did not answer within 0.3 s.", backlog=1)


@pytest.mark.parametrize(("size", "pause_s"), [(1, 0.02), (2**16, 0.001)], ids=["slow", "huge"])
def test_an_endless_body_after_200_is_cut_off(receiver, sqlite_api, size, pause_s):
    receiver.reply = endless(receiver, b"HTTP/1.1 200 OK\r\n\r\n", b"a" * size, pause_s)
    add_webhook(sqlite_api, receiver)
    add_master(sqlite_api)
    health_when(sqlite_api, "mes", position=1, last_error=None)


def test_a_hung_receiver_holds_up_no_inspection_or_other_receiver(receiver, sqlite_url):
    with Receiver() as hung:
        hung.reply = lambda _request: hung.closing.wait()
        with server_with(sqlite_url, webhook_timeout_s=300) as api:
            add_webhook(api, hung, "hung")
            add_webhook(api, receiver)
            add_master(api)
            hung.wait_for(1)
            for _ in range(5):
                inspect(api)
            receiver.wait_for(6)
            assert hung.positions == [1]
            assert health_when(api, "hung")["backlog"] == 6


def test_https_needs_a_trusted_certificate(tmp_path, sqlite_url):
    certificate, key = make_certificate(tmp_path)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with Receiver(tls=tls) as receiver:
        with server_with(sqlite_url) as api:
            add_webhook(api, receiver)
            add_master(api)
            assert "not trusted" in health_when(api, "mes", state="failing")["last_error"]
        assert receiver.arrivals == []
        with server_with(sqlite_url, webhook_ca_file=certificate):
            receiver.wait_for(1)


def test_one_of_two_servers_delivers_and_the_other_takes_over(receiver, database_url):
    with ExitStack() as first_running:
        first = first_running.enter_context(server_with(database_url))
        add_webhook(first, receiver)
        add_master(first, "A")
        receiver.wait_for(1)
        with server_with(database_url) as second:
            for code in "BCD":
                add_master(second, code)
            health_when(second, "mes", position=4)
            first_running.close()
            add_master(second, "E")
            health_when(second, "mes", position=5)
    assert receiver.positions == [1, 2, 3, 4, 5]
