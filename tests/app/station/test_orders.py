from tests.support.readings import add_master, created, flat_spectra, problem


def test_orders_and_plans_are_cached_for_an_outage(start, network, plant, instrument):
    add_master(plant, "BLACK", flat_spectra(5))
    created(
        plant.post("/plans", json={"model": "M", "zones": [{"name": "door"}, {"name": "roof"}]})
    )
    order = {"part": "VIN1", "model": "M", "master": "GREY", "batch": "LOT-9"}
    assert plant.post("/orders", json=order | {"zone_masters": {"roof": "BLACK"}}).is_success
    with start() as station:
        assert station.get("/choices").json()["plans"] == {"M": ["door", "roof"]}
    network.up = False
    with start() as station:
        assert "GREY" in problem(station.try_measure(part="VIN1", zone="door", master="BLACK"), 422)
        assert "no zone 'boot'" in problem(station.try_measure(part="VIN1", zone="boot"), 422)
        assert "no order" in problem(station.post("/measure", json={"part": "VIN2"}), 422)
        assert instrument.taken == 0
        door, roof = (
            station.post("/measure", json={"part": "VIN1", "zone": zone}).json()
            for zone in ("door", "roof")
        )
        assert (door["master"], door["batch"], door["verdict"]) == ("GREY", "LOT-9", "pass")
        assert (roof["master"], roof["model"], roof["verdict"]) == ("BLACK", "M", "fail")
        network.up = True
        station.wait_until_drained()
    assert len(plant.get("/inspections?part=VIN1").json()["items"]) == 2
