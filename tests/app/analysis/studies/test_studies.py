import base64
import io
import json

import numpy as np
import openpyxl
import pytest

import formulas
from tests.support.readings import add_master, problem

HEADER = "pair,L1,a1,b1,L2,a2,b2"
# CIELAB differences of 1, 2 and 4.
GREYS = ["A,50,0,0,51,0,0", "B,50,0,0,52,0,0", "C,50,0,0,54,0,0"]
PLAIN = "\n".join([f"{HEADER},dV", *map("{},{}".format, GREYS, [0.5, 1.5, 2])])
# 100 sin of the angle between (1, 2, 4) and (0.5, 1.5, 2).
PLAIN_STRESS = 100 * (1 - 11.5**2 / (21 * 6.5)) ** 0.5
KNOWN = {"a1": 0.8, "a2": 0.5, "a3": 0.006, "a4": 0.5, "a5": 1.0, "a6": 0.9, "power": 0.7}


def table(columns, *answers_per_pair):
    """Each pair has a list of rows' further cells."""
    rows = [
        f"{pair},{a}" for pair, given in zip(GREYS, answers_per_pair, strict=True) for a in given
    ]
    return "\n".join([f"{HEADER},{columns}", *rows])


def ask(api, *contents, **options):
    files = [
        {"name": "t.csv", "content": content}
        if isinstance(content, str)
        else {"name": "t", "content": base64.b64encode(content).decode(), "encoding": "base64"}
        for content in contents
    ]
    return api.post("/studies", json={"files": files, "formulas": ["cielab"], **options})


def study(api, *contents, **options):
    response = ask(api, *contents, **options)
    assert response.status_code == 200, response.text
    return response.json()


def simulated(api, **recipe):
    response = api.get("/studies/simulated-panel", params=recipe)
    assert response.status_code == 200, response.text
    return response.text


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for text in sheets:
        sheet = book.create_sheet()
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ",").encode("utf-16"),
        "Booth study, März\r\n\r\n".encode("cp1252") + PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace(",", "\t").replace("L1", " L* 1").replace("dV", "ΔV"),
        workbook(PLAIN),
    ],
    ids=["plain", "german", "titled", "tabs", "excel"],
)
def test_a_table_reads_the_same_however_it_was_saved(module_api, content):
    assert study(module_api, content)["formulas"][0]["stress"] == pytest.approx(PLAIN_STRESS)


def test_fits_recover_the_eyes_of_simulated_observers(module_api):
    eyes = ",".join(f"{name}={value}" for name, value in KNOWN.items())
    panel = simulated(module_api, pairs=400, observers=4, repeats=1, eyes=f"{eyes},noise=0.06")
    report = study(module_api, panel, fit=list(KNOWN), formulas=["audi2000", f"audi2000:{eyes}"])
    assert report["simulated"]
    (fit,) = report["fits"]
    assert fit["parameters"] == pytest.approx(KNOWN, rel=0.12)
    assert fit["parameters"]["power"] == pytest.approx(0.7, abs=0.01)
    # The mean of 4 answers, each with 6 % of noise, is good to 3 %.
    assert 2.5 < fit["after"] < fit["held_out"] < 3.5 < fit["before"]
    best = report["formulas"][0]
    assert best["parameters"] == KNOWN
    assert best["acceptability"]["threshold"] == pytest.approx(1.7, rel=0.06)
    assert 0 < best["acceptability"]["held_out_error"] < 0.12
    assert report["f_test"]["ratios"][0][1] < report["f_test"]["low"]


def test_a_single_fit_moves_one_coefficient_and_respects_the_floor(module_api):
    panel = simulated(module_api, pairs=30, observers=2, eyes="a4=0.05,noise=0.01")
    floored, power = study(module_api, panel, fit=["a4", "power"], fit_singly=True)["fits"]
    assert (floored["parameters"]["a4"], floored["at_bound"]) == (pytest.approx(0.15, 1e-3), ["a4"])
    assert (floored["parameters"]["power"], power["parameters"]["a4"]) == (1, 0.33)
    (free,) = study(module_api, panel, fit=["a4"], a4_floor=0.01, rank_by="spread")["fits"]
    assert free["parameters"]["a4"] == pytest.approx(0.05, rel=0.05)


def test_guos_method_finds_which_way_the_eyes_are_lenient(module_api):
    panel = simulated(module_api, pairs=120, observers=10, eyes="kl=1.5,kc=0.8")
    report = study(module_api, panel, answers="verdict", formulas=["audi2000"])
    (found,) = report["formulas"]
    assert found["acceptability"]["factors"] == pytest.approx({"l": 1.5, "c": 0.8, "h": 1}, rel=0.1)
    assert found["acceptability"]["correlation_with_factors"] > found["correlation"] + 0.2


def test_flop_comes_from_angles_that_nobody_judged(module_api):
    header, *rows = simulated(module_api, pairs=12, observers=1, repeats=1, eyes="noise=0").split(
        "\n"
    )
    rows = [row if ",25," in row else ",".join(row.split(",")[:8]) for row in rows]
    report = study(module_api, "\n".join([header, *rows]), formulas=["audi2000"], fit=["a5"])
    assert (report["views"], report["fits"]) == (12, [])
    assert report["formulas"][0]["stress"] < 0.05
    assert report["notes"] == ["Not fitted, as no view depends on them: a5."]


def test_the_three_weightings_and_the_just_noticeable_difference(module_api):
    given = table(
        "observer,dV,noticeable", ["x,1,1", "y,2,1"], ["x,1,1", "y,3,2"], ["x,4,2", "y,5,2"]
    )
    delta_e, delta_v = [1, 2, 4], np.array([1.5, 2, 4.5])
    spread = delta_v / (4 * np.sqrt([0.5, 2, 0.5]))
    weights = {"spread": spread, "spread-squared": spread**2, "just-noticeable": [1, 0.5, 0]}
    for unweighted in (False, True):
        (found,) = study(module_api, given, unweighted_scale=unweighted)["formulas"]
        in_scale = [1, 1, 1] if unweighted else None
        assert found["wstress"] == pytest.approx(
            {
                n: formulas.stress(delta_e, delta_v, w, scale_weights=in_scale)
                for n, w in weights.items()
            }
        )
    assert found["just_noticeable"] == pytest.approx((1 + 0.5 * 2) / 1.5)


def test_just_noticeable_answers_alone_rank_as_huertas_does(module_api):
    given = table("centre,noticeable", ["p,1", "p,0"], ["p,1"], ["q,1", "q,2", "q,2", "q,2"])
    report = study(module_api, given + "\nD,50,0,0,59,0,0,q,2")
    assert (report["ranked_by"], report["views"]) == ("just-noticeable", 3)
    centres = report["formulas"][0]["centres"]
    assert [c["just_noticeable"] for c in centres] == pytest.approx([2.5 / 1.5, 4])


def test_one_persons_categories_give_a_threshold_but_no_stress(module_api):
    (found,) = study(module_api, table("category", [1], [3], [4]))["formulas"]
    assert found["stress"] is None
    assert 2 <= found["acceptability"]["threshold"] < 4


def test_outliers_are_removed_when_asked(module_api):
    given = table("dV", [1, 1, 1, 1, 9], [2] * 5, [4] * 5)
    assert study(module_api, given)["formulas"][0]["stress"] > 20
    report = study(module_api, given, outliers="per-view")
    assert (report["panel"]["outliers_removed"], report["panel"]["answers"]) == (1, 15)
    assert report["formulas"][0]["stress"] == pytest.approx(0, abs=1e-6)


def test_grades_go_through_the_grey_scale_of_their_own_angle(module_api):
    rows = [f"{HEADER},angle,grade,scale_grade"]
    for angle, size in ((15, 1), (45, 0.5)):
        rows += [f",50,0,0,{50 + size * (5 - g) ** 2},0,0,{angle},,{g}" for g in (1, 2, 3, 4, 5)]
    rows += [
        f"{GREYS[0]},15,4",
        f"{GREYS[1]},45,3",
        f"{GREYS[2]},15,3",
        "D,50,0,0,52.25,0,0,15,3-4",
    ]
    report = study(module_api, "\n".join(rows))
    assert report["formulas"][0]["stress"] == pytest.approx(0, abs=1e-6)
    assert report["grey_scales"][0]["polynomial"] == pytest.approx([25, -10, 1, 0, 0], abs=1e-6)
    assert "outside the grey" in problem(
        ask(module_api, "\n".join([*rows, f"{GREYS[0]},15,6"])), 422
    )


def test_booth_measurements_are_taken_against_each_samples_own_white(module_api):
    left, right = np.array([580, 560, 370]), np.array([500, 490, 340])
    rows = ["X1,Y1,Z1,X2,Y2,Z2,Xw1,Yw1,Zw1,Xw2,Yw2,Zw2,dV"]
    for step in (1, 2, 4):
        greys = left * (66 / 116) ** 3, right * ((66 + step) / 116) ** 3
        rows.append(",".join(map(str, [*greys[0], *greys[1], *left, *right, step])))
    (found,) = study(module_api, "\n".join(rows))["formulas"]
    assert (found["stress"], found["slope"]) == pytest.approx((0, 1), abs=1e-5)


def test_a_formula_that_is_undefined_somewhere_is_not_ranked(module_api):
    report = study(module_api, PLAIN + "\nD,0.1,0,0,0.2,0,0,1", formulas=["osa-gp", "cmc:guo"])
    ranked, undefined = report["formulas"]
    assert (ranked["parameters"], report["f_test"]["names"]) == (
        {"l": 1.48, "c": 1.16},
        ["cmc:guo"],
    )
    assert (undefined["stress"], undefined["undefined"]) == (None, 1)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "it is empty"),
        ("a,b\n1,2", {}, "found no table of pairs"),
        (HEADER, {}, "no column of answers"),
        (f"{HEADER},dV", {}, "holds no answers"),
        (f"{HEADER},dV,DV", {}, "twice"),
        (PLAIN + "\nD,50,0,,51,0,0,1", {}, "row 5, b1: the cell is empty"),
        (PLAIN + "\nD,50,0,0,51,0,0,nan", {}, "row 5, dV: 'nan' is not a number"),
        (PLAIN + "\nD,50,0,0,51,0,0,1,5", {}, "more cells than the header"),
        (PLAIN + "\nD,500,0,0,51,0,0,1", {}, "row 5: no paint"),
        (PLAIN + "\nA,50,0,0,59,0,0,1", {}, "starts in row 2"),
        (PLAIN.replace("dV", "grade"), {}, "needs the grey scale's own pairs"),
        (PLAIN.replace("dV", "verdict"), {}, "is not pass or fail"),
        ("X1,Y1,Z1,X2,Y2,Z2,dV", {}, "XYZ needs its white"),
        (table("dV", [0], [0], [0]), {}, "STRESS needs a pair"),
        (table("dV", [1], [1], []), {}, "at least 3 views"),
        (PLAIN, {"weights": [1, 2]}, "one for each of the 1 files"),
        (PLAIN, {"formulas": ["cmc:x=1"]}, "Unknown parameter 'x'"),
        (PLAIN, {"rank_by": "spread"}, "two observers who differ"),
        (PLAIN, {"answers": "verdict"}, "Every file needs"),
        (PLAIN, {"fit": ["a4"]}, "at least 10 pairs"),
        (
            '{"reference_white": [95, 100, 107], "xyz": [], "pairs": [[0, 1]], "dv": [1]}',
            {},
            "0 xyz",
        ),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (workbook(PLAIN, PLAIN), {}, "several sheets"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_input_is_refused_with_its_cause(module_api, content, options, cause):
    assert cause in problem(ask(module_api, content, **options), 422)


def test_a_study_is_bounded(module_api):
    crowd = table("observer,dV", [f"o{n},1" for n in range(201)], [], [])
    assert "at most 200 observers" in problem(ask(module_api, crowd), 422)
    assert "100,000 rows" in problem(ask(module_api, table("dV", [1] * 100_001, [], [])), 413)
    too_many = module_api.get("/studies/simulated-panel", params={"pairs": 3000})
    assert "at most 100,000" in problem(too_many, 422)


def test_a_simulated_panel_can_be_of_one_master(module_api):
    add_master(module_api)
    rows = simulated(module_api, master="GREY", pairs=3).splitlines()[1:]
    assert {tuple(row.split(",")[2:5]) for row in rows} == {("50.0", "0.0", "0.0")}


def test_a_newcomers_first_study(paintqc):
    assert paintqc("simulate-observers", "p.csv", "--pairs", 20, "--eyes", "power=0.65").status == 0
    assert paintqc("simulate-observers", "p.csv").status == 2
    done = paintqc("study", "p.csv", "--fit", "power", "--matrix")
    assert done.status == 0
    for expected in ("SIMULATED", "audi2000:original-power", "F-test", "Held out", "power=0.6"):
        assert expected in done.out
    report = json.loads(paintqc("study", "p.csv", "--json").out)
    assert report["formulas"][0]["name"] == "audi2000:original-power"
    assert paintqc("study", "missing.csv").status == 2
