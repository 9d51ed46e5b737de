"""After `paintqc serve`, the set-up can be finished without a terminal."""

import html
import re
from contextlib import contextmanager
from datetime import UTC, datetime
from io import BytesIO
from urllib.parse import urljoin

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect
from pypdf import PdfReader

from app.analysis.overview.counting import catch_up_shift_counts
from app.core.settings import Settings
from app.foundation.access.roles import Role
from app.server.application import create_app
from app.web import manual
from app.web.navigation import navigation_for, topic_of
from tests.support.bodies import add_order, add_plan, measure
from tests.support.browser import assert_accessible
from tests.support.pages import Visitor
from tests.support.processes import ADMIN_TOKEN, bearer
from tests.support.readings import add_master, grey, inspect

TOKYO = {
    "time_zone": "Asia/Tokyo",
    "shift.name": ["Day", "Night"],
    "shift.start": ["07:00", "19:00"],
}


@contextmanager
def another_server(database_url, **settings):
    server = create_app(Settings(database_url=database_url, admin_token=ADMIN_TOKEN, **settings))
    with TestClient(server, base_url="http://localhost/api/v1", headers=bearer()) as client:
        yield client


def test_the_zone_and_shifts_set_on_one_server_reach_every_user_on_another(api, database_url):
    add_master(api)
    measure(api, "wing", minute=30)
    with another_server(database_url) as other:
        assert "are saved" in Visitor(other).submit("/plant", "/plant", TOKYO).text

    assert api.get("/me").json()["time_zone"] == "Asia/Tokyo"
    assert api.get("/catalogue/changes").json()["plant"]["time_zone"] == "Asia/Tokyo"
    # 08:30 UTC is 17:30 in Tokyo, in the shift that began at 07:00, which is 22:00 UTC.
    assert "2026-01-05 17:30" in Visitor(api, "supervisor").text("/inspections")
    pdf = PdfReader(BytesIO(api.get("/certificates/bodies/VIN1").content))
    assert "2026-01-05 17:30" in pdf.pages[0].extract_text()
    catch_up_shift_counts(api.app.state.database, api.app.state.settings)
    day = {"since": "2026-01-05T08:00Z", "until": "2026-01-05T09:00Z"}
    [shift] = api.get("/yield", params=day).json()["shifts"]
    assert (shift["name"], shift["first_attempts"]) == ("Day", 1)
    assert datetime.fromisoformat(shift["start"]) == datetime(2026, 1, 4, 22, tzinfo=UTC)


def test_a_files_times_are_read_in_the_zone_that_was_set(sqlite_api):
    add_master(sqlite_api)
    inspect(sqlite_api, grey(), measured_at="2026-01-05T08:30Z")
    exported = sqlite_api.get("/exports/inspections", params={"format": "csv"}).text
    file = exported.replace("2026-01-05T08:30:00+00:00", "2026-02-05T09:00:00")
    assert file != exported
    Visitor(sqlite_api).submit("/plant", "/plant", TOKYO)
    answer = sqlite_api.post("/imports", content=file)
    assert answer.is_success, answer.text
    assert (
        sqlite_api.get("/inspections").json()["items"][0]["measured_at"] == "2026-02-05T00:00:00Z"
    )


def test_the_environment_wins_and_the_page_says_so(sqlite_api, sqlite_url, monkeypatch):
    Visitor(sqlite_api).submit("/plant", "/plant", TOKYO)
    monkeypatch.setenv("PAINTQC_TIME_ZONE", "UTC")
    with another_server(sqlite_url) as other:
        shown = Visitor(other, name="second").text("/plant")
        assert "started with PAINTQC_TIME_ZONE" in shown
        assert "PAINTQC_SHIFTS" not in shown
        assert other.get("/me").json()["time_zone"] == "UTC"
        assert other.get("/overview").json()["shift"]["name"] in ("Day", "Night")


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        ({"time_zone": "Mars/Olympus"}, "from the list"),
        ({"shift.start": ["07:00", "07:00"]}, "Two shifts begin at 07:00"),
        ({"shift.start": ["07:00", ""]}, "the time at which it begins"),
        ({"shift.name": ["A,B", "C"]}, "no comma"),
        ({"shift.name": [""], "shift.start": [""]}, "at least one shift"),
    ],
)
def test_a_slip_in_the_settings_is_explained_and_stores_nothing(sqlite_api, slip, said):
    assert said in Visitor(sqlite_api).submit("/plant", "/plant", TOKYO | slip).text
    assert sqlite_api.get("/me").json()["time_zone"] == "UTC"


def test_settings_opened_before_anothers_change_are_refused(sqlite_api):
    visitor = Visitor(sqlite_api)
    visitor.submit("/plant", "/plant", TOKYO)
    older = {"time_zone": "UTC", "form_id": "0.opened-before-any-change"}
    assert "Asia/Tokyo" in visitor.submit("/plant", "/plant", TOKYO | older).text
    assert sqlite_api.get("/me").json()["time_zone"] == "Asia/Tokyo"


def test_the_first_week_list_outlasts_the_first_batch_until_it_is_dismissed(page, sqlite_api):
    page.goto("/")
    page.get_by_role("link", name="Time zone and shifts", exact=True).click()
    page.get_by_label("nearest city").select_option("Europe/Warsaw")
    page.get_by_label("Name of shift 4").fill("Extra")
    page.get_by_label("Start of shift 4").fill("02:00")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_label("Name of shift 1")).to_have_value("Extra")
    assert_accessible(page)
    add_master(sqlite_api)
    inspect(sqlite_api, grey())

    page.goto("/")
    page.get_by_text("4 of 9 steps are done. Next: Plan").click()
    page.get_by_role("link", name="in the manual").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Your first week")
    assert_accessible(page)
    page.goto("/")
    page.locator(".first-week summary").click()
    page.get_by_role("button", name="Dismiss").click()
    expect(page.locator(".first-week")).to_have_count(0)
    page.goto("/plant")
    page.get_by_role("button", name="first-week list again").click()
    expect(page.locator(".first-week")).to_have_count(1)


def test_the_first_week_list_goes_when_its_last_step_is_done(sqlite_api):
    visitor = Visitor(sqlite_api)
    add_master(sqlite_api)
    add_plan(sqlite_api)
    add_order(sqlite_api)
    measure(sqlite_api, "wing")
    study = {"panels": list("12345"), "appraisers": list("ABC"), "trials": 3}
    sqlite_api.post("/gauge-studies", json=study | {"master": "GREY", "serial": "1"})
    sqlite_api.post("/stations/heartbeats", json={"station": "A", "clock": "2026-01-05T08:00Z"})
    sqlite_api.put("/release-rules", json={"hold_on": "all"})
    assert "8 of 9 steps are done" in visitor.text("/")
    visitor.submit("/plant", "/plant", TOKYO)
    assert "Your first week" not in visitor.text("/")


def test_every_link_for_adding_a_master_opens_upload_on_masters(sqlite_api):
    visitor = Visitor(sqlite_api)
    add_master(sqlite_api)
    for address, words in (
        ("/", "Master"),
        ("/masters", "Add from a file"),
        ("/masters/GREY/edit", "upload a new reading"),
    ):
        upload = visitor.get(visitor.link(address, words)).text
        assert re.search(r'value="masters"[^>]* (checked|selected)', upload), address


def test_each_page_links_to_its_topic_and_no_link_in_the_manual_is_dead(sqlite_api):
    visitor = Visitor(sqlite_api)
    paths = [link.path for links in navigation_for(Role.ADMIN).values() for link in links]
    wanted = {visitor.link(path, "Help") for path in (*paths, "/orders", "/tokens", "/new-plan")}
    assert topic_of("/a-page-without-a-topic") not in wanted
    topics = [f"/manual/{each.path}" for some in manual.contents().values() for each in some]
    pages = {address: visitor.get(address).text for address in ("/", "/manual", *topics)}
    for address, text in pages.items():
        found = re.findall(r'(?:href|src)="([^"]+)"', text)
        wanted |= {urljoin(address, html.unescape(link)) for link in found}
    for link in (each for each in wanted if each.startswith("/manual/")):
        address, _, anchor = link.partition("#")
        assert address in pages or visitor.get(address).content[1:4] == b"PNG", link
        assert not anchor or f'id="{anchor}"' in pages[address], link
    assert visitor.get("/manual/..%2FREADME.md").status_code == 404


def test_a_reader_sees_the_settings_and_is_told_whom_to_ask(sqlite_api):
    assert "Ask an admin" in Visitor(sqlite_api, "read-only").text("/plant")
