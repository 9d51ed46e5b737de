"""A master is measured at the station, and changes nothing until a supervisor adopts it."""

import pytest
from playwright.sync_api import expect

from drivers import DeviceError
from tests.support.browser import HOSTILE, assert_accessible, sign_in_as
from tests.support.operator import at_the_station, read, touch
from tests.support.processes import bearer
from tests.support.readings import TOLERANCE, add_token

__all__ = ["sign_in_as"]


@pytest.fixture
def token(plant):
    return add_token(plant, "station", "line-2")


@pytest.fixture
def station(start, token):
    with start(token=token) as client:
        client.wait_until_drained()
        yield client


def step(station, name, **body):
    answer = station.post(f"/master/{name}", json=body or None)
    assert answer.status_code == 200, answer.text
    return answer.json().get("series", answer.json())


def test_a_station_proposes_and_only_a_supervisor_adopts(
    station, token, instrument, plant, network
):
    assert station.post("/master/measure").status_code == 409
    step(station, "start", code="GREY", repeats=3)
    instrument.script = [60, DeviceError("Tilted"), 50, 60.2, 59.8]
    step(station, "measure")
    assert station.post("/master/measure").status_code == 502
    assert station.post("/master/send").status_code == 409
    step(station, "measure")
    assert "disagree" in step(station, "measure")["faults"][0]
    assert station.post("/master/send").status_code == 409
    step(station, "drop-furthest")
    series = step(station, "measure")
    assert (series["faults"], series["is_new"], len(series["distances"])) == ([], False, 3)
    assert 0 < series["spread"] < 0.5

    network.up = False
    assert station.post("/master/send").status_code == 503
    network.up = True
    path = f"/master-proposals/{step(station, 'send')['proposal']}"
    proposal = plant.get(path).json()
    assert (proposal["state"], proposal["station"]) == ("waiting", "line-2")
    assert proposal["mean"]["repeats"] == {"count": 3, "spread": series["spread"]}
    assert station.measure()["verdict"] == "pass"

    adopt = {"decision": "adopt", "based_on": 1}
    assert plant.post(f"{path}/decision", json=adopt, headers=bearer(token)).status_code == 403
    assert plant.post(f"{path}/decision", json=adopt).json()["master_version"] == 2
    [reading] = plant.get("/masters/GREY").json()["readings"]
    assert reading["spectra"]["45"] == pytest.approx([0.6] * 31)
    assert station.measure()["verdict"] == "fail"


def test_no_repeat_counts_while_a_calibration_is_due(station, plant):
    plant.post("/calibration/policies", json={"serial": "*", "white_interval_h": 8})
    step(station, "start", code="NEW")
    assert station.post("/master/measure").status_code == 409
    assert station.get("/master").json()["series"]["distances"] == []


@pytest.mark.long
def test_from_the_operators_page_to_the_dashboard(
    station, instrument, plant, open_page, sign_in_as
):
    page = at_the_station(open_page(station.url))
    touch(page, "Measure a master")
    read(page)
    page.get_by_label("Repeats").select_option("2")
    page.locator("#scan").fill(HOSTILE)
    touch(page)
    touch(page)
    instrument.script = [30, 30.2]
    for number in (1, 2):
        expect(page.locator("#word")).to_have_text(f"Reading {number} of 2")
        touch(page)
    expect(page.locator("#lines")).to_contain_text("Spread 0.")
    assert_accessible(page)
    touch(page, "Send to a supervisor")
    expect(page.locator("#word")).to_have_text("Sent")

    dashboard = sign_in_as("supervisor")
    dashboard.goto("/masters")
    dashboard.get_by_role("link", name=f"master {HOSTILE}").click()
    assert_accessible(dashboard)
    dashboard.get_by_label("Limit on the average").fill(str(TOLERANCE["average"]))
    dashboard.get_by_label("Limit on the maximum").fill(str(TOLERANCE["maximum"]))
    dashboard.get_by_role("button", name="Adopt").click()
    expect(dashboard.get_by_text("Adopted as version 1.")).to_be_visible()
    assert plant.get("/master-proposals?state=waiting").json()["items"] == []
