"""Real Chromium. A test folder gets these fixtures by importing them into its conftest.py."""

import asyncio
from contextlib import closing
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from app.foundation.access.accounts import NewAccount, create_account
from app.foundation.access.sessions import SESSION_COOKIE, start_session
from app.foundation.database.database import Database
from tests.support.prerequisites import program

PASSWORD = "flop index of silver"
DESKTOP = {"width": 1440, "height": 900}
TABLET = {"width": 820, "height": 1180}
# Valid as a code, so it has no slash.
HOSTILE = "<img src=x onerror=alert(1)>\"'&{{7*7}}%{x}?#"
# Only ends a hang: the machine may be very busy.
_PATIENCE_MS = 60_000
_LAUNCHED = pytest.StashKey()


def _launch(config):
    executable = program("chromium")
    playwright = sync_playwright().start()
    loop = asyncio.get_running_loop()
    chromium = playwright.chromium.launch(executable_path=executable)
    expect.set_options(timeout=_PATIENCE_MS)

    def stop():
        asyncio._set_running_loop(loop)
        chromium.close()
        playwright.stop()

    config.add_cleanup(stop)
    return chromium, loop


@pytest.fixture
def browser(pytestconfig):
    """One for the whole test session, however many folders import this fixture."""
    if _LAUNCHED not in pytestconfig.stash:
        pytestconfig.stash[_LAUNCHED] = _launch(pytestconfig)
    chromium, loop = pytestconfig.stash[_LAUNCHED]
    # Playwright leaves its loop marked as running, which would break asyncio.run in other tests.
    asyncio._set_running_loop(loop)
    yield chromium
    asyncio._set_running_loop(None)


def _watch(page, base_url, complaints):
    navigations = set()

    def on_request(request):
        if request.is_navigation_request():
            navigations.add(request.url.partition("#")[0])
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.netloc != urlsplit(base_url).netloc:
            complaints.append(f"request to another host: {request.url}")

    def on_console(message):
        source = message.location["url"].partition("#")[0]
        # Chromium also logs the status of a refused form or an error page.
        refused_page = source in navigations and "responded with a status of 4" in message.text
        if message.type == "error" and not refused_page:
            complaints.append(f"console: {message.text} ({source})")

    def on_dialog(dialog):
        if dialog.type != "confirm":
            complaints.append(f"a script opened a dialog: {dialog.message}")
        dialog.accept()

    page.on("request", on_request)
    page.on("console", on_console)
    page.on("dialog", on_dialog)
    page.on("pageerror", lambda error: complaints.append(f"script error: {error}"))


@pytest.fixture
def open_page(browser):
    """`open_page(base_url)`: a page that fails the test on a console error or a foreign request.

    It accepts confirmations. A test that provokes errors clears `page.complaints`.
    """
    pages = []

    def open_at(base_url, session=None, viewport=DESKTOP, **options):
        context = browser.new_context(base_url=base_url, viewport=viewport, **options)
        context.set_default_timeout(_PATIENCE_MS)
        if session:
            context.add_cookies([{"name": SESSION_COOKIE, "value": session, "url": base_url}])
        page = context.new_page()
        page.complaints = []
        _watch(page, base_url, page.complaints)
        pages.append(page)
        return page

    yield open_at
    complaints = [complaint for page in pages for complaint in page.complaints]
    for page in pages:
        page.context.close()
    assert not complaints


def new_session(database_url, role="admin", name=None):
    """Create an account, named after its role by default, and return a session's secret."""
    new = NewAccount(name=name or role, role=role, password=PASSWORD)
    with closing(Database(database_url)) as database:
        account = create_account(database, new, "test")
        with database.write() as connection:
            return start_session(connection, account.id, timedelta(hours=1))


@pytest.fixture
def sign_in_as(server_url, sqlite_url, open_page):
    """`sign_in_as("read-only")`: a page of `server_url`, whose database `sqlite_api` shares."""

    def sign_in(role, name=None, **options):
        return open_page(server_url, new_session(sqlite_url, role, name), **options)

    return sign_in


@pytest.fixture
def page(sign_in_as):
    """Signed in as an admin; start with `page.goto("/path")`."""
    return sign_in_as("admin")


def wait_for_charts(page):
    expect(page.locator("[data-chart]:not([data-drawn])")).to_have_count(0)


def assert_accessible(page):
    """No serious or critical axe finding, and nothing that makes the page scroll sideways."""
    wait_for_charts(page)
    findings = [
        (found["id"], [node["html"][:200] for node in found["nodes"][:3]])
        for found in Axe().run(page).response["violations"]
        if found["impact"] in ("serious", "critical")
    ]
    assert not findings, findings
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), "too wide"
