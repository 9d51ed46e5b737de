from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from io import BytesIO
from urllib.parse import quote

import pytest
from pypdf import PdfReader

from tests.support.bodies import add_order, add_plan, decide, decide_body, measure, void
from tests.support.history import START, record_greys
from tests.support.readings import TOLERANCE, add_master, created, grey_off_by, inspect, problem

NOT_CONFORMING = "not a certificate of conformity"
INSTRUMENT = {"model": "Six-angle", "serial": "SN-77"}


def pages(api, kind, name):
    response = api.get(f"/certificates/{kind}/{quote(name)}")
    assert response.status_code == 200, response.text
    assert response.headers["content-type"] == "application/pdf"
    return [" ".join(p.extract_text().split()) for p in PdfReader(BytesIO(response.content)).pages]


def text(api, kind="bodies", name="VIN1"):
    return " ".join(pages(api, kind, name))


@pytest.fixture
def plant(sqlite_api):
    add_master(sqlite_api)
    add_plan(sqlite_api)
    return sqlite_api


def test_a_passing_body_shows_its_figures_limits_versions_and_calibration(api):
    add_master(api)
    add_plan(api)
    created(api.post("/calibration/policies", json={"serial": "*", "white_interval_h": 8}))
    created(api.post("/calibration/records", json={"serial": "SN-77", "kind": "white"}))
    for zone, off_by in (("wing", 0.25), ("bumper", -0.5)):
        measure(api, zone, reading=grey_off_by(off_by, instrument=INSTRUMENT))
    created(
        api.post(
            "/masters/GREY/versions", json={"based_on": 1, "tolerance": TOLERANCE | {"average": 9}}
        )
    )
    found = text(api)
    for expected in (
        *("Colour certificate", "Body VIN1", "PASS", "May leave", "Page 1 of"),
        *("0.25 / 1.40", "0.50 / 1.40", "wing – bumper Pass 0.75 / 1.40"),
        *("GREY, version 1", "Average ΔE ≤ 1.4", "audi2000, D65/10°", "plan version 1"),
        *("Serial SN-77", "In date"),
    ):
        assert expected in found
    assert not any(word in found for word in (NOT_CONFORMING, "SIMULATED", "FAIL"))


def test_a_harmony_fault_fails_even_when_accepted(plant):
    measure(plant, "wing", 1.0)
    measure(plant, "bumper", -1.0)
    created(decide_body(plant, "accept"))
    found = text(plant)
    for expected in (NOT_CONFORMING, "FAIL", "does not match", "by decision", "Seen in the booth"):
        assert expected in found
    assert "PASS" not in found


def test_a_body_without_all_its_zones_is_incomplete(plant):
    add_order(plant)
    assert "INCOMPLETE" in text(plant)
    measure(plant, "wing")
    assert all(word in text(plant) for word in (NOT_CONFORMING, "INCOMPLETE", "bumper MISSING"))


def test_a_pass_that_a_supervisor_rejected_is_no_certificate(plant):
    measure(plant, "wing")
    created(decide(plant, measure(plant, "bumper"), "reject"))
    for found in (text(plant), text(plant, "lots", "LOT-1")):
        assert NOT_CONFORMING in found
        assert "PASS, WITH RESERVATIONS" in found


def test_a_rework_is_a_reservation_until_its_zone_is_measured_again(plant):
    created(decide(plant, measure(plant, "wing"), "rework"))
    measure(plant, "bumper")
    assert "not measured again: 1" in text(plant, "lots", "LOT-1")
    repainted = measure(plant, "wing")
    found = text(plant, "lots", "LOT-1")
    assert "Colour certificate" in found
    assert "Rework" in found
    assert found.count("Measured again since") == 1
    created(void(plant, repainted))
    assert "PASS, WITH RESERVATIONS" in text(plant, "lots", "LOT-1")


def test_a_pass_by_an_uncalibrated_instrument_is_no_certificate(plant):
    created(plant.post("/calibration/policies", json={"serial": "*", "white_interval_h": 8}))
    inspect(plant, grey_off_by(0, instrument=INSTRUMENT))
    created(plant.post("/calibration/records", json={"serial": "SN-77", "kind": "white"}))
    inspect(plant, grey_off_by(0, instrument=INSTRUMENT))
    assert all(word in text(plant, "lots", "LOT-1") for word in (NOT_CONFORMING, "OVERDUE"))


def test_a_long_lot_is_marked_on_every_page_and_lists_its_early_fail(api):
    add_master(api)
    record_greys(api, [1.5], START - timedelta(days=1), part="EARLY", reading={"simulated": True})
    record_greys(api, [0.3] * 119)
    found = pages(api, "lots", "LOT-1")
    assert len(found) > 2
    assert all("SIMULATED · FAIL" in page for page in found)
    for expected in ("1 of 120 readings", "0.31 ± 0.11", "Failed readings", "EARLY", "latest 100"):
        assert expected in " ".join(found)


def test_a_lot_of_invalid_or_voided_readings_is_incomplete(plant):
    tilted = inspect(plant, grey_off_by(0, faults=["tilted"]))
    assert all(word in text(plant, "lots", "LOT-1") for word in ("INCOMPLETE", "tilted"))
    created(void(plant, tilted))
    assert all(word in text(plant, "lots", "LOT-1") for word in ("INCOMPLETE", "1 voided"))


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("Żółć/Příliš ů/İğış/Ωμέγα/Жёлтый ї", "Żółć/Příliš ů/İğış/Ωμέγα/Жёлтый ї"),
        ('<b>&amp; "x" <img src="a"/> (%s)\\', '<b>&amp; "x" <img src="a"/> (%s)\\'),
        ("红A\u202eB", "[U+7EA2]A[U+202E]B"),
        ("Cafe\u0301", "Café"),
    ],
)
def test_names_stay_text(plant, name, shown):
    measure(plant, "wing", part=name, batch=name, station=name)
    assert f"Body {shown}" in text(plant, "bodies", name)
    assert f"Lot {shown}" in text(plant, "lots", name)
    header = plant.get(f"/certificates/lots/{quote(name)}").headers["content-disposition"]
    assert header.isascii()
    assert header.count('"') == 2


def test_the_longest_names_and_reasons_still_fit(sqlite_api):
    api, long = sqlite_api, "红" * 118
    add_master(api, long, name=long)
    for zone in range(12):
        names = dict.fromkeys(("master", "part", "station"), long)
        reading = grey_off_by(3, instrument={"model": long, "serial": long})
        failed = inspect(api, reading, zone=f"{long}{zone}", batch=f"{long}{zone}", **names)
    created(decide(api, failed, "reject", reason="红" * 1996 + " END"))
    assert "END" in text(api, "bodies", long)
    assert "END" in text(api, "lots", failed["batch"])


def test_simultaneous_requests_give_the_same_text(plant):
    measure(plant, "wing")
    with ThreadPoolExecutor(4) as pool:
        assert all("bumper MISSING" in found for found in pool.map(text, [plant] * 8))


def test_unknown_subjects_are_not_found(module_api):
    assert "no/such" in problem(module_api.get("/certificates/bodies/no/such"), 404)
    assert "no/such" in problem(module_api.get("/certificates/lots/no/such"), 404)
