"""The arithmetic behind swatches, tolerance ellipses, the car and time filters."""

import math
from datetime import UTC, datetime
from itertools import combinations
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from app.records.inspections.search import InspectionQuery
from app.rules.schemas.plans import Position
from app.rules.swatches import row_colours, screen_colours
from app.scoring.reading import Reading
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from app.web.car_layout import HEIGHT, WIDTH, Spot, place_zones
from app.web.contours import tolerance_contours
from app.web.filters import parse_query
from app.web.forms import Form
from tests.support.readings import ANGLES, GREY_S_L, TOLERANCE, grey


def test_swatches_are_the_published_srgb_colours():
    labs = [(53.24, 80.09, 67.20), (32.30, 79.19, -107.86), (53.59, 0, 0)]
    assert screen_colours(labs) == ["#ff0000", "#0000ff", "#808080"]


def test_swatches_over_l_100_still_differ():
    # Their luminances are as (186 / 196)³ = 0.8546, which sRGB encodes as 237.9.
    assert screen_colours([(180, 0, 0), (170, 0, 0)]) == ["#ffffff", "#eeeeee"]


def test_a_silvers_row_keeps_its_flop_and_the_lighter_of_each_pair():
    pairs = [(156, 152), (143, 139), (108, 105), (62, 60), (40, 38), (30, 28)]
    colours = row_colours([[(master, 0, 0), (batch, 0, 0)] for master, batch in pairs])
    greys = [int(colour[1:3], 16) for colour in colours]
    assert greys[0] < 255
    assert (np.diff(greys) <= -3).all()


def test_a_row_that_fits_the_screen_is_left_true():
    assert row_colours([[(100, 0, 0)], [(53.59, 0, 0)]]) == ["#ffffff", "#808080"]


def contours_of(master, **tolerance):
    reading = Reading(**master)
    result = score([reading], reading, Tolerance(**TOLERANCE, **tolerance))
    return tolerance_contours(result, [2.0] * 6)


def test_the_ellipse_has_the_axes_of_the_formulas_weights():
    # A solid of chroma 50 along b*: SC = 0.014 C + 0.27 and SH = 0.004 C + 0.30.
    contours = contours_of(grey(at=dict.fromkeys(ANGLES, (60.0, 0.0, 50.0))), k={"c": 1.5})
    assert contours.da_db.max(axis=1) == pytest.approx(np.tile([2 * 0.5, 3 * 0.97], (6, 1)), 0.01)


def test_the_lightness_band_follows_k_and_the_power():
    contours = contours_of(grey(), k={"l": 2}, parameters={"power": 0.5})
    assert contours.lightest == pytest.approx([2**2 * 2 * GREY_S_L] * 6, 0.001)
    assert contours.darkest == pytest.approx(-contours.lightest, 0.001)


def test_cielab_gives_a_circle():
    radii = np.hypot(*contours_of(grey(), formula="cielab").da_db.T)
    assert radii == pytest.approx(np.full_like(radii, 2), 0.001)


def test_a_zone_goes_where_the_plan_or_its_name_says():
    names = ["front bumper", "Door FL", "door-rear-left", "right rear door", "rear bumper"]
    nose, front, rear, right, tail, placed = place_zones(
        [*((name, None) for name in names), ("roof", Position(x=0.25, y=0.5))]
    )
    assert nose.x < front.x < rear.x == right.x < tail.x
    assert right.y < nose.y < rear.y
    assert placed == Spot(WIDTH / 4, HEIGHT / 2)


def test_zones_never_cover_each_other():
    names = [None, *(f"door {n}" for n in range(8)), *(f"P{n}" for n in range(21))]
    spots = place_zones([(name, None) for name in names])
    assert min(math.hypot(a.x - b.x, a.y - b.y) for a, b in combinations(spots, 2)) > 60


def test_a_filters_time_is_the_plants_unless_it_has_an_offset():
    form = Form({"since": "2025-07-01T06:00", "until": "2025-07-01T06:00:00Z"})
    query = parse_query(form, InspectionQuery, ZoneInfo("Europe/Berlin"))
    assert query.since == datetime(2025, 7, 1, 4, tzinfo=UTC)
    assert query.until == datetime(2025, 7, 1, 6, tzinfo=UTC)
