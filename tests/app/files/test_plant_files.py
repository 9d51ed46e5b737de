"""Invented files in layouts from real plants, each with its right result, at the command line."""

import json
from pathlib import Path

import pytest

INPUTS = Path(__file__).parent / "inputs"
LIMITS = "--average", 1.4, "--maximum", 2, "--json"
D65 = "--illuminant", "D65", "--observer", 10


@pytest.fixture
def read(paintqc):
    def run(name, *options):
        finished = paintqc("read", INPUTS / name, "--json", *options)
        assert finished.status == 0, finished.err
        return json.loads(finished.out)["samples"], finished.err

    return run


@pytest.fixture
def check(paintqc):
    def run(name, *options, master="master.csv"):
        finished = paintqc("check", INPUTS / master, INPUTS / name, *LIMITS, *options)
        assert finished.out, finished.err
        answer = json.loads(finished.out)
        return answer.get("results", [answer]), finished.err

    return run


def near(value, within=0.006):
    return pytest.approx(value, abs=within)


def face_lightness(result):
    return next(angle["batch_lab"][0] for angle in result["angles"] if angle["angle"] == 45)


@pytest.mark.parametrize(
    ("master", "batch"),
    [
        ("percent-formatted-cells.xlsx", "percent-formatted-cells-batch.xlsx"),
        ("percent-right-master.csv", "percent-right-batch.csv"),
    ],
)
def test_cells_shown_as_percent_are_not_divided_again(check, read, master, batch):
    (result,), _ = check(batch, master=master)
    figures = result["verdict"], result["average"]["value"], result["maximum"]["value"]
    assert figures == ("fail", near(2.53), near(3.29))
    assert read(master)[0][0]["lab"]["45"][0] == near(50.66)


def test_serial_no_beside_a_zone_is_the_car(check, read):
    results, remarks = check("byk-flat-serial-no-one-fails.csv", *D65)
    assert [(r["part"], r["verdict"], r["average"]["value"]) for r in results] == [
        ("7700123", "fail", near(4.25)),
        ("7700124", "pass", near(0.21)),
    ]
    assert "Serial No was read as the part" in remarks
    assert {s["master"] for s in read("byk-flat-serial-no-one-fails.csv", *D65)[0]} == {"FJORD"}


def test_roll_up_rows_are_passed_over(check):
    results, remarks = check("rollup-rows.csv")
    found = [(r["verdict"], r["average"]["value"]) for r in results]
    assert found == [("fail", near(3.19)), ("fail", near(3.18))]
    assert "Warning: rollup-rows.csv: Passed over summary rows: row 4; row 5; row 6" in remarks


def test_a_group_heading_makes_lab_differences(check):
    (result,), _ = check("difference-group-over-lab.csv")
    assert (result["verdict"], face_lightness(result), result["derived"]) == (
        "pass",
        near(50.6),
        True,
    )


def test_every_label_of_a_title_row_is_used_or_reported(read):
    (sample,), remarks = read("title-rows-with-two-pairs.csv")
    assert (sample["part"], sample["measured_at"]) == ("7700123", "2026-09-14T21:43:00+00:00")
    assert "'Booth: 1'; 'Shift: 1st'" in remarks


def test_a_year_of_two_digits_may_come_first(read):
    (sample,), remarks = read("two-digit-year-first.csv")
    assert "measured_at" not in sample
    assert "--date-order ymd" in remarks
    (sample,), _ = read("two-digit-year-first.csv", "--date-order", "ymd")
    assert sample["measured_at"].startswith("2026-09-14T10:15")


@pytest.mark.parametrize(
    ("name", "causes"),
    [
        ("error-cells-at-minus-15.xlsx", ["F3", "#N/A"]),
        ("percent-and-error-cells.xls", ["C10", "#DIV/0!"]),
        ("cgats-transmittance-or-emission.ti3", ["emitted light"]),
        ("html-table.xls", ["HTML", "save it as .xlsx"]),
        ("spreadsheetml-2003.xls", ["Excel 2003 XML", "save it as .xlsx"]),
        ("formulas-not-calculated.xlsx", ["never calculated", "save it"]),
        ("byk-flat-differences.csv", ["only differences from 'FJORD'", "--against"]),
    ],
)
def test_a_refusal_names_the_true_cause(paintqc, name, causes):
    finished = paintqc("read", INPUTS / name)
    assert finished.status == 2
    assert [cause for cause in causes if cause not in " ".join(finished.err.split())] == []


def test_the_old_excel_format_is_read_as_it_is_shown(read):
    (sample,), remarks = read("percent-and-error-cells.xls", "--skip-broken")
    # L* = 116 Y^(1/3) - 16
    assert (sample["part"], sample["lab"]["45"][0]) == ("0000123", near(116 * 0.19 ** (1 / 3) - 16))
    assert "Passed over a broken reading" in remarks


def test_a_clock_may_tick_within_a_reading(read):
    samples, _ = read("clock-ticks-within-a-reading.csv")
    assert [(len(s["lab"]), s["lab"]["45"][0]) for s in samples] == [(6, 50.5), (6, 50.6)]


@pytest.mark.parametrize(
    "name", ["byk-report-absolute.xlsx", "byk-report-differences.xlsx", "byk-flat-differences.csv"]
)
def test_reports_and_differences(check, read, name):
    results, _ = check(name)
    assert [(r["zone"], r["verdict"], face_lightness(r)) for r in results] == [
        ("Hood", "pass", near(50.5)),
        ("Roof", "pass", near(50.0)),
        ("Door FL", "fail", near(54.3)),
    ]
    for sample in read(name, "--against", INPUTS / "master.csv")[0]:
        assert (sample["master"], sample["illuminant"], sample["observer"]) == ("FJORD", "D65", 10)
        assert sample["measured_at"].startswith("2026-09-14T10:15")
        assert sample.get("job") == ("7700123 K9 FJD" if "report" in name else None)
        assert sample.get("derived", False) == ("differences" in name)


def test_the_vendors_status_is_shown_where_ours_disagrees(paintqc):
    files = INPUTS / "master.csv", INPUTS / "byk-report-absolute.xlsx"
    out = paintqc("check", *files, "--average", 0.25, "--maximum", 2).out
    assert "disagrees with ours for 1 of 3" in out
    assert "Roof: theirs is Pass, ours fail" in out


def test_three_angles(read, check):
    name = "three-angles-25-45-75.csv"
    (sample,), _ = read(name)
    assert list(sample["lab"]) == ["25", "45", "75"]
    assert sample["instrument_class"] == "multiangle-25-45-75"
    assert check(name, master=name)[0][0]["verdict"] == "invalid"
    assert check(name, "--formula", "din6175-2", master=name)[0][0]["verdict"] == "pass"


def test_a_hyphen_before_25_is_no_minus_and_five_angles_are_judged_by_choice(read, check):
    assert list(read("hyphen-angles.csv")[0][0]["lab"]) == ["15", "25", "45", "75", "110"]
    assert check("hyphen-angles.csv")[0][0]["verdict"] == "invalid"
    chosen, _ = check("hyphen-angles.csv", "--judge-angles", "15,25,45,75,110")
    assert chosen[0]["verdict"] == "pass"


@pytest.mark.parametrize("name", ["lab-beside-lch-six-angles.csv", "lch-only.csv"])
def test_lch_gives_the_masters_lab(read, name):
    expected = {angle: near(lab, 0.01) for angle, lab in read("master.csv")[0][0]["lab"].items()}
    assert read(name)[0][0]["lab"] == expected


@pytest.mark.parametrize(
    ("name", "sample_name", "angles", "lab"),
    [
        ("five-angles.mif", "FJORD", 5, near([50.66, -1.18, -3.67])),
        # Against the CIE's white for D65/10°: 94.811, 100, 107.304.
        ("cgats-xyz-only.txt", "1", 1, near([50.33, -1.78, -5.50], 0.01)),
        ("cgats-tab-names-with-spaces.txt", "fjord blue", 1, [50.3, -1.4, -5.6]),
        ("cgats-nm-dec-pairs.txt", "1", 1, near([57.05, -1.29, -4.02])),
    ],
)
def test_further_formats(read, name, sample_name, angles, lab):
    (sample,), _ = read(name)
    assert (sample["name"], len(sample["lab"]), sample["lab"]["45"]) == (sample_name, angles, lab)


def test_a_date_as_ctime_writes_it(read):
    assert read("cgats-ctime-date.txt")[0][0]["measured_at"].startswith("2026-09-14T10:15")


def test_datacolors_lab_settles_the_scale(read):
    assert read("datacolor-lab-headings.csv")[0][0]["lab"]["45"][0] == near(23.7, 0.05)


def test_a_placeholder_row_is_passed_over(read):
    samples, remarks = read("zero-filled-row.csv")
    assert len(samples) == 1
    assert "Warning: zero-filled-row.csv: Passed over rows of zeros: row 3" in remarks
