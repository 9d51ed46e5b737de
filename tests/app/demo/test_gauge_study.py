from app.demo import plant
from app.demo.gauge_study import run_gauge_study
from app.demo.gauges import gauges_by_station
from app.demo.standards import set_up_standards
from tests.support.gauges import report


def test_the_study_finds_the_planted_tilt_and_proposes_a_guard_band(sqlite_api):
    with gauges_by_station() as gauges, sqlite_api.app.state.database.write() as connection:
        set_up_standards(connection, gauges[plant.OPERATOR_STATION])
        run_gauge_study(connection, gauges[plant.OPERATOR_STATION])
    found = report(sqlite_api, {"id": 1})
    assert (found["verdict"], found["simulated"]) == ("conditional", True)
    assert (found["worst"]["component"], found["worst"]["angle"]) == ("delta_l", 15)
    assert sqlite_api.get("/gauge-studies/1/guard-band").json()["proposal"]
