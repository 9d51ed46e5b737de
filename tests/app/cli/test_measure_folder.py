import json
import os

import pytest

from app.cli.export_folder import stored_master
from app.client import Client
from tests.support.processes import ADMIN_TOKEN
from tests.support.readings import add_master


@pytest.fixture
def exports(paintqc, tmp_path):
    """Two files, in this order: a match and a mismatch."""
    folder = tmp_path / "exports"
    folder.mkdir()
    for age, (name, offset) in enumerate([("good", 0), ("dark", -4)]):
        path = folder / f"{name}.json"
        path.write_text(paintqc("measure", f"multiangle:sim?seed=1&offset={offset}", "--json").out)
        os.utime(path, (1e9 + age, 1e9 + age))
    return folder


@pytest.fixture
def judge(paintqc, exports, sqlite_api, server_url):
    add_master(sqlite_api, "SILVER", json.loads((exports / "good.json").read_text()))
    usual = ("--server", server_url, "--token", ADMIN_TOKEN, "--wait", 0)
    return lambda *flags, options="": paintqc(
        "measure", f"folder:{exports}?settle=0{options}", *usual, *flags
    )


def waiting(folder):
    return {path.stem for path in folder.glob("*.json")}


def test_without_a_server_the_oldest_file_is_printed_and_put_away(paintqc, exports):
    exported = json.loads((exports / "good.json").read_text())
    printed = paintqc("measure", f"folder:{exports}?settle=0.1", "--json")
    assert json.loads(printed.out)["spectra"] == exported["spectra"]
    assert waiting(exports) == {"dark"}
    assert [path.name for path in exports.glob("done/*/*")] == ["good.json"]


def test_a_retired_master_is_found_as_an_import_finds_it(sqlite_api, server_url):
    add_master(sqlite_api)
    sqlite_api.post("/masters/GREY/retire", json={"reason": "Out of the range"}).raise_for_status()
    with Client(server_url, ADMIN_TOKEN) as client:
        assert stored_master(client, "GREY").code == "GREY"
        for unknown in ("BLUE", "a/b?", "..", "x" * 300):
            assert stored_master(client, unknown) is None


def test_files_are_judged_one_at_a_time(judge, sqlite_api):
    runs = [judge("--master", "SILVER", "--batch", "A&B 7") for _ in range(3)]
    assert [run.status for run in runs] == [0, 1, 2]
    assert "No finished file" in runs[2].err
    assert [item["batch"] for item in sqlite_api.get("/inspections").json()["items"]] == [
        "A&B 7"
    ] * 2


def test_a_file_stays_until_it_is_stored(judge, paintqc, exports):
    token = paintqc("token", "create", "mes", "--role", "read-only").out.strip()
    assert judge("--master", "SILVER", "--token", token).status == 2
    assert "not SILVER" in judge("--master", "SILVER", options="&pattern={master}").err
    assert waiting(exports) == {"good", "dark"}


def test_an_unusable_file_does_not_borrow_the_next_ones_verdict(judge, exports):
    (exports / "cut.json").write_text('{"spectra": ')
    os.utime(exports / "cut.json", (1, 1))
    done = judge("--master", "SILVER")
    assert (done.status, "cut.json" in done.err) == (2, True)
    assert waiting(exports) == {"good", "dark"}


def test_a_refused_file_is_set_aside_with_the_reason(judge, exports):
    assert judge(options="&master=NO-SUCH").status == 2
    assert "NO-SUCH" in (exports / "set-aside" / "good.json.reason.txt").read_text()
    assert waiting(exports) == {"dark"}
