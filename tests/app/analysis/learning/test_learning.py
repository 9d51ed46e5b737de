import io
import json

import numpy as np
import pytest

from app.scoring.examples import MASTER_READING
from tests.support.processes import ADMIN_TOKEN, bearer
from tests.support.readings import TOLERANCE, add_master, add_token, created, problem
from tests.support.simulated_judgements import judged_batches, record_judgements


def learn(api, **request):
    response = api.post("/studies/learn", json=request)
    assert response.status_code == 200, response.text
    return response.json()


def grey_panel(rows):
    """Single-geometry greys: (lighter by, verdicts of the observers)."""
    lines = [
        f"P{number},50,0,0,{50 + step},0,0,O{observer},{verdict}"
        for number, (step, verdicts) in enumerate(rows)
        for observer, verdict in enumerate(verdicts)
    ]
    return {
        "name": "p.csv",
        "content": "\n".join(["pair,L1,a1,b1,L2,a2,b2,observer,verdict", *lines]),
    }


def test_a_proposal_changes_nothing_until_a_person_adopts_it(api):
    add_master(api, "SILVER", MASTER_READING, tolerance=TOLERANCE | {"warning": 0.8})
    record_judgements(api, judged_batches(60), "SILVER")
    learned = learn(api, master="SILVER")
    proposal, before = learned["proposal"], learned["present_errors"]
    assert (learned["simulated"], learned["readings"], proposal["better"]) == (True, 60, True)
    assert proposal["tolerance"]["k"]["l"] > 1.2 > 1 > proposal["tolerance"]["k"]["c"]
    assert proposal["tolerance"]["warning"] == 0.8
    assert proposal["errors"]["false_accepts"]["rate"] < before["false_accepts"]["rate"]

    stored = api.get("/inspections", params={"limit": 100}).json()["items"]
    wrong = [
        i for i in stored if i["verdict"] == "pass" and i["decisions"][0]["decision"] == "reject"
    ]
    assert before["false_accepts"]["errors"] == len(wrong)
    assert learned["replay"]["inspections"] == 60
    assert learned["replay"]["changed"] > 0
    assert api.get("/masters/SILVER").json()["version"] == learned["based_on"] == 1

    change = {"based_on": 1, "tolerance": proposal["tolerance"], "comment": proposal["comment"]}
    adopted = created(api.post("/masters/SILVER/versions", json=change))
    assert "recorded visual judgements, SIMULATED: 60 readings" in adopted["comment"]


def test_a_profile_learns_from_its_masters_and_a_lots_unnamed_parts_count_once(sqlite_api):
    created(sqlite_api.post("/profiles", json={"name": "body", "tolerance": TOLERANCE}))
    for code in ("A", "B"):
        add_master(sqlite_api, code, MASTER_READING, tolerance=None, profile="body")
    record_judgements(sqlite_api, judged_batches(40), "A")
    record_judgements(sqlite_api, judged_batches(8), "B", part=None)
    learned = learn(sqlite_api, profile="body")
    assert (learned["readings"], learned["replay"]["inspections"]) == (48, 48)
    assert "48 readings of 41 parts" in learned["proposal"]["comment"]
    assert "follows the profile 'body'" in learn(sqlite_api, master="A")["warnings"][-1]


def test_judging_only_failed_parts_is_warned_of(sqlite_api):
    add_master(sqlite_api, "SILVER", MASTER_READING, tolerance={"average": 0.01, "maximum": 0.01})
    assert learn(sqlite_api, master="SILVER")["warnings"] == []
    record_judgements(sqlite_api, judged_batches(5), "SILVER")
    assert "Only parts that failed" in learn(sqlite_api, master="SILVER")["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "missing"),
    [
        ([(0.1, ["pass"])] * 12 + [(2, ["fail"])] * 12, "6 more judged parts"),
        ([(0.1, ["pass"])] * 40, "10 more parts that looked unacceptable: there are 0"),
        (
            [(0.1, ["pass"])] * 3 + [(2, ["pass", "fail"])] * 40,
            "7 more parts that looked acceptable",
        ),
        ([(n / 50, ["pass" if n % 2 else "fail"]) for n in range(60)], "better than chance"),
    ],
)
def test_without_enough_evidence_nothing_is_proposed(module_api, rows, missing):
    learned = learn(module_api, tolerance=TOLERANCE, panel=grey_panel(rows))
    assert learned["proposal"] is None
    (line,) = learned["missing"]
    assert missing in line


@pytest.mark.parametrize("formula", ["audi2000", "ciede2000", "cam02-ucs"])
def test_the_proposal_draws_the_panels_line_when_it_scores(module_api, formula):
    rows = [(step, ["pass" if step < 1 else "fail"]) for step in np.linspace(0.05, 2, 60)]
    learned = learn(module_api, tolerance=TOLERANCE | {"formula": formula}, panel=grey_panel(rows))
    assert "off mainly in chroma: 0" in " ".join(learned["warnings"])

    def grey(lightness):
        conditions = {"instrument_class": "45-0", "illuminant": "D65", "observer": 10}
        return conditions | {"lab": {"45": [lightness, 0, 0]}}

    body = {"master": grey(50), "tolerance": learned["proposal"]["tolerance"]}
    found = [
        module_api.post("/score", json=body | {"batch": grey(n)}).json() for n in (50.85, 51.02)
    ]
    assert [result["verdict"] for result in found] == ["pass", "fail"]


def test_bad_requests_are_refused(sqlite_api):
    def refusal(status, **request):
        return problem(sqlite_api.post("/studies/learn", json=request), status)

    assert "give one of" in refusal(422, master="A", profile="B")
    assert "give a panel" in refusal(422, tolerance=TOLERANCE)
    assert "NONE" in refusal(404, master="NONE")
    panel = {"name": "p", "content": "L1,a1,b1,L2,a2,b2,dV\n50,0,0,51,0,0,1"}
    assert "needs a column verdict" in refusal(422, tolerance=TOLERANCE, panel=panel)
    station = bearer(add_token(sqlite_api, "station"))
    problem(sqlite_api.post("/studies/learn", json={"master": "A"}, headers=station), 403)


def test_the_command_learns_without_a_server_and_adopts_only_when_told(
    paintqc, server_url, sqlite_api, monkeypatch
):
    paintqc("simulate-observers", "p.csv", "--repeats", 1, "--eyes", "kl=1.6")
    local = paintqc("learn", "--panel", "p.csv", "--average", 1.4, "--maximum", 2, "--json")
    assert json.loads(local.out)["proposal"]["tolerance"]["k"]["l"] > 1.2
    assert paintqc("learn", "--panel", "p.csv").status == 2

    add_master(sqlite_api, "SILVER", MASTER_READING)
    remote = ("learn", "--server", server_url, "--token", ADMIN_TOKEN, "--master", "SILVER")
    unjudged = paintqc(*remote, "--adopt")
    assert (unjudged.status, "30 more judged parts" in unjudged.out) == (2, True)
    for answer, version in (("n", 1), ("y", 2)):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{answer}\n"))
        done = paintqc(*remote, "--panel", "p.csv", "--adopt")
        assert (done.status, "False accepts" in done.out) == (0, True)
        assert "pairs are not of this master's colour" in done.out
        master = sqlite_api.get("/masters/SILVER").json()
        assert master["version"] == version
    assert "the panel p.csv, SIMULATED" in master["comment"]
