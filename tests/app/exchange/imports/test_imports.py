import pytest

from app.exchange.imports import importing
from tests.support.measurement_files import grey_table, spectral_table, upload
from tests.support.processes import bearer
from tests.support.readings import TOLERANCE, add_master, add_token, created, problem

LOTS = grey_table(["L1", 50], ["L2", 52])
TIMED = ("Name", "Date/Time")
AS_MASTERS = {"kind": "masters", **TOLERANCE}


@pytest.fixture
def server(sqlite_api):
    add_master(sqlite_api)
    return sqlite_api


def stored(api):
    return sorted((i["batch"], i["verdict"]) for i in api.get("/inspections").json()["items"])


def counts(response):
    assert response.is_success, response.text
    report = response.json()
    return response.status_code, report["added"], report["updated"], report["duplicates"]


def test_a_dry_run_previews_and_a_file_is_stored_once_whoever_sends_it(api):
    add_master(api)
    before = api.get("/events").json()["items"], api.get("/audit").json()["items"]
    preview = upload(api, LOTS, master="GREY", dry_run=True)
    assert counts(preview) == (200, 2, 0, 0)
    items = preview.json()["items"]
    assert [(i["verdict"], i["inspection_id"]) for i in items] == [("pass", None), ("fail", None)]
    assert (api.get("/events").json()["items"], api.get("/audit").json()["items"]) == before
    assert stored(api) == []

    assert counts(upload(api, LOTS, master="GREY", file_name="a.csv")) == (201, 2, 0, 0)
    api.headers.update(bearer(add_token(api, "supervisor")))
    assert counts(upload(api, LOTS, master="GREY", file_name="b.csv", zone="roof")) == (
        200,
        0,
        0,
        2,
    )
    assert stored(api) == [("L1", "pass"), ("L2", "fail")]
    (entry,) = api.get("/audit", params={"action": "file.imported"}).json()["items"]
    assert (entry["subject"], entry["detail"]["added"]) == ("a.csv", 2)


def test_all_or_nothing(api):
    add_master(api)
    rows = grey_table(["GREY", 50], ["PINK", 50], labels=["Master"])
    assert "a.csv: row 8: master: there is no master" in problem(
        upload(api, rows, file_name="a.csv"), 422
    )
    assert stored(api) == []


def test_a_growing_export_adds_only_its_new_readings(api):
    add_master(api)
    first, later = ["L1", "2026-04-13 06:00", 50], ["L1", "2026-04-13 07:00", 50]
    assert counts(upload(api, grey_table(first, labels=TIMED), master="GREY")) == (201, 1, 0, 0)
    grown = grey_table(first, first, later, labels=TIMED)
    assert counts(upload(api, grown, master="GREY")) == (201, 2, 0, 1)


def test_a_voided_import_comes_back_once_under_corrected_labels(server):
    rows = grey_table(["A", 50])
    (item,) = created(upload(server, rows, master="GREY", batch="WRONG"))["items"]
    void = server.post(f"/inspections/{item['inspection_id']}/void", json={"reason": "Wrong lot"})
    assert void.is_success, void.text
    for batch, added in (("RIGHT", 1), ("RIGHT", 0), ("WRONG", 0)):
        assert upload(server, rows, master="GREY", batch=batch).json()["added"] == added


def test_times_must_be_clear_and_columns_win_with_a_warning(server):
    rows = grey_table(["L1", "03/04/2026 10:00", 50], labels=["Lot", "Timestamp"])
    assert "day or month first" in problem(upload(server, rows, master="GREY"), 422)
    options = {"date_order": "mdy", "time_zone": "Asia/Tokyo", "batch": "L9"}
    report = created(upload(server, rows, master="GREY", **options))
    (item,) = report["items"]
    assert (item["measured_at"], item["batch"]) == ("2026-03-04T01:00:00Z", "L1")
    assert "L9" in report["warnings"][0]


def test_a_long_file_goes_whole_or_in_sections(server, monkeypatch):
    monkeypatch.setattr(importing, "MAX_READINGS", 2)
    rows = grey_table(*[["L1", "2026-04-13 06:00", 50]] * 3, labels=TIMED)
    assert upload(server, rows, master="GREY", dry_run=True).json()["added"] == 3
    added = [upload(server, rows, master="GREY", section=n).json()["added"] for n in (1, 2, 1)]
    assert added == [2, 1, 0]
    problem(upload(server, rows, master="GREY", section=3), 422)


def test_the_caller_is_checked_before_the_body_is_read(server):
    def body():
        pytest.fail("the body was read")
        yield b""

    for token, status in (("unknown", 401), (add_token(server, "read-only"), 403)):
        problem(server.post("/imports", content=body(), headers=bearer(token)), status)


def test_the_size_limit_is_the_imports_own(server):
    assert "found no columns" in problem(upload(server, b"some words\n" * 300_000), 422)
    problem(server.post("/imports", headers={"Content-Length": str(129 * 2**20)}), 413)


def test_masters_are_created_averaged_and_changed_only_on_request(api):
    rows = grey_table(["A", 50], ["A", 51], ["B", 30])
    assert "--average" in problem(upload(api, rows, kind="masters"), 422)
    report = created(upload(api, rows, **AS_MASTERS))
    assert "'A' is the mean of 2" in report["warnings"][0]
    assert api.get("/masters/A").json()["readings"][0]["lab"]["45"] == [50.5, 0, 0]
    assert counts(upload(api, rows, **AS_MASTERS)) == (200, 0, 0, 2)

    changed = grey_table(["C", 70], ["B", 31])
    assert "--update" in problem(upload(api, changed, **AS_MASTERS), 409)
    problem(api.get("/masters/C"), 404)
    assert counts(upload(api, changed, update=True, **AS_MASTERS)) == (201, 1, 1, 0)
    assert api.get("/masters/B").json()["version"] == 2


def test_a_masters_profile_outlasts_an_update_and_an_export(server, module_api):
    created(server.post("/profiles", json={"name": "A-surface", "tolerance": TOLERANCE}))
    created(upload(server, grey_table(["A", 50]), kind="masters", profile="A-surface"))
    created(upload(server, grey_table(["A", 51]), kind="masters", update=True))
    for format in ("json", "cxf"):
        exported = server.get("/exports/masters", params={"format": format, "code": "A"}).content
        created(upload(server, exported, kind="masters", master=format))
        assert server.get(f"/masters/{format}").json()["profile"] == "A-surface"
        elsewhere = upload(module_api, exported, kind="masters", dry_run=True).json()
        assert "does not follow the profile 'A-surface'" in elsewhere["warnings"][0]


def test_different_samples_are_never_averaged_into_one_master(server):
    assert "--sample" in problem(upload(server, LOTS, master="NEW", **AS_MASTERS), 422)
    created(upload(server, LOTS, master="NEW", sample="#2", **AS_MASTERS))
    assert server.get("/masters/NEW").json()["readings"][0]["lab"]["45"] == [52, 0, 0]


def test_a_qtx_gives_its_standard_as_master_and_its_batches_against_it(server):
    def section(kind, prefix, percent):
        fields = {"REFLLOW": 400, "REFLINTERVAL": 10, "VIEWING": "SCI", "R": f"{percent}," * 31}
        lines = "".join(f"{prefix}_{key}={value}\n" for key, value in fields.items())
        return f"[{kind}_DATA 0]\nSTD_NAME=RED\n{lines}"

    qtx = section("STANDARD", "STD", 20) + section("BATCH", "BAT", 30) + "BAT_NAME=L7\n"
    assert [item["master"] for item in created(upload(server, qtx, **AS_MASTERS))["items"]] == [
        "RED"
    ]
    assert "Passed over its standards: 'RED'" in created(upload(server, qtx))["notes"]
    assert stored(server) == [("L7", "fail")]


def test_a_mapping_is_saved_once_and_used_by_name(api):
    header, *rows = spectral_table("A")
    theirs = [["Farbton", *header[1:]], *rows]
    assert api.put("/column-mappings/hall", json={"columns": {"Farbton": "zone"}}).is_success
    assert api.put("/column-mappings/hall", json={"columns": {"Farbton": "name"}}).is_success
    report = created(upload(api, theirs, mapping="hall", observer=10, **AS_MASTERS))
    assert report["items"][0]["master"] == "A"
    assert [found["name"] for found in api.get("/column-mappings").json()["items"]] == ["hall"]
    assert api.delete("/column-mappings/hall").status_code == 204
    problem(upload(api, theirs, mapping="hall"), 404)
    refused = api.put("/column-mappings/hall", json={"columns": {"Farbton": "nmae"}})
    assert "not a heading that we know" in problem(refused, 422)


@pytest.mark.parametrize(
    "query",
    [
        *({"encoding": name} for name in ("hex", "idna", "undefined", "utf-16", "unicode_escape")),
        *({"time_zone": name} for name in ("Europe", "../x", "Mars/Base", "zone.tab")),
        {"column": "no sign"},
        {"angle": "Flop=sideways"},
        {"observer": "5"},
        {"average": 1},
    ],
)
def test_faulty_options(module_api, query):
    assert "no master" not in problem(upload(module_api, LOTS, master="GREY", **query), 422)
