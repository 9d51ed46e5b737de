from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import select

from app.foundation.access.roles import Caller, Role
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.store import get_reading
from app.records.inspections.tables import inspections
from app.records.intake.record import record_inspection
from app.records.replay import rescoring, what_if
from app.records.replay.schemas import WhatIf
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.masters import MasterChange, NewMaster
from app.scoring.reading import Reading
from app.scoring.score import score
from app.scoring.tolerance import Quantity, Tolerance
from app.standards.masters.changes import change_master, create_master
from tests.support.bodies import add_order, add_plan, add_profile, measure, void
from tests.support.readings import (
    ANGLES,
    TOLERANCE,
    add_master,
    created,
    grey,
    grey_off_by,
    inspect,
    problem,
)

TIGHT = {"tolerance": {"average": 0.8, "maximum": 2.0}}


def moves(replay):
    return [(change["id"], change["before"], change["after"]) for change in replay["changes"]]


def test_it_lists_the_verdicts_that_would_change_and_stores_nothing(api, monkeypatch):
    monkeypatch.setattr(what_if, "_CHUNK", 2)
    add_master(api)
    ids = [inspect(api, grey_off_by(off))["id"] for off in (0.5, 1.0, 1.2, 3.0)]
    inspect(api, grey(faults=["Tilted"]))
    created(void(api, inspect(api, grey_off_by(1.0))))
    stored = [api.get(path).json() for path in ("/inspections", "/events", "/audit")]

    replay = api.post("/masters/GREY/what-if", json=TIGHT).json()
    assert moves(replay) == [(ids[2], "pass", "fail"), (ids[1], "pass", "fail")]
    assert replay["changes"][0]["average"] == pytest.approx(1.2)
    assert replay["before"] == {"passed": 3, "marginal": 0, "failed": 1, "invalid": 1}
    assert replay["after"] == {"passed": 1, "marginal": 0, "failed": 3, "invalid": 1}
    assert replay["transitions"] == [{"before": "pass", "after": "fail", "count": 2}]
    assert [api.get(path).json() for path in ("/inspections", "/events", "/audit")] == stored

    short = api.post("/masters/GREY/what-if", json=TIGHT | {"limit": 1}).json()
    assert (short["changed"], moves(short)) == (2, moves(replay)[:1])
    past = api.post("/masters/GREY/what-if", json=TIGHT | {"until": "2001-01-01T00:00:00Z"})
    assert past.json()["inspections"] == 0
    problem(api.post("/masters/NONE/what-if", json=TIGHT), 404)


def test_a_master_and_a_profile_each_replay_what_they_judged(api):
    add_profile(api)
    add_master(api, allowed_profiles=["painted"])
    add_master(api, "SHARING", tolerance=None, profile="painted")
    add_plan(api, zones=[{"name": "wing", "tolerance": "painted"}, {"name": "bumper"}])
    by_master = inspect(api, grey_off_by(1))
    by_profile = [
        inspect(api, grey_off_by(1), profile="painted"),
        inspect(api, grey_off_by(1), master="SHARING"),
        measure(api, "wing", 1),
    ]
    for path, judged in (("masters/GREY", [by_master]), ("profiles/painted", by_profile)):
        changes = api.post(f"/{path}/what-if", json=TIGHT).json()["changes"]
        assert [change["id"] for change in changes] == [each["id"] for each in judged[::-1]]


def test_no_tolerance_makes_a_wrong_colour_pass(sqlite_api):
    add_master(sqlite_api)
    add_master(sqlite_api, "RED")
    add_order(sqlite_api, master="RED")
    measure(sqlite_api, "wing")
    replay = sqlite_api.post("/masters/GREY/what-if", json=TIGHT).json()
    assert (replay["inspections"], replay["after"]["invalid"]) == (1, 1)


def paint(random, noise, step=10, scale="factor", angles=ANGLES, effects=True, **fields):
    wavelengths = np.arange(400.0, 701, step)
    levels = [[dict(zip(ANGLES, (1.5, 1.3, 0.7, 0.3, 0.1, 0.08), strict=True))[a]] for a in angles]
    spectra = levels * (0.4 + (wavelengths - 400) / 500) * random.normal(1, noise, (len(angles), 1))
    spectra *= random.normal(100 if scale == "percent" else 1, noise, spectra.shape)
    if effects:
        sparkle = {"intensity": 8, "area": 20, "grade": 5}
        fields["graininess"] = random.normal(6, 30 * noise)
        fields["sparkle"] = {
            angle: {name: random.normal(value, 30 * noise) for name, value in sparkle.items()}
            for angle in ("15", "45", "75")
        }
    spectra = dict(zip(angles, spectra.tolist(), strict=True))
    return Reading(wavelengths=wavelengths.tolist(), scale=scale, spectra=spectra, **fields)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Readings of every kind, under two versions of a master: (master readings, inspection)."""
    random, caller = np.random.default_rng(3), Caller("test", Role.ADMIN)
    booth = {"instrument_class": "cs2000", "angles": ("45",), "effects": False}
    kinds = [{}, {}, {}, {"step": 5}, {"scale": "percent"}, {"effects": False}, booth]
    kinds += [{"faults": ["Tilted"]}, {"angles": ANGLES[1:]}, {"instrument_class": "unknown"}]
    readings = [paint(random, 0), paint(random, 0, **booth)]
    stored = []
    with closing(Database(f"sqlite:///{tmp_path_factory.mktemp('replay') / 'db'}")) as database:
        migrate(database)
        with database.write() as connection:
            new = NewMaster(code="M", name="M", readings=readings, tolerance=TOLERANCE)
            change = MasterChange(based_on=1, reading=paint(random, 0.01))
            for step in (
                lambda: create_master(connection, new, "test"),
                lambda: change_master(connection, "M", change, "test"),
            ):
                master = step()
                lab = dict(zip(ANGLES, paint(random, 0.01).to_lab().tolist(), strict=True))
                batches = [paint(random, n, **kind) for kind in kinds for n in (0.005, 0.02)]
                for batch in (*batches, master.readings[0], Reading(**grey(at=lab))):
                    request = NewInspection(master="M", batch="LOT", reading=batch)
                    inspection = record_inspection(connection, request, caller).inspection
                    stored.append((master.readings, inspection))
        yield database, stored


@st.composite
def limits(draw):
    quantity = draw(st.sampled_from(Quantity))
    limit = {"quantity": quantity, "upper": draw(st.floats(0.01, 2))}
    if quantity != "delta_e" and not quantity.startswith("metamerism"):
        limit |= draw(st.sampled_from([{}, {"lower": 0}, {"lower": -0.6, "upper": None}]))
    if quantity not in ("flop_index", "graininess"):
        limit["angles"] = draw(st.sampled_from([None, [45], [75, 15], [-15, 110]]))
    return limit


tolerances = st.builds(
    Tolerance,
    formula=st.sampled_from(["audi2000", "audi2000", "audi2000nf", "cielab", "ciede2000"]),
    average=st.floats(0.2, 3),
    maximum=st.floats(0.3, 5),
    warning=st.none() | st.floats(0.3, 0.95),
    k=st.fixed_dictionaries({"l": st.floats(0.5, 2), "h": st.floats(0.5, 2)}),
    illuminant=st.sampled_from(["D65"] * 5 + ["A"]),
    limits=st.lists(limits(), max_size=3),
)


def replayed(history, tolerance):
    with history[0].read() as connection:
        return what_if.replay_master(connection, "M", WhatIf(tolerance=tolerance))


def assert_equal_to_score(history, tolerance):
    replay = replayed(history, tolerance)
    scored = [(old, score(master, old.reading, tolerance)) for master, old in history[1]]
    changed = {old.id: new for old, new in scored if new.verdict != old.verdict}
    assert {c.id: c.after for c in replay.changes} == {i: r.verdict for i, r in changed.items()}
    assert replay.after.marginal == sum(new.marginal for _, new in scored)
    for change in replay.changes:
        result = changed[change.id]
        expected = pytest.approx((result.average.value, result.maximum.value))
        assert (change.average, change.maximum) == expected


@given(tolerances)
def test_replay_equals_scoring_one_by_one(history, tolerance):
    assert_equal_to_score(history, tolerance)


@pytest.mark.parametrize("quantity", Quantity)
def test_replay_equals_scoring_exactly_on_a_limit(history, quantity):
    master, inspection = history[1][1]

    def bounded(**bounds):
        return Tolerance(average=99, maximum=99, limits=[{"quantity": quantity, **bounds}])

    signed = quantity != "delta_e" and not quantity.startswith("metamerism")
    probe = bounded(upper=99, **({"lower": -99} if signed else {}))
    value = score(master, inspection.reading, probe).checks[0].value
    for bound in (value, np.nextafter(value, 0)):
        assert_equal_to_score(history, bounded(**{"upper" if value > 0 else "lower": bound}))


def test_only_invalid_readings_without_a_fault_are_scored_one_by_one(history, monkeypatch):
    unpacked, unpack = [], rescoring.with_reading_from_row
    monkeypatch.setattr(
        rescoring, "with_reading_from_row", lambda row: unpacked.append(row["id"]) or unpack(row)
    )
    limit = {"quantity": "metamerism_f11", "upper": 0.3}
    replay = replayed(history, Tolerance(average=1, maximum=2, limits=[limit]))
    with history[0].read() as connection:
        standing = connection.scalars(select(inspections.c.id).where(NOT_VOIDED)).all()
        faulty = sum(bool(get_reading(connection, each).faults) for each in standing)
    assert 0 < len(unpacked) == replay.after.invalid - faulty < replay.inspections / 2
