"""What every page gets: charts, live updates, navigation and error pages."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from fastapi import Request
from jinja2 import ChoiceLoader, DictLoader
from playwright.sync_api import expect

from app.core.errors import Unavailable
from app.core.settings import Settings
from app.foundation.api.serving import serving_in_background
from app.server.application import create_app
from app.web.charts import Chart
from app.web.rendering import render, templates
from app.web.routing import page_router
from tests.support.browser import HOSTILE, TABLET, assert_accessible, new_session

LINK = '<a href="/x">link</a><b>bold</b> &amp;'
SAMPLE = """{% extends "base.html" %}{% block title %}Sample{% endblock %}{% block content %}
{% call ui.live("figures", every_s=0.2) %}{{ ui.stat("Count", count) }}{{ ui.chart(chart) }}
{{ ui.time(moment) }}{% endcall %}{% endblock %}"""


@pytest.fixture
def line():
    return {"count": 1, "up": True}


@pytest.fixture
def sample(sqlite_url, open_page, monkeypatch, line):
    loader = ChoiceLoader([DictLoader({"sample.html": SAMPLE}), templates.loader])
    monkeypatch.setattr(templates, "loader", loader)
    router = page_router()

    @router.get("/sample")
    def show(request: Request):
        if not line["up"]:
            raise Unavailable("Down.")
        bars = [{"type": "bar", "name": name, "x": [name], "y": [1]} for name in (HOSTILE, LINK)]
        chart = Chart("Bars", "Two bars.", bars, columns=["Name", "Height"], rows=[[HOSTILE, 1.0]])
        moment = datetime(2025, 7, 1, 22, 30, tzinfo=UTC)
        return render(request, "sample.html", count=line["count"], chart=chart, moment=moment)

    server = create_app(Settings(database_url=sqlite_url, time_zone=ZoneInfo("Europe/Berlin")))
    server.include_router(router)
    with serving_in_background(server) as url:
        page = open_page(url, new_session(sqlite_url))
        page.goto("/sample")
        yield page
        page.close()


def test_names_stay_text_in_a_chart_and_times_are_the_plants(sample):
    assert_accessible(sample)
    assert sample.locator(".legendtext").all_text_contents() == [HOSTILE, LINK]
    assert sample.locator(".xtick").all_text_contents() == [HOSTILE, LINK]
    expect(sample.locator("time")).to_have_text("2025-07-02 00:30")


def test_a_live_region_follows_the_server_and_says_when_it_cannot(sample, line):
    line["count"] = 2
    expect(sample.locator(".stat strong")).to_have_text("2")
    expect(sample.locator(".legendtext")).to_have_count(2)
    line["up"] = False
    expect(sample.get_by_text("The server is not answering")).to_be_visible()
    line["up"] = True
    expect(sample.locator("#connection")).to_be_hidden()
    assert all("503" in complaint for complaint in sample.complaints)
    sample.complaints.clear()


def test_an_unknown_address_keeps_the_menu_of_the_role(sign_in_as):
    page = sign_in_as("read-only", viewport=TABLET)
    assert page.goto("/nowhere").status == 404
    page.get_by_role("button", name="Menu").click()
    expect(page.get_by_role("link", name="Inspections")).to_be_visible()
    expect(page.get_by_role("link", name="Audit")).to_have_count(0)
    assert_accessible(page)
