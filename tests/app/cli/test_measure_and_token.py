import json

import pytest

from tests.support.processes import ADMIN_TOKEN, bearer, free_port
from tests.support.readings import add_master, created


@pytest.fixture
def measure(paintqc, sqlite_api, server_url):
    add_master(sqlite_api, "SILVER", json.loads(paintqc("measure", "multiangle:sim", "--json").out))

    def run(instrument="multiangle:sim?seed=1", *flags):
        usual = (
            "--server",
            server_url,
            "--token",
            ADMIN_TOKEN,
            "--master",
            "SILVER",
            "--batch",
            "L",
        )
        return paintqc("measure", instrument, *usual, *flags)

    return run


def test_measure_exits_with_the_stored_verdict(measure):
    assert measure().status == 0
    failed = measure("multiangle:sim?offset=-3")
    assert failed.status == 1
    assert "too dark" in failed.out
    assert "simulated" in failed.out


def test_what_stops_a_verdict_is_named_and_stores_nothing(measure, sqlite_api):
    for arguments, cause in [
        (("multiangle:sim?fault=tilt",), "tilt"),
        (("multiangle:sim", "--master", "NO-SUCH"), "NO-SUCH"),
        (("multiangle:sim", "--token", "wrong"), "token"),
        (("multiangle:sim", "--server", f"http://127.0.0.1:{free_port()}"), "No answer"),
    ]:
        done = measure(*arguments)
        assert done.status == 2
        assert cause in done.err
    assert sqlite_api.get("/inspections").json()["items"] == []


def test_a_reading_that_the_server_refuses_is_kept(measure, paintqc, sqlite_api, tmp_path):
    token = paintqc("token", "create", "mes", "--role", "read-only").out.strip()
    assert measure("multiangle:sim", "--token", token).status == 2
    [kept] = tmp_path.glob("unsent-*.json")
    created(sqlite_api.post("/inspections", json=json.loads(kept.read_text())))


def test_tokens_are_created_listed_and_revoked(paintqc, sqlite_api):
    secret = paintqc("token", "create", "[red]line", "--role", "station").out.strip()
    assert sqlite_api.get("/masters", headers=bearer(secret)).status_code == 200
    assert "[red]line" in paintqc("token", "list").out
    assert paintqc("token", "revoke", 1).status == 0
    assert sqlite_api.get("/masters", headers=bearer(secret)).status_code == 401
    assert paintqc("token", "revoke", 99).status == 2


def test_a_master_is_measured_as_a_mean_and_replaced_only_on_request(paintqc, server_url):
    command = ("master", "measure", "RED", "multiangle:sim?paint=red-pearl", "--server", server_url)
    command += ("--token", ADMIN_TOKEN)
    assert "--average" in paintqc(*command).err
    assert "mean of 3, spread 0." in paintqc(*command, "--average", 1, "--maximum", 2).out
    assert "exists" in paintqc(*command, "--average", 1, "--maximum", 2).err
    assert "version 2" in paintqc(*command, "--update").out
