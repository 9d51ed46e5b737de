"""Sessions, forgery and throttling, at the level of HTTP."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from argon2 import PasswordHasher
from fastapi.testclient import TestClient

from app.core.schema import utc_now
from app.core.settings import Settings
from app.foundation.access import passwords, sessions, throttle
from app.server.application import create_app
from tests.support.browser import PASSWORD
from tests.support.processes import ADMIN_TOKEN
from tests.support.readings import add_master, add_token, created, inspection, problem


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    monkeypatch.setattr(passwords, "_hasher", PasswordHasher(1, 8, 1))


class Visitor(TestClient):
    def __init__(self, server, address="192.0.2.1", scheme="http"):
        base_url = f"{scheme}://localhost"
        super().__init__(server, base_url, follow_redirects=False, client=(address, 1))

    def token_on(self, page):
        return re.search(r'name="csrf_token" value="(\w+)"', self.get(page).text)[1]

    def submit(self, page, action=None, **fields):
        return self.post(action or page, data={"csrf_token": self.token_on(page), **fields})

    def sign_in(self, name="day-shift", password=PASSWORD, **fields):
        return self.submit("/sign-in", name=name, password=password, **fields)

    @property
    def is_signed_in(self):
        return self.get("/password").status_code == 200


def add_account(api, name="day-shift", role="supervisor"):
    created(api.post("/accounts", json={"name": name, "role": role, "password": PASSWORD}))


@pytest.fixture
def visitor(sqlite_api):
    add_account(sqlite_api)
    return Visitor(sqlite_api.app)


def test_the_first_account_takes_an_admin_token_and_only_works_once(sqlite_api):
    visitor = Visitor(sqlite_api.app)
    assert visitor.get("/sign-in").headers["location"] == "/setup"
    fields = {"name": "first", "password": PASSWORD, "repeated": PASSWORD}
    for wrong in ("", "guess", add_token(sqlite_api, "supervisor")):
        assert visitor.submit("/setup", token=wrong, **fields).status_code == 422
    visitor.submit("/setup", token=ADMIN_TOKEN, **fields)
    assert visitor.get("/accounts").status_code == 200
    visitor.submit("/sign-in", "/setup", token=ADMIN_TOKEN, **fields | {"name": "second"})
    assert [a["name"] for a in sqlite_api.get("/accounts").json()["items"]] == ["first"]


def test_signing_in_leads_back_to_the_page_that_was_asked_for(visitor):
    detour = visitor.get("/inspections?verdict=fail").headers["location"]
    assert 'value="/inspections?verdict=fail"' in visitor.get(detour).text
    answer = visitor.sign_in("Day-Shift", next="/inspections?verdict=fail")
    assert answer.headers["location"] == "/inspections?verdict=fail"


def test_signing_in_never_leads_to_another_site(visitor):
    for address in ("//a.invalid", "/\\a.invalid", "https://a.invalid", "/\t/a.invalid"):
        assert visitor.sign_in(next=address).headers["location"] == "/"


def test_the_cookie_is_closed_to_scripts_and_secure_over_https(visitor):
    plain = visitor.sign_in().headers["set-cookie"]
    assert "HttpOnly" in plain
    assert "SameSite=lax" in plain
    assert "Secure" not in plain
    assert "Secure" in Visitor(visitor.app, scheme="https").sign_in().headers["set-cookie"]


def test_a_refusal_does_not_tell_which_names_exist(visitor):
    wrong, unknown = visitor.sign_in(password="wrong"), visitor.sign_in("night-shift")
    assert wrong.status_code == unknown.status_code == 403
    pages = [re.sub(r'name="form_id" value=".*?"', "", each.text) for each in (wrong, unknown)]
    assert pages[0].replace("day-shift", "night-shift") == pages[1]
    assert not visitor.is_signed_in


def test_guesses_are_throttled_across_servers_even_when_simultaneous(api, database_url):
    add_account(api)
    with TestClient(create_app(Settings(database_url=database_url))) as second:
        visitors = [Visitor(server) for server in [api.app, second.app] * 6]
        with ThreadPoolExecutor(len(visitors)) as pool:
            answers = list(pool.map(lambda visitor: visitor.sign_in(password="no"), visitors))
        assert sorted(answer.status_code for answer in answers) == [403] * 5 + [429] * 7
        refused = visitors[1].sign_in()
    assert refused.status_code == 429
    assert 0 < int(refused.headers["retry-after"]) <= 900
    assert Visitor(api.app, "192.0.2.2").sign_in().status_code == 303


def test_many_addresses_share_a_limit_which_time_or_an_admin_lifts(
    visitor, sqlite_api, monkeypatch
):
    for host in range(20):
        assert Visitor(visitor.app, f"192.0.2.{host}").sign_in(password="no").status_code == 403
    assert visitor.sign_in().status_code == 429
    with monkeypatch.context() as later:
        later.setattr(throttle, "utc_now", lambda: utc_now() + timedelta(minutes=15))
        assert visitor.sign_in().status_code == 303
    for _ in range(5):
        visitor.sign_in(password="no")
    assert visitor.sign_in().status_code == 429
    sqlite_api.patch("/accounts/day-shift", json={"password": "another good password"})
    assert visitor.sign_in(password="another good password").status_code == 303


def test_one_address_cannot_try_name_after_name(visitor, monkeypatch):
    monkeypatch.setattr(throttle, "PER_ADDRESS", 3)
    assert [visitor.sign_in(name).status_code for name in "abcd"] == [403, 403, 403, 429]


def test_a_session_ends_on_sign_out_on_disabling_and_with_time(visitor, sqlite_api, monkeypatch):
    visitor.sign_in()
    copy = Visitor(visitor.app)
    copy.cookies.update(visitor.cookies)
    assert copy.is_signed_in
    visitor.submit("/password", "/sign-out")
    assert not copy.is_signed_in

    visitor.sign_in()
    sqlite_api.patch("/accounts/day-shift", json={"disabled": True})
    assert visitor.sign_in().status_code == 403
    sqlite_api.patch("/accounts/day-shift", json={"disabled": False})
    assert not visitor.is_signed_in

    visitor.sign_in()
    assert visitor.is_signed_in
    monkeypatch.setattr(sessions, "utc_now", lambda: utc_now() + timedelta(hours=12))
    assert not visitor.is_signed_in


def test_changing_a_password_takes_the_old_one_and_ends_other_sessions(visitor):
    other = Visitor(visitor.app)
    visitor.sign_in()
    other.sign_in()
    new = {"password": "grüne Flocken im Lack", "repeated": "grüne Flocken im Lack"}
    assert "not your password" in visitor.submit("/password", current="no", **new).text
    assert other.is_signed_in
    assert visitor.submit("/password", current=PASSWORD, **new).status_code == 303
    assert (visitor.is_signed_in, other.is_signed_in) == (True, False)
    assert other.sign_in().status_code == 403
    assert other.sign_in(password="gru\u0308ne Flocken im Lack").status_code == 303


def test_a_form_needs_its_own_sessions_token_and_our_origin(visitor):
    credentials = {"name": "day-shift", "password": PASSWORD}
    assert visitor.post("/sign-in", data=credentials).status_code == 403
    other = Visitor(visitor.app)
    visitor.sign_in()
    other.sign_in()
    for token in ("", "ä", other.token_on("/password")):
        assert visitor.post("/sign-out", data={"csrf_token": token}).status_code == 403
    own = {"csrf_token": visitor.token_on("/password")}
    neighbour = {"Sec-Fetch-Site": "same-site"}
    assert visitor.post("/sign-out", data=own, headers=neighbour).status_code == 403
    assert visitor.is_signed_in


def test_a_session_reads_the_api_within_its_role_and_never_writes(visitor, sqlite_api):
    add_master(sqlite_api)
    visitor.sign_in()
    assert visitor.get("/api/v1/masters/GREY").json()["code"] == "GREY"
    problem(visitor.get("/api/v1/tokens"), 403)
    problem(visitor.post("/api/v1/inspections", json=inspection()), 401)
    embedded = {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "script"}
    problem(visitor.get("/api/v1/masters", headers=embedded), 401)
    problem(visitor.get("/api/v1/masters", headers={"Authorization": "Bearer revoked"}), 401)


def test_pages_forbid_foreign_scripts_and_the_chart_bundle_is_cached(visitor):
    page = visitor.get("/sign-in")
    assert "script-src 'self';" in page.headers["content-security-policy"]
    assert page.headers["cache-control"] == "no-store"
    bundle = visitor.get(re.search(r'data-plotly="([^"]+)"', page.text)[1])
    assert "immutable" in bundle.headers["cache-control"]
    assert int(bundle.headers["content-length"]) < len(bundle.content) / 2
    assert visitor.get("/static/..%2Fassets.py").status_code == 404
