"""A database of 1.0.0 under the gate."""

import json

from fastapi.testclient import TestClient

from app.core.settings import Settings
from app.records.bodies.catch_up import catch_up
from app.server.application import create_app
from tests.releases.record import RELEASES
from tests.releases.test_stored_data import assert_kept, unpack
from tests.support.processes import ADMIN_TOKEN, bearer
from tests.support.readings import inspect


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
