from sqlalchemy import select

from app.foundation.access.tables import audit_entries, tokens
from tests.support.processes import bearer
from tests.support.readings import (
    TOLERANCE,
    add_master,
    add_token,
    created,
    grey,
    inspection,
    problem,
)


def test_closed_without_a_valid_token(api):
    problem(api.get("/masters", headers=bearer("guess")), 401)
    problem(api.get("/masters", headers={"Authorization": "Bearer ä".encode()}), 401)
    del api.headers["Authorization"]
    problem(api.get("/masters"), 401)
    assert api.get("http://localhost/health").status_code == 200


def test_a_station_records_under_its_own_name_but_cannot_change_a_master(api):
    add_master(api)
    api.headers.update(bearer(add_token(api, "station", "line-1")))
    assert (
        created(api.post("/inspections", json=inspection(station="other")))["station"] == "line-1"
    )
    looser = {"based_on": 1, "tolerance": {"average": 99, "maximum": 99}}
    problem(api.post("/masters/GREY/versions", json=looser), 403)
    master = {"code": "NEW", "name": "New", "reading": grey(), "tolerance": TOLERANCE}
    problem(api.post("/masters", json=master), 403)
    problem(api.post("/tokens", json={"name": "me", "role": "admin"}), 403)


def test_read_only_reads_and_nothing_else(api):
    add_master(api)
    api.headers.update(bearer(add_token(api, "read-only")))
    assert api.get("/masters/GREY").status_code == 200
    problem(api.post("/inspections", json=inspection()), 403)


def test_a_revoked_token_stops_working_at_once(api):
    issued = created(api.post("/tokens", json={"name": "mes", "role": "read-only"}))
    assert api.get("/masters", headers=bearer(issued["token"])).status_code == 200
    assert api.delete(f"/tokens/{issued['id']}").json()["revoked_at"]
    problem(api.get("/masters", headers=bearer(issued["token"])), 401)


def test_the_secret_is_stored_and_listed_nowhere(api):
    secret = add_token(api, "supervisor")
    with api.app.state.database.read() as connection:
        rows = [connection.execute(select(table)).all() for table in (tokens, audit_entries)]
    assert all(rows)
    assert secret not in str([tuple(row) for found in rows for row in found])
    assert secret not in api.get("/tokens").text


def test_the_audit_trail_says_who_changed_what(api):
    api.headers.update(bearer(add_token(api, "supervisor", "day-shift")))
    add_master(api)
    change = {"based_on": 1, "tolerance": {"average": 1, "maximum": 2}}
    created(api.post("/masters/GREY/versions", json=change))
    entries = api.get("/audit").json()["items"]
    assert [(e["actor"], e["action"], e["subject"]) for e in entries] == [
        ("day-shift", "master.changed", "GREY"),
        ("day-shift", "master.created", "GREY"),
        ("admin", "token.created", "day-shift"),
    ]
    assert entries[0]["detail"]["changed"] == ["tolerance"]
    assert api.get("/audit?actor=admin").json()["items"] == entries[2:]
