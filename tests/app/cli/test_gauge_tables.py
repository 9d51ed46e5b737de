"""One study in the layouts that people keep it in. No column is dropped in silence."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support.measurement_files import as_bytes, as_text, as_workbook
from tests.support.plant_files import as_ods

INPUTS = Path(__file__).parent / "inputs"
TYPE_1 = ("--reference", 60, "--tolerance", 2)


def rows_of(name):
    return list(csv.reader((INPUTS / f"gauge-{name}.csv").read_text().splitlines()))


HEADER, *CONTROL = rows_of("control")


@pytest.fixture
def gauge(paintqc, tmp_path):
    def run(content, *options, command="rr"):
        (tmp_path / "study.dat").write_bytes(as_bytes(content))
        known = TYPE_1 if command == "type1" else ("--tolerance", 3.2)
        return paintqc("gauge", command, "study.dat", "--json", *known, *options)

    return run


def notes_of_the_control(done):
    report = json.loads(done.out)
    assert (done.status, report["verdict"]) == (1, "unacceptable")
    assert (report["parts"], report["appraisers"], report["trials"]) == (6, 2, 3)
    assert report["percent_tolerance"] == pytest.approx(32.73, abs=0.005)
    return " ".join(report["notes"])


def first_way_out(done):
    assert (done.status, done.out) == (2, "")
    return shlex.split(re.search(r'--\w+ "[^"]+"', done.err)[0])


def with_column(heading, cell):
    return [[*HEADER, heading], *([*row, cell(n)] for n, row in enumerate(CONTROL))]


@pytest.mark.parametrize("name", ["control", "appraiser-unknown", "serial", "wide"])
def test_other_headings_and_layouts_give_the_same_study(gauge, name):
    assert "not used" not in notes_of_the_control(gauge(rows_of(name)))


def test_a_spanish_worksheets_run_order_is_noted(gauge):
    assert "not used: 'OrdenCorrida'" in notes_of_the_control(gauge(rows_of("spanish-worksheet")))


@pytest.mark.parametrize(
    ("rows", "column"),
    [
        (rows_of("two-angles"), "Angle"),
        (rows_of("measurement-counts"), "Measurement"),
        (re.sub(r",(\d),", r",\1.0,", as_text(rows_of("measurement-counts"))), "Measurement"),
        ([["Part", "Who", "Value"], *CONTROL], "Who"),
        ([["Part", "Who", "Value"], *([p, ord(a) - 64, v] for p, a, v in CONTROL)], "Who"),
        ([["Part", "", "Value"], *CONTROL], "column 2"),
        ([["Part", "Operator", "Seen from", "Value"], *rows_of("two-angles")[1:]], "Seen from"),
        (with_column("Result", lambda n: n / 7), "Result"),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_a_column_that_could_change_the_answer_is_refused_with_its_cure(gauge, rows, column):
    refused = gauge(rows)
    assert repr(column) in refused.err
    notes_of_the_control(gauge(rows, *first_way_out(refused)))


def test_each_angle_is_a_study_of_its_own(gauge):
    rows = rows_of("two-angles")
    assert "'75' under 'Angle'" in notes_of_the_control(gauge(rows, "--only", "Angle=75"))
    assert "but '45'; '75'" in gauge(rows, "--only", "Angle=15").err
    assert json.loads(gauge(rows, "--column", "Angle=ignore").out)["trials"] == 6


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Temperature", lambda n: 21 + n % 3 / 10),
        ("Date", lambda n: f"2026-03-1{n % 3}"),
        ("Pass no", lambda n: n % 3 + 1),
        ("Paint", lambda n: f"P{n // 12}"),
        ("Result", lambda n: "OK" if n % 4 else "NOK"),
        ("Comment", lambda n: "wiped" * (n == 4)),
    ],
)
def test_a_harmless_column_is_noted(gauge, heading, cell):
    assert repr(heading) in notes_of_the_control(gauge(with_column(heading, cell)))


def test_a_missing_column_is_named_with_its_option(gauge):
    rows = [["Tür", "Operator", "Value"], *CONTROL]
    assert re.search("no column for the part.*'Tür'.*--column HEADING=part", gauge(rows).err)
    assert "no column 'tor'" in gauge(rows, "--column", "Tor=part").err
    notes_of_the_control(gauge(rows, "--column", "Tür=part"))


def test_columns_side_by_side_are_trials_only_where_that_is_plain(gauge):
    header, *wide = rows_of("wide")
    assert "cannot be the trials" in gauge([header, *wide, *wide]).err
    angles = [[*header[:2], "Value 25", "Value 45", "Value 75"], *wide]
    assert "no column for the value" in gauge(angles).err
    named = [[*header[:2], "X", "Y", "Z"], *wide, ["", "Mean", 61.2, 61.2, 61.2]]
    done = gauge(named, *(f"--column={name}=value" for name in "XYZ"))
    assert "Summary rows not used: 14" in notes_of_the_control(done)


@pytest.mark.parametrize(
    "content",
    [
        as_ods(Study=[HEADER, *CONTROL], Remarks=[["Done"]]),
        as_workbook(Study=[HEADER, *CONTROL]),
        as_text([HEADER, *CONTROL], delimiter=" "),
        [HEADER, ["-", "", "[L*]"], *CONTROL],
        "sep=;\n" + as_text([HEADER, *CONTROL], delimiter=";").replace(".", ","),
        as_text([HEADER, *CONTROL[:9], HEADER, *CONTROL[9:]], delimiter="\t").encode("utf-16"),
    ],
    ids=["ods", "xlsx", "blanks", "units", "decimal commas", "two pages in utf-16"],
)
def test_a_study_has_the_formats_of_measurements(gauge, content):
    notes_of_the_control(gauge(content))


def test_a_study_has_the_care_of_measurements(gauge):
    chinese = as_text([["零件", "操作员", "测量值"], *CONTROL]).encode("gbk")
    notes_of_the_control(gauge(chinese, "--encoding", "gbk"))
    assert "web page" in gauge("<table><tr><td>Part</td></tr></table>").err
    lost = [HEADER, *(["#REF!" if part == "6" else part, *rest] for part, *rest in CONTROL)]
    assert "row 32, column 'Part': the cell holds the error #REF!" in gauge(lost).err


def test_a_type_1_studys_rows_may_be_numbered(gauge):
    header, *rows = rows_of("type1-numbered")
    for closing in ([], [["Mean", 60.0], ["Max", 60.04]]):
        report = json.loads(gauge([header, *rows, *closing], command="type1").out)
        assert (report["count"], "Columns not used: 'Sample'" in report["notes"]) == (25, True)
    assert '--column "Part=ignore"' in gauge([["Part", "Value"], *rows], command="type1").err


def test_a_type_1_study_does_not_mix_angles_or_appraisers(gauge):
    one_part = [row for row in rows_of("two-angles") if row[0] in ("Part", "1")]
    assert "'Operator'" in gauge(one_part, command="type1").err
    assert "'Angle'" in gauge(one_part, "--only", "Operator=A", command="type1").err


@pytest.mark.parametrize("heading", ["Tolerance", "Toleranz (mm)", "USL", "Upper tol.", "公差"])
def test_a_tables_tolerance_is_not_passed_over_for_the_total_variation(gauge, paintqc, heading):
    notes_of_the_control(gauge(with_column(heading, lambda _: "±1.6")))
    done = paintqc("gauge", "rr", "study.dat")
    assert "Give --tolerance" in done.err
    assert "of the total variation" in paintqc("gauge", "rr", "study.dat", *first_way_out(done)).out


def test_a_misspelt_last_trial_is_not_left_out(gauge):
    header, *rows = rows_of("wide")
    table = [[*header[:-1], "Trail 3"], *rows]
    assert json.loads(gauge(table, *first_way_out(gauge(table))).out)["trials"] == 2


@pytest.mark.parametrize("heading", ["value", "part"])
def test_no_option_is_offered_that_cannot_tell_two_columns_apart(gauge, heading):
    done = gauge(with_column(heading, lambda n: f"{n}.5"))
    assert done.status == 2
    assert "Rename" in done.err
    assert "--column" not in done.err
