"""Three and four angles, tolerances that name their angles, and very dark spectra."""

import csv
import io

import pytest
from pydantic import ValidationError

from app.scoring.reading import Reading
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from tests.support import bodies
from tests.support.browser import browser, open_page, page, sign_in_as
from tests.support.readings import TOLERANCE, add_master, created, flat_spectra, grey, inspect

__all__ = ["browser", "open_page", "page", "sign_in_as"]

LIGHTNESS = {-15: 118.4, 15: 109.6, 25: 84.2, 45: 50.3, 75: 31.7, 110: 25.9}
FIVE, DIN, THREE = [15, 25, 45, 75, 110], [25, 45, 75, 110], [25, 45, 75]


def silver(angles=tuple(LIGHTNESS), off_by=None, **fields):
    lab = {str(a): [LIGHTNESS[a] + (off_by or {}).get(a, 0), -1.0, -5.0] for a in angles}
    return grey(lab=lab, **fields)


def few(angles=THREE, off_by=None, **fields):
    return silver(angles, off_by, instrument_class="few", **fields)


def judged(master, batch, **tolerance):
    return score([Reading(**master)], Reading(**batch), Tolerance(**TOLERANCE | tolerance))


@pytest.mark.parametrize("angles", [THREE, DIN, [15, 45, 110]])
def test_few_angles_are_judged_angle_by_angle_but_not_by_audi2000(angles):
    result = judged(few(angles), few(angles, {45: 3}), formula="cielab")
    assert (result.verdict, result.average.value) == ("fail", pytest.approx(3 / len(angles)))
    for master in (few(angles), silver()):
        result = judged(master, few(angles))
        assert result.verdict == "invalid"
        assert "audi2000nf" in result.reasons[-1]


@pytest.mark.parametrize("reading", [silver(THREE), few([-15, 15, 25, 45]), few([45, 75])])
def test_a_reading_that_has_lost_angles_is_refused(reading):
    with pytest.raises(ValidationError, match="angles are missing"):
        Reading(**reading)


@pytest.mark.parametrize("angles", [FIVE, DIN, THREE, [110]])
def test_named_angles_keep_the_weights_that_the_whole_master_gives(angles):
    off_by = dict.fromkeys(LIGHTNESS, 0.4) | {-15: 30}
    whole = {a.angle: a.delta_e for a in judged(silver(), silver(off_by=off_by)).angles}
    for batch in (silver(off_by=off_by), silver(FIVE, off_by)):
        result = judged(silver(), batch, angles=angles[::-1])
        assert result.verdict == "pass"
        assert {a.angle: a.delta_e for a in result.angles} == {
            angle: pytest.approx(whole[angle]) for angle in angles
        }


@pytest.mark.parametrize(
    ("master", "batch", "tolerance", "reason"),
    [
        (silver(), silver(FIVE), {}, "but the batch has 15°"),
        (silver(), silver(FIVE), {"angles": [-15, 45]}, "-15°, which the batch lacks"),
        (silver(FIVE), silver(), {"angles": [-15, 45]}, "-15°, which the master lacks"),
        (few(), few(), {"angles": DIN}, "110°, which the batch lacks"),
        (few(), few(), {"limits": [{"quantity": "flop_index", "upper": 1}]}, "15°, 110° was not"),
    ],
)
def test_a_reading_that_lacks_a_judged_angle_never_passes(master, batch, tolerance, reason):
    result = judged(master, batch, formula="cielab", **tolerance)
    assert result.verdict == "invalid"
    assert reason in result.reasons[0]


@pytest.mark.parametrize(
    "limit", [{"quantity": "flop_index"}, {"quantity": "delta_l", "angles": [15]}]
)
def test_a_further_limit_must_lie_at_the_named_angles(limit):
    with pytest.raises(ValidationError, match="needs 15°"):
        Tolerance(**TOLERANCE, angles=DIN, limits=[limit | {"upper": 1}])


def test_what_is_not_used_is_left_out_for_older_stations():
    assert "angles" not in Tolerance(**TOLERANCE).model_dump()
    assert not {"derived", "vendor_status"} & Reading(**grey()).model_dump().keys()


@pytest.mark.parametrize(("percent", "remarked"), [(0.1, True), (0.9, True), (4, False)])
def test_very_dark_spectra_are_judged_but_never_pass_without_a_word(percent, remarked):
    result = judged(flat_spectra(percent), flat_spectra(percent))
    assert (result.verdict, "divided by 100" in "".join(result.reasons)) == ("pass", remarked)
    assert judged(flat_spectra(percent), flat_spectra(2 * percent)).verdict == "fail"


@pytest.fixture
def plant(sqlite_api):
    """A master judged at DIN's angles, with a three-angle class that a profile judges."""
    api, named = sqlite_api, TOLERANCE | {"angles": DIN}
    bodies.add_profile(api, "by-angle", formula="din6175-2")
    repeats = [few(off_by={45: -0.1}), few(off_by={45: 0.1})]
    add_master(
        api, reading=silver(), readings=repeats, tolerance=named, allowed_profiles=["by-angle"]
    )
    created(api.post("/plans", json={"model": "SALOON", **bodies.plan(tolerance=named)}))
    wing = silver(off_by={-15: 30, 45: 0.2}, derived=True, vendor_status="Fail")
    found = [
        bodies.measure(api, "wing", reading=wing),
        bodies.measure(api, "bumper", reading=silver(FIVE, {110: 0.3})),
        inspect(api, few(off_by={45: 9}), profile="by-angle"),
        inspect(api, few()),
    ]
    assert [each["verdict"] for each in found] == ["pass", "pass", "fail", "invalid"]
    return api


def test_named_and_few_angles_hold_throughout(plant, page):
    assert bodies.body(plant)["verdict"] == "pass"
    for angles, after in [(DIN, (2, 0, 1)), ([45], (2, 0, 1)), (None, (0, 1, 2))]:
        proposed = {"tolerance": TOLERANCE | {"angles": angles}}
        counts = plant.post("/masters/GREY/what-if", json=proposed).json()["after"]
        assert tuple(counts[v] for v in ("passed", "failed", "invalid")) == after
    trend = plant.get("/trends/GREY?instrument_class=multiangle").json()
    assert [each["angle"] for each in trend["delta_e"]["angles"]] == DIN
    rows = list(csv.DictReader(io.StringIO(plant.get("/exports/inspections?format=csv").text)))
    wing = rows[-1]
    assert (wing["L* -15"], wing["dE -15"], wing["vendor status"]) == ("148.4", "", "Fail")
    for path in (
        *("trends/GREY", "lots/LOT-1", "exports/dfq?master=GREY", "exports/masters?format=cxf"),
        *("certificates/bodies/VIN1", "certificates/lots/LOT-1"),
    ):
        plant.get(f"/{path}").raise_for_status()
    for path in (
        *("masters/GREY", "trends?master=GREY", "lots/LOT-1", "bodies/VIN1", "inspections", ""),
        *(f"inspections/{number}" for number in (4, 3, 2, 1)),
    ):
        assert page.request.get(f"/{path}").status == 200, path
    page.goto("/inspections/1")
    assert "Fail disagrees with ours" in page.locator("main").inner_text()
