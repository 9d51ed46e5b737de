"""In Chromium, against npm's oidc-provider, with two servers on one PostgreSQL."""

import json
import re
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from app.core.settings import Settings
from app.foundation.api.serving import serving_in_background
from app.server.application import create_app
from tests.support.browser import PASSWORD, assert_accessible
from tests.support.npm import node_command
from tests.support.processes import ADMIN_TOKEN, bearer, free_port, wait_until
from tests.support.readings import add_master, created, grey, inspect
from tests.support.receiver import is_listening

pytestmark = pytest.mark.long
BACK = "/sign-in/company/back"
BUTTON = "Sign in with your company account"


@contextmanager
def server(database_url, issuer, port=0, **variables):
    ours = {"issuer": issuer, "client_id": "paintqc", "client_secret": "client secret+for/tests"}
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (ours | variables).items():
            patch.setenv(f"PAINTQC_OIDC_{name.upper()}", value)
        application = create_app(Settings(database_url=database_url, admin_token=ADMIN_TOKEN))
    with serving_in_background(application, port=port) as url:
        yield url


@dataclass
class Plant:
    database_url: str
    issuer: str
    url: str
    other_url: str
    api: httpx.Client
    people: Path
    # The provider also sends people back to a server that a test starts here.
    spare_port: int

    def employ(self, subject, *roles, habits=None, **claims):
        claims = {"roles": [f"paintqc.{role}" for role in roles], "name": subject, **claims}
        self.people.write_text(json.dumps({subject: claims, "habits": habits}))

    def accounts(self):
        return {each["name"]: each for each in self.api.get("/accounts").json()["items"]}


@pytest.fixture(scope="module")
def plant(postgres, tmp_path_factory):
    database_url, port, spare_port = postgres.create_database(), free_port(), free_port()
    issuer, people = f"http://localhost:{port}", tmp_path_factory.mktemp("oidc") / "people.json"
    with ExitStack() as running:
        url = running.enter_context(server(database_url, issuer))
        other_url = running.enter_context(server(database_url, issuer, redirect_url=url + BACK))
        backs = url + BACK, f"http://127.0.0.1:{spare_port}{BACK}"
        command = node_command("oidc-provider", "provider.mjs", port, people, *backs)
        provider = running.enter_context(subprocess.Popen(command))
        running.callback(provider.kill)
        wait_until(lambda: is_listening(port), "the provider")
        api = running.enter_context(httpx.Client(base_url=f"{url}/api/v1", headers=bearer()))
        created(api.post("/accounts", json={"name": "it", "role": "admin", "password": PASSWORD}))
        yield Plant(database_url, issuer, url, other_url, api, people, spare_port)


@pytest.fixture
def visit(browser):
    contexts = []

    def new_page(url):
        contexts.append(browser.new_context(base_url=url))
        contexts[-1].set_default_timeout(60_000)
        # The provider's pages import a web font.
        contexts[-1].route(re.compile("^https://"), lambda route: route.abort())
        return contexts[-1].new_page()

    yield new_page
    for context in contexts:
        context.close()


def go_to_provider(page, **altered):
    address = page.request.get("/sign-in/company", max_redirects=0).headers["location"]
    page.goto(str(httpx.URL(address).copy_merge_params(altered)))


def answer_provider(page, subject):
    """Return the address to which the provider sent the browser back."""
    page.fill("[name=login]", subject)
    page.fill("[name=password]", "any")
    page.get_by_role("button", name="Sign-in").click()
    with page.expect_request(re.compile(BACK)) as back, page.expect_navigation():
        page.get_by_role("button", name="Continue").click()
    return back.value.url


def signed_in(visit, plant, subject, url=None):
    page = visit(url or plant.url)
    go_to_provider(page)
    answer_provider(page, subject)
    return page


def is_signed_in(page):
    return page.request.get("/password", max_redirects=0).status == 200


def assert_refused(page, words):
    expect(page.get_by_role("alert")).to_contain_text(words)
    assert not is_signed_in(page)


def test_a_person_signs_in_across_two_servers_and_decides_under_their_name(plant, visit):
    plant.employ("s-1", "read-only", "supervisor", name="Test Person", preferred_username="tp@x")
    add_master(plant.api)
    address = f"/inspections/{inspect(plant.api, grey(55))['id']}"
    page = visit(plant.other_url)
    page.goto(address)
    assert_accessible(page)
    page.get_by_role("link", name=BUTTON).click()
    answer_provider(page, "s-1")
    assert page.url == plant.url + address

    form = {"decision": "accept", "reason": "Looks right."}
    form["csrf_token"] = page.locator("[name=csrf_token]").first.input_value()
    assert page.request.post(f"{address}/decisions", form=form).ok
    assert "user:test person (tp@x)" in plant.api.get("/decisions").text
    assert plant.accounts()["test person (tp@x)"]["role"] == "supervisor"
    assert is_signed_in(page)  # At the other server.
    [cookie] = [c for c in page.context.cookies() if c["name"] == "paintqc_session"]
    assert 0 < cookie["expires"] - page.evaluate("Date.now() / 1000") <= 3600


@pytest.mark.parametrize(
    ("altered", "words"),
    [
        ({"state": "another"}, "its state differs"),
        ({"nonce": "another"}, "its nonce differs"),
        ({"code_challenge": "A" * 43}, "refused the code"),
    ],
)
def test_the_answer_to_another_request_is_refused(plant, visit, altered, words):
    plant.employ("s-2", "admin")
    page = visit(plant.url)
    go_to_provider(page, **altered)
    answer_provider(page, "s-2")
    assert_refused(page, words)
    assert "s-2" not in plant.accounts()


def test_a_code_works_once_and_only_from_its_issuer(plant, visit):
    plant.employ("s-3", "admin")
    page = visit(plant.url)
    go_to_provider(page)
    under_way = [c for c in page.context.cookies() if c["name"] == "paintqc_company"]
    back = answer_provider(page, "s-3")
    assert is_signed_in(page)

    page.context.clear_cookies()
    page.goto(back)
    assert_refused(page, "No sign-in is under way")
    page.context.add_cookies(under_way)
    page.goto(back)
    assert_refused(page, "it was used already")
    page.goto(str(httpx.URL(back).copy_set_param("iss", "http://127.0.0.1:1")))
    assert_refused(page, "another issuer")


def test_a_provider_that_names_another_issuer_is_refused(plant, visit):
    with server(plant.database_url, f"{plant.issuer}/") as url:
        page = visit(url)
        page.goto("/sign-in/company")
        assert_refused(page, "must correct PAINTQC_OIDC_ISSUER")


def test_no_role_means_no_access_and_ends_earlier_sessions(plant, visit):
    plant.employ("s-4", "supervisor")
    earlier = signed_in(visit, plant, "s-4")
    assert is_signed_in(earlier)
    plant.employ("s-4", "station")
    assert_refused(signed_in(visit, plant, "s-4"), "You have no role")
    assert not is_signed_in(earlier)


@pytest.mark.parametrize("registered", ["client_secret_basic", "client_secret_post"])
def test_the_secret_goes_the_way_that_was_registered(plant, visit, registered):
    plant.employ("s-5", "admin", habits={"client_auth": registered})
    assert is_signed_in(signed_in(visit, plant, "s-5"))


def test_a_way_that_is_set_is_the_only_one_tried_and_the_refusal_is_quoted(plant, visit):
    plant.employ("s-5", "admin", habits={"client_auth": "client_secret_post"})
    setting = {"client_auth": "client_secret_basic"}
    with server(plant.database_url, plant.issuer, plant.spare_port, **setting) as url:
        assert_refused(signed_in(visit, plant, "s-5", url), "cannot use client_secret_basic")


def test_a_provider_that_sends_roles_only_by_form_post(plant, visit):
    plant.employ("s-6", "admin", habits={"claims_need_form_post": True})
    assert_refused(signed_in(visit, plant, "s-6"), "ID token has no claim 'roles'")
    with server(
        plant.database_url, plant.issuer, plant.spare_port, response_mode="form_post"
    ) as url:
        page = visit(url)
        page.goto("/sign-in/company?next=/lots")
        assert answer_provider(page, "s-6") == url + BACK
        page.wait_for_url(f"{url}/lots")
        assert is_signed_in(page)


def test_a_providers_words_are_shown_as_text_and_never_a_strangers(plant, visit):
    words = "AADSTS50105: <b>not assigned</b>"
    page = visit(plant.url)
    address = page.request.get("/sign-in/company", max_redirects=0).headers["location"]
    answer = {"error": "access_denied", "error_description": words}
    stranger = page.request.post(BACK, form=answer | {"state": "guessed"}).text()
    assert "its state differs" in stranger
    assert "AADSTS50105" not in stranger
    page.goto(str(httpx.URL(BACK, params=answer | {"state": httpx.URL(address).params["state"]})))
    assert_refused(page, words)


def test_a_local_account_works_while_the_provider_is_down(plant, visit):
    with server(plant.database_url, f"http://127.0.0.1:{free_port()}") as url:
        page = visit(url)
        page.goto("/sign-in")
        page.get_by_role("link", name=BUTTON).click()
        assert_refused(page, "Local accounts still work")
        page.fill("[name=name]", "it")
        page.fill("[name=password]", PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url(f"{url}/")
        assert is_signed_in(page)
