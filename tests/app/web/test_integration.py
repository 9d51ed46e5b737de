import re

import standardwebhooks
from playwright.sync_api import expect

from tests.support.browser import HOSTILE, TABLET, assert_accessible
from tests.support.channels import brisk, health_when  # noqa: F401
from tests.support.readings import add_master, inspect
from tests.support.receiver import Receiver, add_webhook


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def test_an_admin_runs_a_webhook_from_start_to_end(page, sqlite_api):
    with Receiver() as receiver:
        page.goto("/integration")
        page.get_by_label("Name", exact=True).fill(HOSTILE)
        page.get_by_label("URL").fill(f"{receiver.url}?key=hidden-key")
        page.get_by_label("master.changed").check()
        press(page, "Add webhook")
        expect(page.get_by_role("alert").filter(has_text="not on the allow-list")).to_be_visible()
        expect(page.get_by_label("master.changed")).to_be_checked()

        page.get_by_label("Hosts").fill(f"{receiver.host}\n")
        press(page, "Save hosts")
        page.get_by_label("Name", exact=True).fill(HOSTILE)
        page.get_by_label("URL").fill(f"{receiver.url}?key=hidden-key")
        press(page, "Add webhook")
        first = page.locator("#secret").inner_text()
        page.get_by_role("link", name="Done").click()
        expect(page.get_by_role("heading", level=1)).to_contain_text(HOSTILE)
        assert not [secret for secret in (first, "hidden-key") if secret in page.content()]
        assert_accessible(page)

        press(page, "Save")
        press(page, "Pause")
        add_master(sqlite_api)
        health_when(sqlite_api, HOSTILE, state="paused", backlog=1)
        press(page, "Resume")
        health_when(sqlite_api, HOSTILE, position=1)

        page.get_by_label("stays valid").select_option("0")
        press(page, "Rotate secret")
        second = page.locator("#secret").inner_text()
        page.get_by_role("link", name="Done").click()
        page.get_by_label("Replay after").fill("0")
        press(page, "Replay")
        health_when(sqlite_api, HOSTILE, position=1)
        for secret, arrival in zip((first, second), receiver.arrivals, strict=True):
            assert standardwebhooks.Webhook(secret).verify(arrival.body, arrival.headers)
            assert arrival.path == "/events?key=hidden-key"

        press(page, "Remove webhook")
        expect(page.get_by_text("No webhook or broker yet")).to_be_visible()


def test_a_supervisor_sees_trouble_and_exports_but_changes_nothing(sign_in_as, sqlite_api):
    page = sign_in_as("supervisor", viewport=TABLET)
    with Receiver() as receiver:
        receiver.answer_with(500)
        add_webhook(sqlite_api, receiver)
        add_master(sqlite_api)
        inspect(sqlite_api)
        health_when(sqlite_api, "mes", state="failing")
        page.goto("/integration")
    row = page.get_by_role("row").filter(has_text="Webhook mes")
    expect(row).to_contain_text("Failing")
    expect(page.get_by_role("button", name="Add webhook")).to_have_count(0)
    assert_accessible(page)

    with page.expect_download() as download:
        page.get_by_role("button", name="Download DFQ").click()
    assert download.value.path().read_bytes().startswith(b"K0100 38\r\n")

    token = re.search(r'name="csrf_token" value="([^"]+)"', page.content())[1]
    actions = ["", "/mes", "/mes/run", "/mes/replay", "/mes/rotate", "/mes/delete"]
    for path in ["hosts", "mqtt/replay", "mqtt/forget", *(f"webhooks{a}" for a in actions)]:
        answer = page.request.post(f"/integration/{path}", form={"csrf_token": token})
        assert (answer.status, "role admin" in answer.text()) == (403, True), path
