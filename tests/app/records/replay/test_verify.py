import json

import pytest
from sqlalchemy import select

from app.records.bodies.tables import bodies
from app.records.inspections import packing
from app.records.inspections.tables import inspections
from app.standards.masters.tables import master_versions
from app.standards.profiles.tables import profile_versions
from tests.support.bodies import add_order, add_plan, add_profile, measure, void
from tests.support.readings import TOLERANCE, add_master, created, flat_spectra, grey, inspect


def fill(api):
    """Every kind of result; inspection 1 fails."""
    add_profile(api, limits=[{"quantity": "metamerism_a", "upper": 1}])
    add_master(api, reading=flat_spectra(), allowed_profiles=["painted"])
    add_master(api, "OTHER")
    add_plan(api, zones=[{"name": "wing", "tolerance": TOLERANCE}, {"name": "bumper"}])
    add_order(api)
    inspect(api, flat_spectra(55))
    inspect(api, flat_spectra(50.1), profile="painted")
    created(void(api, inspect(api, grey(faults=["Tilted"]))))
    measure(api, "wing", reading=flat_spectra())
    measure(api, "bumper", master="OTHER")
    looser = {"based_on": 1, "tolerance": {"average": 50, "maximum": 50}}
    created(api.post("/masters/GREY/versions", json=looser))
    created(api.post("/profiles/painted/versions", json=looser))


def tamper(api, statement):
    with api.app.state.database.write() as connection:
        connection.execute(statement)


def change_first(**values):
    return inspections.update().where(inspections.c.id == 1).values(**values)


def test_verify_passes_an_honest_database_and_catches_a_tampered_row(api, database_url, paintqc):
    fill(api)
    honest = paintqc("verify", "--database-url", database_url)
    assert (honest.status, honest.out) == (0, "Inspections: 5. Bodies: 1. Differing: none.\n")

    tamper(api, change_first(verdict="pass"))
    caught = paintqc("verify", "--database-url", database_url)
    assert caught.status == 1
    assert "Inspection 1\n  verdict: stored pass, recomputed fail" in caught.out


def from_second(column):
    second = inspections.alias()
    return select(second.c[column]).where(second.c.id == 2).scalar_subquery()


LOOSE = {"average": 9, "maximum": 9}
TAMPERING = {
    "spectra": (change_first(spectra=from_second("spectra")), "1", "verdict"),
    "figures": (change_first(figures=from_second("figures")), "1", "angles[0].delta_e"),
    "average": (change_first(average=0.1), "1", "column average"),
    "version": (change_first(master_version=2), "1", "tolerance.average"),
    "garbage": (change_first(document=b"garbage"), "1", "cannot be recomputed"),
    "emptied": (change_first(document=packing.pack_document({})), "1", "cannot be recomputed"),
    "deleted": (inspections.delete().where(inspections.c.id == 1), "1", "row is gone"),
    "master": (master_versions.update().values(tolerance=LOOSE), "1", "tolerance.average"),
    "profile": (profile_versions.update().values(tolerance=LOOSE), "2", "tolerance.average"),
    "body": (bodies.update().values(may_leave=True), "VIN1", "may_leave"),
}


@pytest.mark.parametrize("kind", TAMPERING)
def test_each_kind_of_tampering_is_named(sqlite_api, sqlite_url, paintqc, kind):
    statement, subject, named = TAMPERING[kind]
    fill(sqlite_api)
    tamper(sqlite_api, statement)
    finished = paintqc("verify", "--database-url", sqlite_url, "--json")
    first = json.loads(finished.out)["discrepancies"][0]
    assert (finished.status, first["subject"]) == (1, subject)
    assert any(named in difference for difference in first["differences"])


def test_a_database_that_is_not_there_does_not_verify(paintqc, tmp_path):
    finished = paintqc("verify")
    assert (finished.status, "no database" in finished.err) == (2, True)
    assert not (tmp_path / "paintqc.db").exists()
