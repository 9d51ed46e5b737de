from datetime import timedelta

import pytest

from tests.support.history import START, record_greys, void
from tests.support.readings import (
    GREY_S_L,
    TOLERANCE,
    add_master,
    created,
    grey,
    grey_off_by,
    inspect,
    problem,
)

# The two worked examples in sections 6.3.2.4 and 6.3.2.2 of the NIST/SEMATECH handbook.
FLOW_RATES = [49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1]
TWENTY = [52.0, 47.0, 53.0, 49.3, 50.1, 47.0, 51.0, 50.1, 51.2, 50.5, *FLOW_RATES]
LATER = START + timedelta(days=1)


def record_as_delta_l(api, values):
    return record_greys(api, [(value - 50) / 20 / GREY_S_L for value in values])


def trend(api, **query):
    return api.get("/trends/GREY", params=query).raise_for_status().json()


def chart(api, **query):
    return api.get("/trends/GREY/chart", params=query).raise_for_status().json()


def test_the_chart_gives_the_handbooks_limits(api):
    add_master(api)
    ids = record_as_delta_l(api, FLOW_RATES)
    found = chart(api, angle=45, component="delta_l")
    limits = {name: 50 + 20 * value for name, value in found["limits"]["individuals"].items()}
    assert limits == pytest.approx({"centre": 50.81, "lower": 45.8159, "upper": 55.8041}, abs=1e-4)
    assert [point["inspection_id"] for point in found["points"]] == ids
    assert [point["moving_range"] for point in found["points"][:2]] == [None, pytest.approx(0.1)]


def test_capability_matches_the_shewhart_package(sqlite_api):
    add_master(sqlite_api)
    record_as_delta_l(sqlite_api, TWENTY)
    cells = {(c["angle"], c["component"]): c for c in trend(sqlite_api)["capability"]}
    indices = [cells[45, "delta_l"][name] for name in ("cp", "cpk", "pp", "ppk")]
    assert indices == pytest.approx([1.5321, 1.4550, 1.5642, 1.4855], rel=4e-4)
    assert cells[45, "delta_a"]["cpk"] is None
    assert len(cells) == 30


def test_a_repainted_zone_is_a_new_panel(api):
    add_master(api)
    order = {"part": "VIN1", "model": "M", "master": "GREY", "batch": "LOT-1"}
    for new_cycle in (False, True):
        api.post("/orders", json=order | {"new_cycle": new_cycle}).raise_for_status()
        for off_by in (0.1, 0.2):
            inspect(api, grey_off_by(off_by + new_cycle), part="VIN1", zone="roof")
    assert (trend(api)["count"], trend(api)["panels"]) == (4, 2)


def test_delta_e_has_percentiles_and_no_control_limits(sqlite_api):
    add_master(sqlite_api)
    record_greys(sqlite_api, [(-1) ** n * n / 100 for n in range(101)])
    expected = {"p50": 0.5, "p90": 0.9, "p95": 0.95, "p99": 0.99, "largest": 1, "limit": 1.4}
    assert trend(sqlite_api)["delta_e"]["average"] == pytest.approx(expected)
    assert chart(sqlite_api, component="delta_e")["limits"] is None


def test_causes_are_ranked_and_the_chart_opens_on_the_least_capable(sqlite_api):
    add_master(sqlite_api)
    blue, light = grey(at={"110": [50, 0, -2]}), grey(at={"25": [50.7, 0, 0]})
    for reading in (light, blue, blue, blue, grey()):
        inspect(sqlite_api, reading)
    assert [tuple(cause.values()) for cause in trend(sqlite_api)["causes"]] == [
        ("too blue at 110°", 3, 0.75, 0.75),
        ("too light at 25°", 1, 0.25, 1.0),
    ]
    found = chart(sqlite_api)
    assert (found["angle"], found["component"]) == (110, "delta_b")


def test_only_comparable_readings_are_used_in_measuring_order(api):
    add_master(api, readings=[grey(instrument_class="cs2000")])
    later = record_greys(api, [0.1, 0.2], start=LATER, zone="roof")
    earlier = record_greys(api, [0.3, 0.4])
    booth = record_greys(api, [0.5], reading={"instrument_class": "cs2000"})
    record_greys(api, [0.6], reading={"simulated": True})
    record_greys(api, [0.7], reading={"faults": ["tilted"]}, start=LATER + timedelta(days=1))
    void(api, *record_greys(api, [0.8]))

    def ids(**query):
        return [point["inspection_id"] for point in chart(api, **query)["points"]]

    assert ids() == earlier + later
    assert ids(readings=2) == ids(zone="roof") == ids(since=LATER.isoformat()) == later
    assert ids(instrument_class="cs2000") == booth
    assert trend(api, simulated=True)["simulated"]


def test_a_tolerance_change_is_marked_and_a_new_master_reading_cuts(sqlite_api):
    api = sqlite_api
    add_master(api)
    record_greys(api, [0.1, 0.2])
    tighter = {"based_on": 1, "tolerance": TOLERANCE | {"average": 1.0}}
    created(api.post("/masters/GREY/versions", json=tighter))
    [after] = record_greys(api, [0.3], start=START + timedelta(hours=1))
    found = chart(api, component="delta_l")
    [change] = found["tolerance_changes"]
    assert (change["first_inspection_id"], change["average"]) == (after, 1.0)
    assert [p["upper_limit"] / GREY_S_L for p in found["points"]] == pytest.approx([1.4, 1.4, 1])

    created(api.post("/masters/GREY/versions", json={"based_on": 2, "reading": grey_off_by(1)}))
    record_greys(api, [1.1], start=LATER)
    assert (trend(api)["count"], trend(api)["cut_at_baseline"]) == (1, True)
    assert trend(api, until=LATER.isoformat())["count"] == 3


def test_no_readings_one_reading_and_bad_requests(sqlite_api):
    api = sqlite_api
    assert "no master" in problem(api.get("/trends/GREY"), 404)
    add_master(api, reading={**grey(instrument_class="cs2000"), "lab": {"45": [50, 0, 0]}})
    assert (trend(api)["count"], trend(api)["delta_e"], chart(api)["points"]) == (0, None, [])
    inspect(api, {**grey(instrument_class="cs2000"), "lab": {"45": [50.1, 0, 0]}})
    assert (trend(api)["capability"], chart(api)["limits"], chart(api)["angle"]) == ([], None, 45)
    assert "angles 45" in problem(api.get("/trends/GREY/chart?angle=15"), 422)
