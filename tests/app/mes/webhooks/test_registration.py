"""These servers deliver nothing, so no name here is ever looked up."""

from datetime import timedelta

import pytest

from app.mes.channels import health
from tests.support.channels import health_when, server_with
from tests.support.processes import bearer
from tests.support.readings import add_master, add_token, created, problem


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('webhooks') / 'paintqc.db'}"
    with server_with(url, deliver_events=False) as client:
        assert client.get("/webhook-hosts").json() == {"hosts": []}
        hosts = ["MES.example:443", "any-port.example", "[2001:db8::1]:8080"]
        client.put("/webhook-hosts", json={"hosts": hosts}).raise_for_status()
        yield client


def register(api, url, name, **fields):
    return api.post("/webhooks", json={"name": name, "url": url, **fields})


@pytest.mark.parametrize(
    "url", ["https://Mes.Example/a", "http://any-port.example:81", "http://[2001:db8::1]:8080/"]
)
def test_a_listed_host_is_accepted(api, url):
    assert created(register(api, url, "listed"))["health"]["state"] == "ok"
    assert api.delete("/webhooks/listed").status_code == 204
    problem(api.get("/webhooks/listed"), 404)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://mes.example/", "mes.example:80 is not on the allow-list"),
        ("https://mes.example.other.example/", "not on the allow-list"),
        ("https://sub.mes.example/", "not on the allow-list"),
        ("https://mes.example@other.example/", "no user"),
        ("ftp://mes.example/", "must be a URL"),
        ("mes.example", "must be a URL"),
        ("https://any-port.example:99999/", "must be a URL"),
        ("https://mes.example/a\nb", "must be a URL"),
        ("https://xn--/", "must be a URL"),
    ],
)
def test_another_url_is_refused_with_its_cause(api, url, cause):
    assert cause in problem(register(api, url, "refused"), 422)


@pytest.mark.parametrize("host", ["*", "*.example", "https://mes.example", "a/b", "a:0", "a:70000"])
def test_an_allow_list_entry_is_a_plain_host(api, host):
    assert "HOST:PORT" in problem(api.put("/webhook-hosts", json={"hosts": [host]}), 422)


def test_a_name_is_taken_once_and_a_position_must_exist(api):
    created(register(api, "https://mes.example/", "twice"))
    assert "exists already" in problem(register(api, "https://mes.example/", "twice"), 409)
    assert "log ends" in problem(register(api, "https://mes.example/", "far", after=99), 409)
    assert "log ends" in problem(api.post("/webhooks/twice/replay", json={"after": 99}), 409)
    moved = api.patch("/webhooks/twice", json={"url": "https://other.example/"})
    assert "allow-list" in problem(moved, 422)


def test_secrets_are_shown_once_and_changes_are_audited_without_them(api):
    url = "https://mes.example/in?key=QUERY-KEY"
    first = created(register(api, url, "secretive", authorization="Bearer HEADER-KEY"))["secret"]
    second = api.post("/webhooks/secretive/rotate", json={}).json()["secret"]
    shown = api.patch("/webhooks/secretive", json={"url": url, "paused": True}).text
    shown += "".join(api.get(path).text for path in ("/webhooks", "/channels"))
    shown += api.post("/webhooks/secretive/replay", json={"after": 0}).text
    hidden = api.get("/webhooks/secretive").json()["url"]
    assert "whole URL" in problem(api.patch("/webhooks/secretive", json={"url": hidden}), 422)
    api.delete("/webhooks/secretive")
    audit = api.get("/audit?subject=secretive")

    assert not [s for s in (first, second, "QUERY-KEY", "HEADER-KEY") if s in shown + audit.text]
    actions = [entry["action"].removeprefix("webhook.") for entry in audit.json()["items"]]
    assert actions == ["deleted", "replayed", "changed", "rotated", "created"]


def test_others_than_admins_see_health_only(api):
    headers = bearer(add_token(api, "supervisor"))
    assert api.get("/channels", headers=headers).status_code == 200
    problem(api.get("/webhooks", headers=headers), 403)
    problem(api.put("/webhook-hosts", json={"hosts": []}, headers=headers), 403)


def test_a_backlog_that_no_server_serves_shows_as_stalled(api, monkeypatch):
    created(register(api, "https://mes.example/", "unserved"))
    add_master(api)
    assert health_when(api, "unserved", backlog=1)["state"] == "ok"
    monkeypatch.setattr(health, "STALLED_AFTER", timedelta(0))
    assert health_when(api, "unserved", backlog=1)["state"] == "stalled"
