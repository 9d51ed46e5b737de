from itertools import count

import pytest
from playwright.sync_api import expect

from tests.support.browser import HOSTILE, assert_accessible
from tests.support.gauges import PANELS, plan, report
from tests.support.operator import at_the_station, scan, touch
from tests.support.station import SERIAL


def measure(station, study, **fields):
    answer = station.post(f"/gauge-studies/{study['id']}/measure", json=fields)
    assert answer.status_code == 200, answer.text
    return answer.json()


def test_a_study_outlasts_an_outage_and_a_restart(start, plant, network, instrument):
    study = plan(plant, serial=SERIAL, appraisers=[], trials=5)
    plan(plant, serial="ANOTHER")
    instrument.script = [50 + 0.001 * n for n in range(25)]
    with start() as station:
        station.wait_until_drained()
        assert [each["id"] for each in station.get("/gauge-studies").json()] == [study["id"]]
        first = measure(station, study)
        assert (set(first), first["study"]["done"]) == ({"step", "unusable", "study"}, [1])
        network.up = False
        assert [measure(station, study)["step"] for _ in range(9)] == list(range(2, 11))
    with start() as station:
        assert [measure(station, study)["step"] for _ in range(15)] == list(range(11, 26))
        assert station.post(f"/gauge-studies/{study['id']}/measure", json={}).status_code == 409
        network.up = True
        station.wait_until_drained()
        status = station.status()
        assert (status["recent"], status["last_result"], status["refused"]) == ([], None, 0)
    stored = plant.get(f"/gauge-studies/{study['id']}/readings").json()["items"]
    assert [each["step"] for each in stored] == list(range(1, 26))
    found = report(plant, study)
    assert (found["study"]["state"], found["simulated"]) == ("complete", True)
    assert plant.get("/inspections").json()["items"] == []


def test_a_reading_without_a_due_check_or_after_a_cancel_is_kept_but_no_progress(station, plant):
    study = plan(plant, serial=SERIAL)
    plant.post("/calibration/policies", json={"serial": "*", "white_interval_h": 8})
    unchecked = measure(station, study)
    assert (len(unchecked["unusable"]), unchecked["study"]["done"]) == (1, [])
    station.post("/calibration/white")
    assert measure(station, study)["study"]["done"] == [1]
    plant.post(f"/gauge-studies/{study['id']}/cancel")
    assert measure(station, study)["unusable"] == ["The study was already cancelled"]
    assert station.get("/gauge-studies").json() == []
    assert len(plant.get(f"/gauge-studies/{study['id']}/readings").json()["items"]) == 3


@pytest.mark.long
def test_the_page_leads_each_appraiser_and_shows_no_result(station, plant, instrument, open_page):
    study = plan(plant, serial=SERIAL, appraisers=[HOSTILE, "B"], panels=PANELS)
    instrument.script = [50 + 0.001 * n for n in range(31)]
    page = open_page(station.url)
    word = page.locator("#word")

    def enter():
        touch(at_the_station(page), "Gauge study")

    enter()
    appraiser = None
    for done, step in zip(count(), study["steps"]):
        if step["appraiser"] != appraiser:
            appraiser = step["appraiser"]
            expect(word).to_have_text(appraiser)
            touch(page)
        expect(page.locator("#tags")).to_have_text(f"{done} of 30")
        expect(word).to_have_text(step["panel"])
        expect(page.locator("#figures")).to_be_hidden()
        if done == 2:
            assert_accessible(page)
            scan(page, next(name for name in PANELS if name != step["panel"]))
            expect(word).to_have_text("Wrong panel")
        if done == 3:
            touch(page, f"Measure {study['steps'][2]['panel']} again")
            touch(page)
            expect(word).to_have_text(step["panel"])
        if done == 7:
            enter()
            expect(word).to_have_text("B")
            touch(page)
        scan(page, step["panel"])
    expect(word).to_have_text("Study measured")
    stored = plant.get(f"/gauge-studies/{study['id']}/readings").json()["items"]
    assert [each["step"] for each in stored] == [1, 2, 3, 3, *range(4, 31)]
