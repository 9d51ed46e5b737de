import json
import re
from datetime import datetime

import pytest
from aqdefreader import DfqFile

from app.exchange.dfq import parts
from app.exchange.dfq.characteristics import Characteristic
from app.exchange.dfq.lines import value_text
from tests.support.channels import server_with
from tests.support.processes import ADMIN_TOKEN
from tests.support.readings import (
    GREY_S_L,
    TOLERANCE,
    add_master,
    created,
    grey,
    grey_off_by,
    inspect,
    problem,
)

# aqdefreader swaps day and month up to the 12th.
NOON = "2026-04-23T12:00:00Z"


def exported(api, **query):
    answer = api.get("/exports/dfq", params={"master": "GREY", **query})
    assert answer.status_code == 200, answer.text
    return answer.content.decode("windows-1252")


def read(text):
    """Each part with its characteristics by number, as the independent reader finds them."""
    found = [
        (part, {c.get_data("K2001"): c for c in part.get_characteristics()})
        for part in DfqFile(text.split("\r\n")).get_parts()
    ]
    # It does not check the count.
    assert text.startswith(f"K0100 {sum(len(by_number) for _, by_number in found)}\r\n")
    return found


def values(characteristic):
    return pytest.approx([float(m.value) for m in characteristic.get_measurements()], abs=1e-6)


def limits(characteristic):
    found = (characteristic.get_data(key) for key in ("K2110", "K2111"))
    return tuple(None if text is None else float(text) for text in found)


def test_an_independent_reader_finds_values_limits_and_plant_time(database_url):
    with server_with(database_url, time_zone="Europe/Berlin") as api:
        dark_side = {"quantity": "delta_l", "angles": [110], "lower": -0.9}
        add_master(api, tolerance=TOLERANCE | {"limits": [dark_side]})
        inspect(api, grey(at={"110": [50 - 3 * GREY_S_L, 0, 0]}), measured_at=NOON, part="VIN1")
        inspect(api, grey_off_by(1), measured_at="2026-04-22T22:30:00Z")
        text = exported(api, since="2026-04-23", until="2026-04-24")
    [(part, found)] = read(text)

    assert (part.get_data("K1001"), part.get_data("K1002"), len(found)) == ("GREY", "Grey", 38)
    assert values(found["DE_AVG"]) == [1, 0.5]
    assert values(found["DE_MAX"]) == [1, 3]
    assert values(found["DE_110"]) == [1, 3]
    assert values(found["DL_110"]) == [GREY_S_L, -3 * GREY_S_L]
    assert values(found["DE_-15"]) == [1, 0]
    assert [limits(found[number]) for number in ("DE_AVG", "DE_45", "DL_110", "DL_45")] == [
        (0, 1.4),
        (0, 2),
        (-0.9, None),
        (None, None),
    ]
    times = [m.datetime for m in found["DE_AVG"].get_measurements()]
    assert times == [datetime.fromisoformat(f"2026-04-23 {time}") for time in ("00:30", "14:00")]
    assert "K0006/1 #LOT-1\r\nK0014/1 VIN1\r\nK0009/1 inspection 1: fail; lot LOT-1" in text


def test_each_value_stands_under_the_limits_that_judged_it(api):
    add_master(api)
    zones = [{"name": "roof"}, {"name": "sill", "tolerance": {"average": 3, "maximum": 4}}]
    created(api.post("/plans", json={"model": "SALOON", "zones": zones}))
    inspect(api, grey_off_by(0.1))
    inspect(api, grey_off_by(0.2), model="SALOON", zone="sill")
    inspect(api, grey_off_by(0.3), model="SALOON", zone="roof")
    inspect(api, grey_off_by(0.4, simulated=True))
    tighter = {"based_on": 1, "tolerance": {"average": 0.7, "maximum": 1}}
    created(api.post("/masters/GREY/versions", json=tighter))
    inspect(api, grey_off_by(0.5))

    found = read(exported(api))
    assert [
        (p.get_data("K1001"), limits(c["DE_AVG"])[1], values(c["DE_AVG"])) for p, c in found
    ] == [
        ("GREY", 1.4, [0.1, 0.3]),
        ("GREY", 3, [0.2]),
        ("SIM-GREY", 1.4, [0.4]),
        ("GREY", 0.7, [0.5]),
    ]
    assert len({(p.get_data("K1001"), p.get_data("K1004")) for p, _ in found}) == 4
    assert "zone sill in plan SALOON version 1" in found[1][0].get_data("K1900")
    assert "SIM" not in exported(api, simulated=False)


def test_only_valid_unvoided_inspections_of_the_colour_and_period_appear(api, monkeypatch):
    monkeypatch.setattr(parts, "_PAGE", 2)
    add_master(api)
    add_master(api, "OTHER")
    for delta_e in (0.1, 0.2, 0.3, 0.4, 0.5):
        last = inspect(api, grey_off_by(delta_e), measured_at=NOON)
    created(api.post(f"/inspections/{last['id']}/void", json={"reason": "Wrong panel"}))
    assert inspect(api, grey(faults=["Lifted"]), measured_at=NOON)["verdict"] == "invalid"
    inspect(api, master="OTHER", measured_at=NOON)
    inspect(api, measured_at="2026-04-23T13:00:00Z")
    inspect(api, measured_at="2026-04-23T11:59:59Z")

    [(_, found)] = read(exported(api, since=NOON, until="2026-04-23T13:00:00Z"))
    assert values(found["DE_AVG"]) == [0.1, 0.2, 0.3, 0.4]
    [(_, nothing)] = read(exported(api, until="2026-01-01"))
    assert nothing["DE_AVG"].get_measurements() == []


def test_names_stay_within_their_lines_and_fields(sqlite_api):
    code = 'Grün"銀'
    add_master(sqlite_api, code, name="a\u2028K2111 9 " + "x" * 100)
    inspect(sqlite_api, master=code, batch="A-LOT-WITH-A-LONG-NAME")
    answer = sqlite_api.get("/exports/dfq", params={"master": code})
    assert answer.headers["content-disposition"] == 'attachment; filename="Gr_n__.dfq"'
    text = answer.content.decode("windows-1252")
    assert all(re.fullmatch(r"K\d{4}(/\d+)? .+", line) for line in text.splitlines())
    [(part, _)] = read(text)
    assert (part.get_data("K1001"), len(part.get_data("K1002"))) == ('Grün"?', 80)
    assert "K0006" not in text
    assert "lot A-LOT-WITH-A-LONG-NAME" in text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.4, "1.400000"),
        (1.40000001, "1.40000001"),
        (-1.00000001, "-1.00000001"),
        (-1e-9, "0.000000"),
    ],
)
def test_rounding_never_carries_a_value_across_its_limit(value, text):
    assert value_text(value, Characteristic("DL", "dL", lower=-1, upper=1.4)) == text


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("master=NONE", "no master"),
        ("master=NONE&since=23.04.2026", "since"),
        ("master=NONE&since=2026-04-23T10:00:00", "since"),
        ("master=NONE&until=0001-01-01", "until"),
    ],
)
def test_a_bad_query_is_explained(module_api, query, cause):
    assert cause in problem(module_api.get(f"/exports/dfq?{query}"), 422)


def test_the_command_writes_the_same_file_from_a_server_or_a_database(
    paintqc, sqlite_api, sqlite_url, server_url, tmp_path
):
    add_master(sqlite_api)
    inspect(sqlite_api, measured_at=NOON)
    expected = sqlite_api.get("/exports/dfq?master=GREY").content
    for source in (
        ["--server", server_url, "--token", ADMIN_TOKEN],
        ["--database-url", sqlite_url],
    ):
        done = paintqc("dfq", "GREY", "--since", "2026-04-23", "-o", "a.dfq", "--json", *source)
        assert (done.status, json.loads(done.out)) == (0, {"file": "a.dfq", "inspections": 1})
        assert (tmp_path / "a.dfq").read_bytes() == expected

        refused = paintqc("dfq", "GREY", "--since", NOON, "--until", NOON, "-o", "a.dfq", *source)
        assert (refused.status, "later than since" in refused.err) == (2, True)
        assert (tmp_path / "a.dfq").read_bytes() == expected
        (tmp_path / "a.dfq").unlink()
