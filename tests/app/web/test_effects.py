"""Sparkle and graininess are shown wherever colour is, although nothing limits them."""

import pytest

from app.records.lots import store
from tests.app.web.test_fields import pdf_words
from tests.support.bodies import add_plan, measure
from tests.support.browser import new_session
from tests.support.forms import visitor, words_of
from tests.support.readings import add_master, grey


def sparkling(intensity, area, graininess):
    return grey(sparkle={"15": {"intensity": intensity, "area": area}}, graininess=graininess)


@pytest.fixture
def plant(api):
    """The master has no graininess, and the wing's area is zero."""
    add_master(api, reading=sparkling(8, 1, None)), add_plan(api)
    measure(api, "wing", minute=1, reading=sparkling(9, 0, 5))
    measure(api, "bumper", minute=2, reading=sparkling(6, 4, 5.5))
    return api


def test_pages_and_pdfs_show_values_and_plain_differences(plant, database_url):
    reader = visitor(plant.app, new_session(database_url, "read-only"))
    shown = words_of(reader.get("/inspections/1"))
    assert "Sparkle area at 15° 1.00 0.00 −1.00 Graininess – 5.00 –" in shown
    for words in (
        words_of(reader.get("/bodies/VIN1")),
        pdf_words(plant.get("/certificates/bodies/VIN1")),
    ):
        assert "bumper minus wing −3.00 +4.00 +0.50" in words
    for words in (
        words_of(reader.get("/lots/LOT-1")),
        pdf_words(plant.get("/certificates/lots/LOT-1")),
    ):
        assert "Sparkle intensity at 15° 2 7.50 ± 2.12 −0.50 ± 2.12" in words
        assert "Graininess 2 5.25 ± 0.35 –" in words


def test_a_large_lot_tells_of_its_latest_readings(plant, monkeypatch):
    monkeypatch.setattr(store, "EFFECTS_OF_LATEST", 1)
    intensity = plant.get("/lots/LOT-1").json()["groups"][0]["effects"][0]
    assert (intensity["count"], intensity["value"]["mean"]) == (1, 6)
