import csv
import json

import httpx
import pytest

from app.exchange.imports import importing
from app.foundation.api import progress
from tests.support.measurement_files import EXAMPLES
from tests.support.processes import ADMIN_TOKEN, bearer
from tests.support.readings import add_master, flat_spectra


@pytest.fixture
def remote(paintqc, server_url):
    def run(*arguments):
        return paintqc(*arguments, "--server", server_url, "--token", ADMIN_TOKEN)

    done = run("import", EXAMPLES / "master.csv", "--masters", "--average", 1.4, "--maximum", 2)
    assert "1 added" in done.out
    return run


def test_the_manuals_files_go_in_and_come_out(remote, tmp_path):
    batches = "import", EXAMPLES / "batches.csv", "--master", "SILVER"
    assert "nothing was stored: 4 added (3 pass, 1 fail)" in remote(*batches, "--dry-run").out
    assert "4 added" in remote(*batches).out
    mapped = "--mapping", EXAMPLES / "own-layout.mapping.json", "--master", "SILVER"
    assert "1 added" in remote("import", EXAMPLES / "own-layout.csv", *mapped).out

    filters = "--verdict", "pass", "--since", "2026-04-13T07:00", "--until", "2026-04-14"
    assert remote("export", "inspections", "some.csv", *filters).status == 0
    with (tmp_path / "some.csv").open(encoding="utf-8-sig") as file:
        assert [row["batch"] for row in csv.DictReader(file)] == ["LOT-0413", "LOT-0412"]
    assert "--force" in remote("export", "inspections", "some.csv").err
    remote("export", "inspections", "all.xlsx")
    assert "0 added, 5 already there" in remote("import", "all.xlsx").out


def test_sections_are_sent_in_turn(remote, monkeypatch):
    monkeypatch.setattr(importing, "MAX_READINGS", 3)
    batches = "import", EXAMPLES / "batches.csv", "--master", "SILVER"
    assert json.loads(remote(*batches, "--in-sections", "--json").out)["added"] == 4


def test_a_long_import_shows_its_progress_and_its_refusal(remote, monkeypatch):
    monkeypatch.setattr(progress, "_LINE_EVERY_S", 0.001)
    monkeypatch.setattr(importing, "_PAUSE_S", 0.2)
    batches = "import", EXAMPLES / "batches.csv", "--master"
    refused = remote(*batches, "NONE")
    assert (refused.status, "no master" in refused.err) == (2, True)
    done = remote(*batches, "SILVER")
    assert ("Storing 0 of 4" in done.err, "4 added" in done.out) == (True, True)


def test_a_refused_export_leaves_no_file(remote, tmp_path):
    done = remote("export", "masters", "none.json", "--code", "NONE")
    assert (done.status, "NONE" in done.err) == (2, True)
    assert list(tmp_path.glob("none*")) == []


def test_the_cap_of_cxf_is_reported(remote, sqlite_api):
    add_master(sqlite_api, reading=flat_spectra(490))
    assert "GREY reaches 490 %" in remote("export", "masters", "all.cxf").err


def test_a_purpose_and_fields_go_in_and_filter_what_comes_out(remote, server_url, tmp_path):
    httpx.put(f"{server_url}/api/v1/fields/supplier", json={"label": "Maker"}, headers=bearer())
    batches = "import", EXAMPLES / "batches.csv", "--master", "SILVER", "--purpose", "incoming"
    assert "NAME=VALUE" in remote(*batches, "--field", "ACME").err
    assert "1 added" in remote(*batches, "--sample", "#1", "--field", "supplier=ACME").out
    assert "3 added" in remote(*batches, "--history").out
    wanted = {
        ("--field", "supplier=acme"): [("ACME", "false")],
        ("--supplier", "(unnamed)"): [("", "true")] * 3,
        ("--purpose", "trial"): [],
    }
    for filters, rows in wanted.items():
        remote("export", "inspections", "some.csv", "--force", *filters)
        with (tmp_path / "some.csv").open(encoding="utf-8-sig") as file:
            assert [(row["Maker"], row["history"]) for row in csv.DictReader(file)] == rows
