from contextlib import closing

import pytest
from playwright.sync_api import expect

from app.foundation.database.database import Database
from app.mes.opcua.cursor import opcua_channel
from tests.support.browser import assert_accessible, browser, open_page, page, sign_in_as

__all__ = ["browser", "open_page", "page", "sign_in_as"]


@pytest.mark.long
def test_the_page_shows_the_channel_until_it_is_forgotten(page, sqlite_url, monkeypatch):
    with closing(Database(sqlite_url)) as database, database.write() as connection:
        opcua_channel(connection)
    row = page.get_by_role("row").filter(has_text="OPC UA")
    with monkeypatch.context() as patch:
        patch.setenv("PAINTQC_OPCUA_PORT", "4840")
        page.goto("/integration")
        expect(row).to_contain_text("Up to date")
        expect(page.get_by_text("opc.tcp://127.0.0.1:4840")).to_be_visible()
        assert_accessible(page)
    page.reload()
    page.get_by_role("button", name="Forget OPC UA").click()
    expect(page.get_by_text("OPC UA is off the list.")).to_be_visible()
    expect(row).to_have_count(0)
