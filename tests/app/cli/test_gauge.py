import json
from decimal import Decimal

import openpyxl
import pytest

from app.analysis.gauges.table import read_series
from app.core.errors import BadInput
from tests.support.prerequisites import shared_file

SETS = ["rr_aiag", "rr_iso22514_7", "rr_sixsigma", "rr_vda5"]
SETS += ["type1_jasp", "type1_vda5", "bias_aiag"]
# The files mark these as one off in their last digit.
OFF_BY_ONE = {("rr_aiag", "anova", "var_part"), ("rr_aiag", "anova", "sd_grr")}
ROWS = [
    (f"P{part}", name, trial, round(part + 0.01 * ((part * 3 + trial * 5 + ord(name)) % 7), 2))
    for part in range(1, 6)
    for name in "AB"
    for trial in (1, 2, 3)
]
HEADER = ("part", "appraiser", "trial", "value")


def as_the_files_name_them(report):
    if "components" not in report:
        return report
    found = {name: report[name] for name in ("ndc", "pooled")}
    found["pct_tolerance"] = report["percent_tolerance"]
    found["pct_contribution_grr"] = report["components"]["grr"]["percent_contribution"]
    for name, row in report["components"].items():
        found |= {f"var_{name}": row["variance"], f"sd_{name}": row["sd"]}
        found[f"pct_{name}"] = row["percent_total"]
    for name, row in report["anova"].items():
        found |= {f"ss_{name}": row["sum_of_squares"], f"ms_{name}": row["mean_square"]}
        found |= {f"f_{name}": row["f"], f"p_{name}": row["p"]}
        found[f"f_{name}_over_error"] = row["mean_square"] / report["anova"]["error"]["mean_square"]
    return found


@pytest.mark.parametrize("name", SETS)
def test_the_published_figures_are_reproduced(paintqc, name):
    source = json.loads(shared_file(f"data/gauge/{name}.json").read_text())
    for case in source["cases"]:
        settings = {k: v for k, v in case["settings"].items() if k not in ("k1", "k2", "k3")}
        options = [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]
        command = "rr" if source["kind"] == "crossed" else "type1"
        done = paintqc("gauge", command, shared_file(f"data/gauge/{name}.csv"), "--json", *options)
        ours = as_the_files_name_them(json.loads(done.out))
        for figure, printed in case["published"].items():
            allowed = 10.0 ** Decimal(printed).as_tuple().exponent / 2
            if (name, settings.get("method"), figure) in OFF_BY_ONE:
                allowed *= 3
            elif settings.get("method") == "range":
                # The manual rounds as it goes.
                allowed = case["absolute_tolerance"].get(figure.partition("_")[0], allowed)
            assert ours[figure] == pytest.approx(float(printed), abs=allowed), figure
        assert {k: ours[k] for k in case["recomputed"]} == pytest.approx(case["recomputed"])


@pytest.fixture
def gauge(paintqc, tmp_path):
    def run(rows, *options, command="rr", separator=",", encoding="utf-8"):
        text = "\n".join(separator.join(map(str, row)) for row in rows)
        (tmp_path / "study.csv").write_text(text, encoding)
        return paintqc("gauge", command, "study.csv", *options)

    return run


def test_the_report_states_its_method_and_the_status_follows_the_verdict(gauge):
    good = gauge([HEADER, *ROWS], "--alpha", 0.25)
    assert good.status == 0
    for words in ("GOOD", "ANOVA", "alpha 0.25", "Base: the total variation"):
        assert words in " ".join(good.out.split())
    poor = gauge([HEADER, *ROWS], "--tolerance", 0.2)
    assert (poor.status, "UNACCEPTABLE" in poor.out, "of the tolerance" in poor.out) == (1, 1, 1)


def test_a_spreadsheets_ways_give_the_same_study(gauge, paintqc, tmp_path):
    plain = json.loads(gauge([HEADER, *ROWS], "--json").out)
    german = [(*row[:3], str(row[3]).replace(".", ",")) for row in ROWS]
    headed = [("Studie",), (), ("Teil", "Prüfer", "Messung", "Messwert (mm)"), *german]
    assert json.loads(gauge(headed, "--json", separator=";", encoding="cp1252").out) == plain
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Readings")
    for row in [("value", "Part", "Operator"), *((v, p, a) for p, a, _, v in ROWS)]:
        sheet.append(row)
    book.save(tmp_path / "study.xlsx")
    assert json.loads(paintqc("gauge", "rr", "study.xlsx", "--json").out) == plain


@pytest.mark.parametrize(("cell", "words"), [("#N/A", "#N/A"), ("=A2+1", "never calculated")])
def test_a_workbooks_cell_without_a_value_is_not_passed_over(tmp_path, cell, words):
    book = openpyxl.Workbook()
    for value in ("value", *(10 + n % 7 / 100 for n in range(29)), cell):
        book.active.append([value])
    book.save(tmp_path / "series.xlsx")
    with pytest.raises(BadInput, match=f"A31.*{words}"):
        read_series((tmp_path / "series.xlsx").read_bytes())


def test_a_robots_table_needs_no_appraiser(gauge):
    found = json.loads(
        gauge([("part", "dL"), *(r[::3] for r in ROWS)], "--json", "--column=dl").out
    )
    assert (found["trials"], found["variance"]["appraiser"], found["verdict"]) == (6, 0, "good")
    assert "without appraisers" in found["statement"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS[1:], "unbalanced: each appraiser must read each part equally often"),
        (ROWS[3:], "part 'P1' by 'A' has 0"),
        ([*ROWS, ROWS[0]], "has trial '1' in row 2 too"),
        (ROWS[::3], "too small"),
        (ROWS[:6], "too small"),
        (ROWS[:18], "too small for a good mark"),
        ([(*row[:3], 0.1) for row in ROWS], "all equal"),
        ([(*row[:3], round(row[3]) / 10) for row in ROWS], "all equal"),
        ([(*ROWS[0][:3], 11), *((*r[:3], 10 * round(r[3])) for r in ROWS[1:])], None),
        ([(*ROWS[0][:3], ""), *ROWS[1:]], "row 2: the value is missing"),
        ([(*ROWS[0][:3], "nan"), *ROWS[1:]], "not a number"),
        ([(*ROWS[0][:3], "1,5"), *ROWS[1:]], "more cells than the header"),
        ([(*ROWS[0][:3], '"1,002"'), *ROWS[1:]], "may be thousands"),
        ([("", *ROWS[0][1:]), *ROWS[1:]], "the part is missing"),
        ([], "no readings"),
    ],
)
def test_thin_or_faulty_data_get_a_message_and_no_mark(gauge, rows, words):
    done = gauge([HEADER, *rows], *([] if words else ["--tolerance", 15]))
    assert done.status == 2
    assert (words or "too coarse") in done.out + done.err
    assert "GOOD" not in done.out


def test_a_type_1_study_gives_a_mark_only_on_enough_evidence(gauge):
    rows = [("value",), *((f"5,0{n % 3}",) for n in range(25))]
    known = ("--reference", 5.01, "--tolerance", 1)
    assert "GOOD" in gauge(rows, *known, command="type1").out
    assert gauge(rows, "--reference", 5.1, "--tolerance", 1, command="type1").status == 1
    assert "No verdict" in gauge(rows, "--tolerance", 1, command="type1").out
    few = gauge(rows[:-1], *known, command="type1")
    assert (few.status, "too small" in few.out) == (2, True)
    assert "all equal" in gauge([rows[0], *[(5.01,)] * 50], *known, command="type1").err
    assert "several parts" in gauge([HEADER, *ROWS], *known, command="type1").err
