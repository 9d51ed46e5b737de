"""What holds on all of the supervisor's pages."""

import re
import threading
from contextlib import closing

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect
from sqlalchemy import event

import formulas
from app.foundation.access.audit import record_change
from app.foundation.access.roles import Role
from app.foundation.access.sessions import SESSION_COOKIE
from app.foundation.database.database import Database
from app.web import capability
from app.web.csrf import csrf_token
from app.web.formats import url
from app.web.navigation import navigation_for
from tests.app.web.production import panel, produce
from tests.support.browser import HOSTILE, TABLET, assert_accessible, new_session
from tests.support.readings import ANGLES, TOLERANCE, add_master, add_token, created, grey, inspect

PART, LOT = f"VIN/{HOSTILE}", f"lot/{HOSTILE}"
LISTS = ("/inspections", "/bodies", "/orders", "/lots", "/masters", "/tolerances", "/plans")
DETAILS = (
    "/inspections/1",
    "/inspections/5",
    url("/bodies", PART),
    url("/lots", LOT),
    url("/masters", HOSTILE),
    url("/tolerances/profiles", HOSTILE),
    url("/plans", HOSTILE),
)
RESTRICTED = (
    url("/masters", HOSTILE, "edit"),
    url("/tolerances/masters", HOSTILE),
    url("/tolerances/profiles", HOSTILE, "edit"),
    url("/plans", HOSTILE, "edit"),
    url("/accounts", HOSTILE.lower()),
    "/accounts",
    "/tokens",
    "/audit",
)
OPEN_TO_VISITORS = {"/sign-in", "/setup", "/static/{name}"}
OPEN_TO_VISITORS |= {"/sign-in/company", "/sign-in/company/back"}
# A study is computed and not stored; the others concern only the account itself.
OPEN_TO_READERS = {"/studies", "/password", "/sign-out"}


@pytest.fixture
def plant(sqlite_api):
    """Everything is named HOSTILE."""
    produce(sqlite_api, colour=HOSTILE, model=HOSTILE, part=PART, lot=LOT, profile=HOSTILE)
    add_token(sqlite_api, "station", HOSTILE)
    decision = {"decision": "rework", "reason": HOSTILE}
    created(sqlite_api.post("/inspections/1/decisions", json=decision))
    return sqlite_api


def client(api, session=None):
    cookies = {SESSION_COOKIE: session} if session else {}
    return TestClient(api.app, "http://localhost", cookies=cookies, follow_redirects=False)


def page_routes():
    for router in capability.CAPABILITY.routers:
        for route in router.routes:
            for method in route.methods:
                yield method, route.path, re.sub(r"\{.*?\}", "1", route.path)


def test_names_stay_text_and_every_page_is_accessible_on_a_tablet(plant, sign_in_as):
    page = sign_in_as("admin", HOSTILE, viewport=TABLET)
    for address in (*LISTS, *DETAILS, *RESTRICTED):
        assert page.goto(address).status == 200, address
        assert HOSTILE.lower() in page.locator("main").inner_text().lower(), address
        expect(page.locator("main img")).to_have_count(0)
        assert_accessible(page)


def test_empty_lists_explain_themselves(sqlite_api, sqlite_url):
    browser = client(sqlite_api, new_session(sqlite_url))
    for address in (*LISTS, "/tokens"):
        assert 'class="empty"' in browser.get(address).text, address


def test_a_read_only_account_is_offered_no_way_to_change_anything(plant, sign_in_as):
    page = sign_in_as("read-only")
    for address in (*LISTS, *DETAILS):
        assert page.goto(address).status == 200, address
        expect(page.locator("main form[method=post]")).to_have_count(0)
        links = page.locator("a").evaluate_all("all => all.map(a => a.getAttribute('href'))")
        assert not set(links) & set(RESTRICTED), address
    assert page.goto(RESTRICTED[0]).status == 403
    expect(page.get_by_role("heading", name="Not allowed")).to_be_visible()


def test_every_route_refuses_visitors_forgeries_and_read_only_posts(sqlite_api, sqlite_url):
    reader, admin = new_session(sqlite_url, "read-only"), new_session(sqlite_url)
    closed = [route for route in page_routes() if route[1] not in OPEN_TO_VISITORS]
    assert len(closed) > 40
    for method, path, address in closed:
        answer = client(sqlite_api).request(method, address)
        assert answer.headers.get("location", "").startswith("/sign-in"), path
        if method == "GET":
            continue
        assert client(sqlite_api, admin).post(address).status_code == 403, path
        if path not in OPEN_TO_READERS:
            answer = client(sqlite_api, reader).post(
                address, data={"csrf_token": csrf_token(reader)}
            )
            assert "This needs the role" in answer.text, path


@pytest.mark.parametrize("junk", ["", "\0", "nan", "-1", "9" * 30, "[1]"])
def test_junk_in_any_field_or_filter_is_refused_without_a_crash(plant, sqlite_url, junk):
    session = new_session(sqlite_url, name=HOSTILE)
    browser = client(plant, session)
    for address in (
        *LISTS,
        *DETAILS,
        *RESTRICTED,
        "/tolerances/new",
        "/new-plan",
        "/release-rules",
    ):
        html = browser.get(address).text
        for opening, inside in re.findall(r"<form([^>]*)>(.*?)</form>", html, re.S)[1:]:
            fields = dict.fromkeys(re.findall(r' name="([^"]+)"', inside), junk)
            action = next(iter(re.findall(r'action="([^"]+)"', opening)), address)
            if "post" in opening:
                answer = browser.post(action, data=fields | {"csrf_token": csrf_token(session)})
            else:
                answer = browser.get(action, params=fields)
            assert answer.status_code < 500, (action, answer.text)
        paged = browser.get(address, params=dict.fromkeys(("after", "version"), junk))
        assert paged.status_code < 500, address


def test_any_formula_and_any_kind_of_reading_can_be_shown(sqlite_api, sqlite_url):
    browser = client(sqlite_api, new_session(sqlite_url))
    one_angle = grey() | {"instrument_class": "cs2000", "lab": {"45": [50.0, 0.0, 0.0]}}
    five_angles = grey() | {"lab": {angle: [180.0, 1.0, -2.0] for angle in ANGLES[1:]}}
    cases = [(name, panel("black-solid"), panel("silver-metallic")) for name in formulas.FORMULAS]
    cases += [("audi2000", reading, reading) for reading in (one_angle, five_angles)]
    cases += [("audi2000", grey(), one_angle), ("audi2000", grey(), panel("red-solid"))]
    for number, (formula, master, batch) in enumerate(cases):
        code = f"M{number}"
        add_master(sqlite_api, code, master, tolerance=TOLERANCE | {"formula": formula})
        found = inspect(sqlite_api, batch, master=code, batch=code, part=code)
        for address in (f"/inspections/{found['id']}", f"/lots/{code}", f"/bodies/{code}"):
            assert found["verdict"] in browser.get(address).text, (formula, address)
        assert browser.get(f"/masters/{code}").status_code == 200


def test_a_role_can_open_all_that_its_menu_offers(sqlite_api, sqlite_url):
    for role in (Role.READ_ONLY, Role.SUPERVISOR, Role.ADMIN):
        browser = client(sqlite_api, new_session(sqlite_url, role.value))
        for links in navigation_for(role).values():
            for link in links:
                assert browser.get(link.path, follow_redirects=True).status_code == 200, link


def test_closed_orders_bury_nothing_and_can_still_be_found(sqlite_api, sqlite_url):
    with closing(Database(sqlite_url)) as database, database.write() as connection:
        record_change(connection, "someone", "master.changed", "BURIED", {})
        for number in range(1100):
            record_change(connection, "mes", "order.closed", f"VIN{number}", {})
    browser = client(sqlite_api, new_session(sqlite_url))
    shown = browser.get("/audit").text
    assert "BURIED" in shown
    assert "VIN1099" not in shown
    assert "VIN1099" in browser.get("/audit?action=order.closed").text
    assert "Order closed" in browser.get("/audit?subject=VIN7").text


def test_a_new_account_is_read_only_unless_more_is_chosen(sqlite_api, sqlite_url):
    shown = client(sqlite_api, new_session(sqlite_url)).get("/accounts").text
    assert re.findall(r'value="([^"]+)" selected', shown) == ["read-only"]


def test_reading_a_page_writes_nothing(plant, sqlite_url):
    """Not even when the stored rows are behind a change of the rules."""
    visitor, statements = client(plant, new_session(sqlite_url)), []
    plant.put("/release-rules", json={"hold_on": "all"})
    visitor.get("/password")

    def note(_connection, _cursor, statement, *_rest):
        # The catch-up has a thread of its own, and may write meanwhile.
        if threading.current_thread().name.startswith("AnyIO"):
            statements.append(statement)

    database = plant.app.state.database
    event.listen(database.engine, "before_cursor_execute", note)
    for address in (*LISTS, *DETAILS, "/bodies?batch=x", url("/bodies", batch=LOT), "/"):
        assert visitor.get(address).status_code == 200
    assert {each.split()[0] for each in statements} & {"SELECT", "INSERT", "UPDATE"} == {"SELECT"}
