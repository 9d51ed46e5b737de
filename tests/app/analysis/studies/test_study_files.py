"""A table of pairs is opened as measurement files are."""

import json

import numpy as np
import pytest

from app.analysis.studies.loading import load_file
from app.analysis.studies.schemas import StudyFile
from app.core.errors import BadInput
from formulas import white_point
from tests.support.measurement_files import as_bytes, as_text, as_workbook
from tests.support.plant_files import as_ods

HEADER = ["pair", "L1", "a1", "b1", "L2", "a2", "b2", "dV"]
ROWS = [[f"P{n}", 50, 1, 2, 50 + n / 2, 1, 2.5, 0.25 + n] for n in range(1, 5)]


def load(content, columns=(), encoding=None):
    file = StudyFile.of("t", as_bytes(content)).stating(columns, encoding)
    return load_file(file, white_point("D65", 10))


def answers(dataset):
    (found,) = dataset.answers.values()
    return found.value.tolist()


@pytest.mark.parametrize(
    "content",
    [
        as_ods(S=[HEADER, *ROWS]),
        as_text([HEADER, *ROWS], delimiter=" "),
        as_text([HEADER, *ROWS[:2], HEADER, *ROWS[2:]], delimiter=";").replace(".", ","),
    ],
    ids=["ods", "blanks", "two pages"],
)
def test_it_has_their_formats(content):
    assert answers(load(content)) == [1.25, 2.25, 3.25, 4.25]


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ([*ROWS[3][:-1], "#DIV/0!"], "cell H5 holds the error #DIV/0!"),
        ([*ROWS[3][:-1], "=1+1"], "cell H5 holds a formula that was never calculated"),
        (["#N/A", *ROWS[3][1:]], "cell A5 holds the error #N/A"),
    ],
)
def test_a_cell_without_a_value_is_not_passed_over(last, words):
    with pytest.raises(BadInput, match=words):
        load(as_workbook(S=[HEADER, *ROWS[:3], last]))


def test_a_no_break_space_makes_no_second_observer():
    rows = [[*row, name] for row in ROWS for name in ("Booth 1", "Booth\u00a01")]
    assert load([[*HEADER, "observer"], *rows]).observers == ["Booth 1"]


def test_a_rejection_rate_may_be_shown_in_percent():
    cell = '<table:table-cell office:value-type="percentage" office:value="{}"/>'
    rows = [[*row[:-1], (cell.format(n / 4),)] for n, row in enumerate(ROWS)]
    assert answers(load(as_ods(S=[[*HEADER[:-1], "rejection_rate"], *rows]))) == [
        0,
        0.25,
        0.5,
        0.75,
    ]


def test_angles_under_another_heading_are_not_taken_for_45():
    rows = [[*HEADER, "Winkel"], *([*row, angle] for row in ROWS for angle in (25, 75))]
    with pytest.raises(BadInput, match=r"'Winkel' seems to hold angles.*--column"):
        load(rows)
    assert np.unique(load(rows, ["Winkel=angle"]).angle).tolist() == [25, 75]
    assert load(rows, ["Winkel=ignore"]).notes == []
    with pytest.raises(BadInput, match="'angel' is not a column"):
        load(rows, ["Winkel=angel"])


def test_observers_under_another_heading_are_noted_and_can_be_named(paintqc, tmp_path):
    rows = [[*HEADER, "评价人"], *([*row, name] for row in ROWS for name in "王李")]
    assert "'评价人'. All answers count as one person's" in load(rows).notes[0]
    (tmp_path / "t.csv").write_text(as_text(rows), "gbk")
    options = "--encoding", "gbk", "--column", "评价人=observer", "--formula", "cielab"
    report = json.dumps(
        json.loads(paintqc("study", "t.csv", "--json", *options).out), ensure_ascii=False
    )
    assert ('"王"' in report, '"李"' in report, "not used" in report) == (True, True, False)
