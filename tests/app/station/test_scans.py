from tests.support.bodies import add_order, add_plan
from tests.support.readings import add_master, flat_spectra, problem

VIN = "WVWZZZ1KZ9W000123"


def meanings(station, text, **more):
    scan = station.get("/scan", params={"text": text, **more}).json()
    parts = [part["name"] + "?" * part["unknown"] for part in scan["parts"]]
    return parts + [f"{kind} {scan[kind]}" for kind in ("colour", "model", "lot") if scan[kind]]


def test_a_garbled_scan_finds_its_one_order_online_and_offline(plant, station, network):
    add_plan(plant)
    for part in (VIN, "ab-1", "AB-1", "GONE"):
        add_order(plant, part, batch="LOT-9")
    plant.delete("/orders/GONE")
    for network.up in (True, False):
        for text in (VIN.lower(), f"I{VIN}", f"]C1{VIN}", f"{VIN[:3]} {VIN[3:]}\u200b\x1d"):
            assert meanings(station, text) == [VIN]
        assert meanings(station, "AB-1") == ["AB-1"]
        assert meanings(station, "Ab-1") == ["AB-1", "ab-1"]
        assert meanings(station, "gone") == ["gone?"]
        assert meanings(station, VIN[:-1]) == [f"{VIN[:-1]}?"]
        assert station.measure(part=VIN.lower(), zone="wing")["part"] == VIN
        assert "AB-1, ab-1" in problem(station.try_measure(part="Ab-1"), 422)
    assert "too long" in problem(station.get("/scan", params={"text": "9" * 121}), 422)


def test_a_code_that_may_be_a_part_is_not_taken_for_a_colour(plant, station):
    for code in ("202", "LY7W"):
        add_master(plant, code, flat_spectra())
    add_plan(plant)
    assert meanings(station, "201") == ["201"]
    assert meanings(station, "202") == ["202", "colour 202"]
    assert meanings(station, "202", at_hand="99") == ["202", "colour 202"]
    assert meanings(station, "LY7W", at_hand="201") == ["colour LY7W"]
    assert meanings(station, "SALOON", at_hand="201") == ["model SALOON"]
    station.measure(part="201")
    assert meanings(station, "LY7W", at_hand="201") == ["LY7W", "colour LY7W"]
    assert meanings(station, "COLOUR:202", at_hand="201") == ["colour 202"]
    assert meanings(station, "PART:202") == ["202"]
    assert meanings(station, "LOT:202") == ["lot 202"]
    assert "no such colour" in problem(station.get("/scan?text=COLOR:203"), 422)
    add_order(plant, "GREY")
    assert meanings(station, "GREY") == ["GREY", "colour GREY"]
    assert meanings(station, "201") == ["201"]
