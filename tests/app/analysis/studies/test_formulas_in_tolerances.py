import pytest

import formulas
from app.scoring.examples import BATCH_READING, MASTER_READING
from tests.support.readings import add_master, grey, inspect


@pytest.mark.parametrize("name", formulas.FORMULAS)
def test_score_and_a_stored_master_agree_and_pin_the_parameters(module_api, name):
    tolerance = {"formula": name, "average": 0.1, "maximum": 0.1, "k": {"l": 1.5}}
    body = {"master": MASTER_READING, "batch": BATCH_READING, "tolerance": tolerance}
    scored = module_api.post("/score", json=body).json()
    add_master(module_api, name, MASTER_READING, tolerance=tolerance)
    stored = module_api.get(f"/inspections/{inspect(module_api, BATCH_READING, master=name)['id']}")

    labs = (list(reading["lab"].values()) for reading in (MASTER_READING, BATCH_READING))
    expected = formulas.difference(name, *labs, angles=formulas.ANGLES, k=(1.5, 1, 1))
    for result in (scored, stored.json()):
        assert result["formula"] == {"name": name, "parameters": formulas.resolve_parameters(name)}
        assert [angle["delta_e"] for angle in result["angles"]] == pytest.approx(expected.delta_e)
        assert result["verdict"] == "fail"
        assert result["reasons"][-1].endswith("too dark")


@pytest.mark.parametrize(("name", "lightness"), [("osa-gp", 0.2), ("cam02-ucs", 240)])
def test_a_colour_outside_the_formula_is_invalid(module_api, name, lightness):
    tolerance = {"formula": name, "average": 1, "maximum": 1}
    body = {"master": grey(lightness), "batch": grey(lightness), "tolerance": tolerance}
    result = module_api.post("/score", json=body).json()
    assert (result["verdict"], result["average"]["value"]) == ("invalid", None)
