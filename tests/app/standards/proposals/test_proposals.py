import pytest
from fastapi.testclient import TestClient

from app.foundation.access.sessions import SESSION_COOKIE
from app.web.csrf import csrf_token
from tests.support.browser import new_session
from tests.support.readings import TOLERANCE, add_master, created, flat_spectra


def proposal(code="GREY", percents=(60, 60.2), **fields):
    return {"code": code, "readings": [flat_spectra(each) | fields for each in percents]}


def decide(api, id=1, **decision):
    return api.post(f"/master-proposals/{id}/decision", json={"decision": "adopt", **decision})


def test_a_new_master_needs_limits_and_is_adopted_once(api):
    weak = proposal(warnings=["The lamp is weak (0x10)"])
    ids = [created(api.post("/master-proposals", json=weak))["id"] for _ in range(2)]
    assert ids == [1, 1]
    assert api.get("/masters/GREY").status_code == 404
    assert decide(api).status_code == 422
    assert decide(api, tolerance=TOLERANCE).json()["master_version"] == 1
    assert decide(api, based_on=1).status_code == 409
    assert api.get("/master-proposals/1").json()["mean"]["warnings"] == ["The lamp is weak (0x10)"]
    # A 1.0.0 station refuses a catalogue with a field that it does not know.
    assert "warnings" not in api.get("/catalogue").text
    actions = {entry["action"] for entry in api.get("/audit").json()["items"]}
    assert actions >= {"master.proposed", "master.created", "master.proposal-decided"}


def test_an_existing_master_changes_only_from_the_version_that_was_seen(sqlite_api):
    add_master(sqlite_api, reading=flat_spectra())
    created(sqlite_api.post("/master-proposals", json=proposal(instrument_class="cmm6")))
    assert decide(sqlite_api, tolerance=TOLERANCE).status_code == 409
    assert decide(sqlite_api, based_on=2).status_code == 409
    assert decide(sqlite_api, based_on=1).status_code == 200
    readings = sqlite_api.get("/masters/GREY").json()["readings"]
    assert [each["instrument_class"] for each in readings] == ["multiangle", "cmm6"]


@pytest.mark.parametrize(
    "readings",
    [
        [flat_spectra()],
        [flat_spectra(), flat_spectra() | {"instrument_class": "xrite"}],
        [flat_spectra(), flat_spectra() | {"instrument": {"serial": "2"}}],
        [flat_spectra(), flat_spectra() | {"faults": ["The white is overdue"]}],
    ],
)
def test_repeats_that_cannot_make_a_master_are_refused(module_api, readings):
    answer = module_api.post("/master-proposals", json={"code": "A", "readings": readings})
    assert answer.status_code == 422


def test_the_dashboard_shows_how_far_it_would_move_and_can_discard_it(sqlite_api, sqlite_url):
    add_master(sqlite_api, reading=flat_spectra())
    created(sqlite_api.post("/master-proposals", json=proposal()))
    session = new_session(sqlite_url)
    browser = TestClient(sqlite_api.app, "http://localhost", cookies={SESSION_COOKIE: session})
    assert all("/master-proposals/1" in browser.get(path).text for path in ("/", "/masters"))
    assert "As a batch it would not pass" in browser.get("/master-proposals/1").text
    form = {"csrf_token": csrf_token(session), "decision": "discard", "comment": "Wrong panel"}
    assert "/master-proposals/1" not in browser.post("/master-proposals/1", data=form).text
    assert "Wrong panel" in browser.get("/master-proposals/1").text
    assert sqlite_api.get("/masters/GREY").json()["version"] == 1
