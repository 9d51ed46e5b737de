"""Each line is simulated, with a cause planted in it: that is the expected answer."""

from datetime import timedelta

import numpy as np
import pytest

from app.analysis.trends import following
from benchmarks import drift_origins
from tests.app.analysis.trends.test_alarms import alarm_events, alarms
from tests.support.history import START, record_all, record_greys, record_line
from tests.support.readings import GREY_S_L, add_master, created, grey, grey_off_by, inspection

ONSET = 40
BEGAN = (START + timedelta(minutes=40 * ONSET)).strftime("%Y-%m-%dT%H:%M")


def trend(api, **query):
    return api.get("/trends/GREY", params=query).raise_for_status().json()


def check_tile(api, serial, body, lightness):
    at = START + timedelta(minutes=40 * body + 20)
    check = {"serial": serial, "kind": "tile", "reading": grey(lightness)}
    created(api.post("/calibration/records", json=check | {"performed_at": at.isoformat()}))


def test_one_zone_raises_one_alarm_that_names_it_in_the_api_and_the_event(api):
    add_master(api)
    record_line(api, lambda p: 0.7 * (p.zone == "roof" and ONSET <= p.body < 70), bodies=70)
    [alarm], [event] = alarms(api), alarm_events(api)
    assert event["data"] == alarm
    assert (alarm["rule"], alarm["factor"], alarm["name"]) == ("apart", "zone", "roof")
    assert "too light" in alarm["message"]
    assert "in zone 'roof'" in alarm["message"]
    for origin in (alarm["origin"], trend(api)["origin"]):
        assert (origin["factor"], origin["name"]) == ("zone", "roof")
        assert origin["began_at"].startswith(BEGAN[:-1])
        assert origin["change"] == pytest.approx(0.7 * GREY_S_L, rel=0.15)
        assert origin["share_of_limit"] == pytest.approx(0.5, rel=0.15)
        assert origin["sentence"].startswith("Since 03 Mar 08:4")


@pytest.mark.parametrize("step_rows", [37, 1000])
def test_a_zone_that_is_put_right_ends_its_alarm_in_any_steps(sqlite_api, monkeypatch, step_rows):
    monkeypatch.setattr(following, "STEP_ROWS", step_rows)
    add_master(sqlite_api)
    ids = record_line(sqlite_api, lambda p: -0.7 * (p.zone == "door" and ONSET <= p.body < 60), 90)
    [alarm] = alarms(sqlite_api)
    # The first look, one in 25 readings, after the door's eighth dark reading of its last 15.
    assert (alarm["inspection_id"], alarm["ended_by"]) == (ids[199], "recovered")
    origin = trend(sqlite_api)["origin"]
    assert (origin["name"], origin["ended_at"][:15]) == ("door", "2026-03-03T21:2")


@pytest.mark.parametrize(
    ("tile", "factor", "name", "said"),
    [
        (50.3, "instrument", "SN-1", "so it is the instrument and not the paint"),
        (50.0, "station", "booth-1", "the check tile of 'SN-1' has held steady"),
        (None, "station", "booth-1", "measure the check tile of 'SN-1'"),
    ],
)
def test_the_tile_tells_an_instrument_from_its_station(sqlite_api, tile, factor, name, said):
    add_master(sqlite_api)
    for body, lightness in ((10, 50.01), (30, 49.99), (50, tile)):
        if lightness:
            check_tile(sqlite_api, "SN-1", body, lightness)
    record_line(sqlite_api, lambda p: 0.7 * (p.station == 1 and p.body >= ONSET), stations=3)
    origin = trend(sqlite_api)["origin"]
    assert (origin["factor"], origin["name"]) == (factor, name)
    assert said in origin["sentence"]
    assert [(each["factor"], each["name"]) for each in alarms(sqlite_api)] == [
        ("instrument", "SN-1")
    ]


@pytest.mark.parametrize(
    ("tile", "factor"), [(50.3, "instrument"), (50.0, "all"), (None, "confounded")]
)
def test_the_tile_tells_a_lone_instrument_from_the_paint(sqlite_api, tile, factor):
    add_master(sqlite_api)
    record_line(sqlite_api, lambda p: 0.9 * (p.body >= ONSET + 3))
    check_tile(sqlite_api, "SN-0", 30, 50)
    if tile:
        check_tile(sqlite_api, "SN-0", 200, tile)
    assert trend(sqlite_api)["origin"]["factor"] == factor
    assert [each["rule"] for each in alarms(sqlite_api)] == ["shift"]


@pytest.mark.parametrize(("body", "tile"), [(ONSET + 3, "unchecked"), (ONSET + 29, "steady")])
def test_a_check_at_the_foot_of_a_slope_does_not_clear_the_instrument(sqlite_api, body, tile):
    add_master(sqlite_api)
    for each in (10, 30, body):
        check_tile(sqlite_api, "SN-0", each, 50)
    record_line(sqlite_api, lambda p: max(p.body - ONSET + 5, 0) / 30, bodies=ONSET + 30)
    origin = trend(sqlite_api)["origin"]
    assert (origin["gradual"], origin["tile"]) == (True, tile)


def test_a_lot_is_in_doubt_until_another_has_run():
    line = drift_origins.plant(drift_origins.Factor.LOT, 0)
    early, late = line.origin(line.first + 30), line.origin()
    assert (early.name, late.name) == (line.name, line.name)
    assert ["no other lot has run" in each.sentence for each in (early, late)] == [True, False]


def test_factors_that_go_together_are_said_to_be_confounded(sqlite_api):
    add_master(sqlite_api)
    record_line(sqlite_api, lambda p: 0.7 * (p.zone == "roof" and p.body >= ONSET), by_zone=True)
    origin = trend(sqlite_api)["origin"]
    assert (origin["factor"], origin["name"]) == ("confounded", None)
    assert {each["name"] for each in origin["candidates"]} == {"roof", "booth-2", "SN-2"}
    assert "cannot tell them apart" in origin["sentence"]


def test_nothing_stands_out_on_a_stable_line_with_a_few_bad_panels(sqlite_api):
    add_master(sqlite_api)
    record_line(
        sqlite_api, lambda p: 5 * ((p.body, p.zone) in ((20, "door"), (45, "door"), (59, "roof")))
    )
    assert trend(sqlite_api)["origin"]["sentence"].startswith("Nothing stands out")
    assert trend(sqlite_api, readings=10)["origin"]["sentence"] == "It takes 20 readings to tell."
    assert alarms(sqlite_api) == []


@pytest.mark.parametrize("with_parts", [True, False])
def test_repeat_readings_do_not_flatter_capability(sqlite_api, with_parts):
    random = np.random.default_rng(3)
    panels = random.normal(0, 0.7, 60)
    add_master(sqlite_api)
    record_greys(sqlite_api, panels, batch="ONCE")
    thrice = np.repeat(panels, 3) + random.normal(0, 0.01, 180)
    readings = [
        inspection(
            grey_off_by(float(offset)), batch="THRICE", part=f"P{n // 3}" if with_parts else None
        )
        for n, offset in enumerate(thrice)
    ]
    record_all(sqlite_api.app.state.database, readings)
    once, repeated = (trend(sqlite_api, batch=lot) for lot in ("ONCE", "THRICE"))
    assert (once["panels"], repeated["count"]) == (60, 180)
    # Without parts, two panels of nearly one colour are taken for one, which errs on the safe side.
    assert 0.8 < repeated["capability"][0]["cpk"] / once["capability"][0]["cpk"] < 1.01


def test_on_simulated_paint_nine_causes_in_ten_are_named_and_one_in_twenty_wrongly_at_most():
    causes = [*drift_origins.CAUSES, None]
    lines = [drift_origins.plant(causes[seed % 8], seed) for seed in range(24)]
    marks = [line.mark(line.origin()) for line in lines]
    assert marks.count("right") >= 0.9 * len(marks)
    assert marks.count("wrong") <= 0.05 * len(marks)
