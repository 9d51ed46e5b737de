"""Every form takes effect once, however it is sent again, and then shows its true outcome."""

import json
import re
import sqlite3
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import timedelta
from urllib.parse import unquote, urlsplit

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect
from sqlalchemy import event, select

from app.core.schema import utc_now
from app.core.settings import Settings
from app.mes.mqtt.cursor import mqtt_channel
from app.mes.opcua.cursor import opcua_channel
from app.records.fleet.tables import stations
from app.scoring.examples import MASTER_READING
from app.server.application import create_app
from app.web import capability
from app.web.tables import sent_forms
from tests.support import bodies, gauges
from tests.support.browser import PASSWORD, new_session
from tests.support.forms import Page, visitor, words_of
from tests.support.processes import ADMIN_TOKEN, bearer
from tests.support.readings import add_master, add_token, created, grey, inspect
from tests.support.simulated_judgements import judged_batches, record_judgements

ROUTES = [route for router in capability.CAPABILITY.routers for route in router.routes]
# Nothing is ever sent to these: no worker runs while they are set.
HOOK, BROKER = "http://127.0.0.1:9/hook", "mqtt://127.0.0.1:9"
# What a person would type where a field of this name is empty. A list is one entry for each row.
TYPED = {
    **dict.fromkeys(("name", "serial", "zone.name"), "fresh"),
    **dict.fromkeys(("password", "repeated", "current"), PASSWORD),
    **{"reason": "Seen in the booth", "average": "1,2", "maximum": "1,8", "url": HOOK},
    **{"part": "VIN9", "model": "COUPE", "master": "GREY", "method_of": "GREY", "after": "0"},
    **{"decision": "rework", "token": ADMIN_TOKEN, "max_retests": "2", "chosen": None},
}
# What a form needs beyond that, to make a change.
CHANGED = {
    "/tolerances/profiles/{name}/edit": {"average": "1,3"},
    "/tolerances/masters/{code}": {"average": "1,3"},
    "/masters/{code}/edit": {"name": "Another"},
    "/plans/{model}/edit": {"pair.average": "1,3"},
    "/inspections/{id}/relabel": {"batch": "LOT-2"},
    **{route: {"label": "Booth"} for route in ("/fields", "/fields/{name}")},
    **{route: {"fields.line": "2"} for route in ("/inspections/{id}/fields", "/body-fields")},
    "/gauges/new": {"panels": "P1, P2, P3, P4, P5"},
    "/masters/{code}/what-if": {"version": "1"},
    "/sign-in": {"name": "admin"},
    "/upload": {"master": "GREY", "batch": "LOT-3", "action": "import"},
}
FILES = {"/upload": ("grey.json", json.dumps(grey(50.1)).encode())}
ONLY_COMPUTE = {"/studies", "/studies/learn", "/masters/{code}/what-if"}
# A script posts the first, and the company's sign-in provider the second.
WITHOUT_A_FORM = {"/plan-sketch", "/sign-in/company/back"}
# Pages of one kind differ in their forms: a body that may leave, a held one, a repainted one.
PAGES_OF_A_KIND = {"/bodies/{part:path}": 3, "/stations": 3, "/masters/{code}": 3}


def route_of(method, address):
    path = unquote(urlsplit(address).path)
    fitting = (each for each in ROUTES if method in each.methods and each.path_regex.match(path))
    return next((each.path for each in fitting), None)


@contextmanager
def two_servers(url):
    """On one database, and without workers, so that only requests write."""
    servers = [create_app(Settings(database_url=url, admin_token=ADMIN_TOKEN)) for _ in range(2)]
    yield servers
    for server in servers:
        server.state.database.close()


def fill(server):
    """Something of everything that has a form."""
    api = TestClient(server, "http://localhost/api/v1", headers=bearer())
    add_master(api, "SILVER", MASTER_READING)
    record_judgements(api, judged_batches(45), "SILVER")
    add_master(api)
    add_master(api, "TWO", readings=[grey(instrument_class="handheld")])
    created(api.post("/masters/TWO/versions", json={"based_on": 1, "reading": grey(52)}))
    bodies.add_profile(api)
    bodies.add_plan(api)
    for part, off_by in (("PASSED", 0.1), ("FAILED", 3), ("REPAINTED", 3.1)):
        bodies.add_order(api, part)
        for zone in bodies.ZONES:
            bodies.measure(api, zone, off_by + len(zone) / 100, part=part)
    api.post(
        "/orders",
        json={"part": "REPAINTED", "model": "SALOON", "master": "GREY", "new_cycle": True},
    )
    created(api.post("/master-proposals", json={"code": "NEW", "readings": [grey()] * 3}))
    gauges.plan(api)
    assert api.put("/fields/line", json={"label": "Line"}).is_success
    add_token(api, "station")
    api.put("/column-mappings/hall", json={"columns": {"Farbton": "zone"}})
    assert api.put("/webhook-hosts", json={"hosts": ["127.0.0.1"]}).is_success
    created(api.post("/webhooks", json={"name": "mes", "url": HOOK}))
    heartbeat = {"station": "old", "clock": f"{utc_now()}", "instrument": {"serial": "S1"}}
    assert api.post("/stations/heartbeats", json=heartbeat).is_success
    for lightness in (50, 50.1):
        check = {"serial": "S1", "kind": "tile", "reading": grey(lightness)}
        created(api.post("/calibration/records", json=check))
    with server.state.database.write() as connection:
        connection.execute(stations.update().values(last_contact=utc_now() - timedelta(days=1)))
        mqtt_channel(connection)
        opcua_channel(connection)


def forms_reached_from(client, *addresses):
    """Follows links. Gives the first form that it finds for each route."""
    waiting, seen, visits, found = deque(addresses), set(addresses), Counter(), {}
    while waiting:
        kind = route_of("GET", address := waiting.popleft())
        visits[kind] += 1
        if kind is None or visits[kind] > PAGES_OF_A_KIND.get(kind, 1):
            continue
        page = Page(client.get(address))
        for form in page.forms:
            found.setdefault(route_of("POST", form.action), form)
        fresh = [link for link in dict.fromkeys(page.links) if link[:1] == "/" and link not in seen]
        seen.update(fresh)
        waiting.extend(fresh)
    return found


def entries_for(route, form):
    filled = {name for name, value in form.fields if value}
    empty = form.names() - filled
    typed = {name: TYPED[name] or form.choices[name][0] for name in empty & TYPED.keys()}
    saving = next((each for each in form.buttons if "save" in each.values()), form.buttons[0])
    return typed | saving | CHANGED.get(route, {})


@contextmanager
def noting_writes(server):
    written, engine = [], server.state.database.engine

    def note(_connection, _cursor, statement, *_rest):
        if statement.split()[0] in ("INSERT", "UPDATE", "DELETE"):
            written.append(statement)

    event.listen(engine, "before_cursor_execute", note)
    yield written
    event.remove(engine, "before_cursor_execute", note)


def send_twice(servers, cookies, route, form):
    """The second sending goes to the other server. A question that comes up is confirmed."""
    first_client, second_client = (visitor(each, follow_redirects=False) for each in servers)
    first_client.cookies, second_client.cookies = dict(cookies), dict(cookies)
    entries, file = entries_for(route, form), FILES.get(route, ("", b""))
    first = form.send(first_client, entries, file)
    if "Confirm and save" in first.text or route == "/orders/close":
        form, entries = Page(first).form(), {}
        first = form.send(first_client)
    assert first.status_code < 400, (route, words_of(first)[:400])
    with noting_writes(servers[1]) as written:
        second = form.send(second_client, entries, file)
    assert not written, route
    assert (second.status_code, second.text) == (first.status_code, first.text), route
    for header in ("location", "set-cookie"):
        assert second.headers.get(header) == first.headers.get(header), route


def test_every_form_is_sent_twice(served_sqlite_url, monkeypatch):
    with two_servers(served_sqlite_url) as servers:
        stored = sqlite3.connect(servers[0].state.database.sqlite_path)
        with closing(stored), closing(sqlite3.connect(":memory:")) as before:
            sent = set()

            def send_all(client, *addresses):
                stored.backup(before)
                for route, form in forms_reached_from(client, *addresses).items():
                    if route not in sent | ONLY_COMPUTE:
                        send_twice(servers, client.cookies, route, form)
                        before.backup(stored)
                    sent.add(route)

            send_all(visitor(servers[0]), "/setup")
            fill(servers[0])
            admin = visitor(servers[0], new_session(served_sqlite_url))
            special = [f"/bodies/{part}" for part in ("PASSED", "FAILED", "REPAINTED")]
            send_all(admin, *special, "/studies/learn?master=SILVER", "/")
            send_all(visitor(servers[0]), "/sign-in")
            monkeypatch.setenv("PAINTQC_MQTT_URL", BROKER)
            form = Page(admin.get("/integration")).form("/integration/mqtt/replay")
            send_twice(servers, admin.cookies, form.action, form)
    every = {route.path for route in ROUTES if "POST" in route.methods}
    assert every - sent - WITHOUT_A_FORM == {form.action}


def test_sendings_at_one_moment_make_one_token_and_all_show_it(api, database_url):
    session = new_session(database_url)
    with two_servers(database_url) as servers, ThreadPoolExecutor(6) as pool:
        form = Page(visitor(servers[0], session).get("/tokens")).form("/tokens")
        clients = [visitor(each, session) for each in servers * 3]
        answers = list(pool.map(lambda each: form.send(each, {"name": "line-1"}), clients))
    [secret] = {re.search(r"pqc_[\w-]+", answer.text)[0] for answer in answers}
    assert len(api.get("/tokens").json()["items"]) == 1
    assert api.get("/masters", headers=bearer(secret)).status_code == 200


@pytest.fixture
def issued(sqlite_api, sqlite_url):
    """An admin, the form with which they have issued a token, and its secret."""
    admin = visitor(sqlite_api.app, new_session(sqlite_url))
    form = Page(admin.get("/tokens")).form("/tokens")
    return admin, form, re.search(r"pqc_[\w-]+", form.send(admin, {"name": "line-1"}).text)[0]


def test_a_secret_is_not_stored_in_the_clear_nor_shown_to_others(issued, sqlite_api, sqlite_url):
    admin, form, secret = issued
    path = sqlite_api.app.state.database.sqlite_path
    stored = b"".join(each.read_bytes() for each in path.parent.glob(f"{path.name}*"))
    for hidden in (secret, *(dict(form.fields)[name] for name in ("form_id", "csrf_token"))):
        assert hidden.encode() not in stored
    for other in (None, new_session(sqlite_url, name="other")):
        assert secret not in form.send(visitor(sqlite_api.app, other), {"name": "line-1"}).text
    assert secret in form.send(admin, {"name": "line-1"}).text


def test_a_reload_much_later_does_nothing_and_shows_no_secret(issued, sqlite_api):
    admin, form, secret = issued
    database = sqlite_api.app.state.database
    with database.write() as connection:
        connection.execute(sent_forms.update().values(sent_at=utc_now() - timedelta(minutes=11)))
    assert "pqc_" in form.send(admin, {"name": "other entries"}).text
    late = form.send(admin, {"name": "line-1"})
    assert "sent before" in words_of(late)
    assert secret not in late.text
    assert len(sqlite_api.get("/tokens").json()["items"]) == 2
    with database.read() as connection:
        assert b"" in connection.scalars(select(sent_forms.c.sealed_answer)).all()


def test_a_form_that_was_refused_may_be_sent_again(sqlite_api, sqlite_url):
    admin = visitor(sqlite_api.app, new_session(sqlite_url))
    bodies.add_plan(sqlite_api)
    form = Page(admin.get("/orders")).form("/orders")
    order = {"part": "VIN1", "model": "SALOON", "master": "GREY"}
    assert form.send(admin, order).status_code == 422
    add_master(sqlite_api)
    assert "The order for VIN1 is saved" in words_of(form.send(admin, order))


def test_a_double_click_and_a_reload_in_the_browser(sqlite_api, page):
    add_master(sqlite_api)
    inspect(sqlite_api, grey(55))
    for sendings, gap_ms in enumerate((0, 40, 300), 1):
        page.goto("/inspections/1")
        page.get_by_text("Rework", exact=True).last.click()
        page.get_by_label("Reason", exact=True).fill("Seen in the booth")
        page.get_by_role("button", name="Record the decision").evaluate(
            "(button, ms) => { button.click(); setTimeout(() => button.click(), ms); }", gap_ms
        )
        expect(page.get_by_text("Your decision is recorded")).to_be_visible()
        assert len(sqlite_api.get("/inspections/1").json()["decisions"]) == sendings

    page.goto("/tokens")
    page.get_by_label("Name").fill("line-1")
    page.get_by_role("button", name="Issue the token").dblclick()
    secret = page.locator(".secret").inner_text()
    page.reload()
    expect(page.locator(".secret")).to_have_text(secret)
    assert len(sqlite_api.get("/tokens").json()["items"]) == 1
