"""Databases of earlier releases under the gate."""

import json
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from app.core.settings import Settings
from app.records.bodies.catch_up import catch_up
from app.server.application import create_app
from tests.releases.record import RELEASES
from tests.releases.test_released_station import released_source
from tests.releases.test_stored_data import assert_kept, unpack
from tests.support.bodies import decide, void
from tests.support.gate import Line, Mes, fresh
from tests.support.processes import ADMIN_TOKEN, Server, bearer
from tests.support.readings import created, inspect

__all__ = ["released_source"]


def test_the_catch_up_fills_in_old_bodies_and_changes_no_answer(tmp_path, paintqc):
    release = RELEASES / "1.0.0"
    answers = json.loads((release / "plant.json").read_text())["answers"]
    url = f"sqlite:///{unpack(release, 'paintqc.db', tmp_path)}"
    server = create_app(Settings(database_url=url, admin_token=ADMIN_TOKEN))
    with TestClient(server, base_url="http://localhost/api/v1", headers=bearer()) as api:
        catch_up(server.state.database)
        for path in ("bodies", "bodies/VIN1", "bodies/VIN1/release", "events", "lots/LOT-1"):
            assert_kept(answers[path], api.get(path).json(), path)
        for listed in api.get("/bodies").json()["items"]:
            answer = api.get(f"/bodies/{listed['part']}/release").json()
            assert listed["release_reasons"] == answer["reasons"] != []

        old = api.get("/inspections/1").json()
        assert old["timing"] == "server"
        inspect(api, old["reading"], part="COPY")
        cautions = api.get("/bodies/COPY/release").json()["cautions"]
        assert [1] in [c["inspection_ids"][1:] for c in cautions if c["kind"] == "repeated-reading"]
    assert paintqc("verify", "--database-url", url).status == 0


def _stories_under_1_1_0(line):
    """Each body, with the kinds of hold that it is to get."""
    line.set_rules(hold_on="all")
    parts = (
        "FAIL PAIR COLOUR REWORK REJECTED BOTH SIMULATED ACCEPTED REWORKED VOIDED LEFT REPAINTED"
    )
    door = {part: line.good_body(part)[0] for part in parts.split()}
    for part in ("FAIL", "ACCEPTED", "REPAINTED"):
        line.measure(part, "door", 3)
    line.measure("PAIR", "wing", 1), line.measure("PAIR", "bumper", -1)
    line.measure("COLOUR", "door", master="RED")
    line.measure("SIMULATED", "door", reading=fresh(3, simulated=True))
    for part in ("REWORK", "BOTH", "REWORKED"):
        line.decide(part, "rework", zones=["door"])
    for part in ("REJECTED", "BOTH", "REPAINTED"):
        line.decide(part, "reject")
    line.decide("ACCEPTED", "accept")
    line.measure("REWORKED", "door")
    created(decide(line.api, twice := line.measure("VOIDED", "door"), "rework"))
    created(void(line.api, twice))
    line.api.delete("/orders/LEFT")
    line.order("REPAINTED", new_cycle=True)
    line.good_body("REPAINTED")
    return {part: [] for part in door} | {
        "FAIL": ["fail"],
        "PAIR": ["mismatch"],
        "COLOUR": ["wrong-colour"],
        "REWORK": ["rework"],
        "REJECTED": ["rejection"],
        "BOTH": ["rejection", "rework"],
        "SIMULATED": ["fail", "simulated"],
    }


@pytest.mark.long
@pytest.mark.parametrize("released_source", ["1.1.0"], indirect=True)
def test_whatever_held_a_body_under_1_1_0_is_a_hold_at_the_first_request(
    released_source, database_url, tmp_path, paintqc
):
    clock = SimpleNamespace(advance=lambda **_span: datetime.now(UTC))
    with Server(tmp_path, database_url) as old, old.client() as api:
        line = Line(api, clock)
        expected = _stories_under_1_1_0(line)
        answers = {part: line.release(part) for part in expected}
        told = Mes(api).follow()
    server = create_app(Settings(database_url=database_url, admin_token=ADMIN_TOKEN))
    with TestClient(server, base_url="http://localhost/api/v1", headers=bearer()) as line.api:
        stored = line.api.get("/holds", params={"open": True}).json()["items"]
        for part, kinds in expected.items():
            assert sorted(hold["kind"] for hold in stored if hold["part"] == part) == kinds, part
            assert_kept(answers[part], line.release(part), part)
            assert answers[part]["may_leave"] == (not kinds), part
        catch_up(server.state.database)
        assert Mes(line.api).follow() == told
        assert line.release("LEFT")["dispatched_at"]
        assert line.order("REJECTED", new_cycle=True)["cycle"] == 2
        assert [hold["kind"] for hold in line.release("REJECTED")["holds"]] == ["rejection"]
        for part in ("FAIL", "REWORK"):
            line.measure(part, "door")
            assert line.release(part)["may_leave"]
    assert paintqc("verify", "--database-url", database_url).status == 0
