"""Files as people and spreadsheets save them: the clean file's result, or a reason."""

import json
import unicodedata
from datetime import UTC, datetime

import pytest

from app.core.errors import BadInput
from tests.support.measurement_files import (
    LAB_HEADINGS,
    as_text,
    as_workbook,
    grey_table,
    read,
    spectral_table,
)
from tests.support.readings import ANGLES, WAVELENGTHS, flat_spectra, grey

ROWS = spectral_table(["Stoßfänger", "B"])
CLEAN = as_text(ROWS)


def result(content, **options):
    return [(s.name, s.measured_at, s.reading) for s in read(content, **options).samples]


UNTIDY = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": as_text(ROWS, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without its mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ä".encode(), b"\xe4", 1),
    "a NUL after one name": CLEAN.replace("\nB,", "\nB\0,", 1),
    "separate accents in one row": CLEAN.replace("ä", "a\u0308", 1),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": as_text([[str(c).replace(".", ",") for c in row] for row in ROWS]),
    "separator hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles and empty rows": "Report, of today\n\n,,\n" + CLEAN.replace("\n", "\n \n") + ",,,\n",
    "padding": CLEAN.replace(",", "  , "),
    "capitals": CLEAN.replace("Name", "NAME").replace("Geometry", "geometry").replace("as", "AS"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "a repeated header": as_text([*ROWS[:7], ROWS[0], *ROWS[7:]]),
    "a row of units": as_text([ROWS[0], ["", "", "", *["%"] * 31], *ROWS[1:]]),
    "a row of totals": as_text([*ROWS, ["Total", "", "", *[999] * 31]]),
    "percent signs": as_text([ROWS[0], *([*r[:3], *(f"{v}%" for v in r[3:])] for r in ROWS[1:])]),
    "unmeasured bands": as_text([[*ROWS[0], 710], *([*row, "------"] for row in ROWS[1:])]),
    "wavelengths with exponents": CLEAN.replace(",400,410,", ",4.00E+02,4.1e2,"),
    "an unknown heading over the geometries": CLEAN.replace("Geometry", "Géométrie"),
    "a code fence": f"```csv\n{CLEAN}```\n",
    "a workbook": as_workbook(Notes=[["Nothing here"]], Data=ROWS),
}


@pytest.mark.parametrize("change", UNTIDY)
def test_the_same_result_as_the_clean_file(change):
    assert result(UNTIDY[change]) == result(CLEAN)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Серебро", "cp1251"), ("银色金属漆", "gbk"), ("红", "gbk"), ("シルバー表", "cp932")],
)
def test_another_code_page_must_be_named(name, encoding):
    data = as_text(spectral_table([name])).encode(encoding)
    with pytest.raises(BadInput, match=r"row 2: .*--encoding"):
        read(data)
    assert read(data, encoding=encoding).samples[0].name == name


@pytest.mark.parametrize(
    "written",
    [
        *("2026-04-13T14:30:00", "2026/04/13 14:30", "13/04/2026 14:30", "4/13/2026 2:30 PM"),
        *("13.04.26 14:30:00", "13 Apr 2026 14:30", "Monday, April 13, 2026 2:30 pm"),
        *("46125.6041666667", "2026-04-13T12:30:00Z", "2026-04-13 08:30 -04:00", "1776083400"),
    ],
)
def test_date_spellings(written):
    (sample,) = read(spectral_table("A", written), time_zone="Europe/Berlin").samples
    assert sample.measured_at == datetime(2026, 4, 13, 12, 30, tzinfo=UTC)


def test_day_and_month_are_never_guessed():
    rows = spectral_table("A", "03/04/2026")
    file = read(rows)
    assert file.samples[0].measured_at is None
    assert "'03/04/2026' could be day or month first" in file.warnings[0]
    assert read(rows, date_order="mdy").samples[0].measured_at.month == 3
    settled = read(rows + spectral_table("B", "13/04/2026")[1:])
    assert [sample.measured_at.month for sample in settled.samples] == [4, 4]


def test_date_and_time_in_two_columns_and_the_hour_that_comes_twice():
    rows = grey_table(["A", "25.10.2026", "02:30", 50], labels=["Name", "Date", "Time"])
    file = read(rows, time_zone="Europe/Berlin")
    assert file.samples[0].measured_at == datetime(2026, 10, 25, 0, 30, tzinfo=UTC)
    assert "clock change" in file.warnings[0]


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "1e999", "n/a", "#DIV/0!", "1_0", "1.234,5"])
def test_a_bad_value_is_named_by_file_row_and_column(cell):
    rows = spectral_table()
    rows[3][5] = cell
    with pytest.raises(BadInput, match=r"^panel\.dat: row 4, column '420': "):
        read(rows)


@pytest.mark.parametrize(
    ("column", "heading"),
    [(3, ""), (3, "ca. 400"), (3, "4OO"), (9, "46O"), (9, "450"), (33, "#REF!")],
)
def test_a_damaged_wavelength_heading_never_shortens_the_spectrum(column, heading):
    rows = spectral_table()
    rows[0][column] = heading
    with pytest.raises(BadInput, match="row 1: "):
        read(rows)


@pytest.mark.parametrize(
    ("last_row", "cause"),
    [
        ([*ROWS[-1], 5], "row 13: it has 35 cells under 34"),
        (ROWS[-1][:-3], "row 13: it has only 31 cells"),
        (ROWS[-1][:3] + [""] * 31, "row 13: it has no spectrum"),
        (["B", ROWS[-1][1], "sideways", *ROWS[-1][3:]], "row 13, column 'Geometry': 'sideways'"),
        ([], "angles are missing: 110°"),
    ],
)
def test_no_row_is_dropped_silently(last_row, cause):
    with pytest.raises(BadInput, match=cause):
        read([*ROWS[:-1], last_row])


def flat(value, lab=()):
    header = ["Angle", *LAB_HEADINGS[: len(lab)], *WAVELENGTHS]
    return [header, *([angle, *lab, *[value] * 31] for angle in ANGLES)]


def test_an_open_scale_is_refused_with_both_lightnesses():
    # L* = 116 Y^(1/3) - 16, and 903.3 Y near black.
    with pytest.raises(BadInput, match=r"76\.1 with --scale factor or 4\.5 with --scale percent"):
        read(flat(0.5))


@pytest.mark.parametrize(
    ("rows", "options", "scale"),
    [
        (flat(5), {"scale": "percent"}, "percent"),
        (flat(0.5, [76.07, 0, 0]), {}, "factor"),
        (flat(0.5, [4.52, 0, 0]), {}, "percent"),
        (flat(4.9, [181.0, 0, 0]), {}, "factor"),
        (flat(11), {}, "percent"),
    ],
)
def test_where_the_scale_comes_from(rows, options, scale):
    file = read(rows, **options)
    assert (file.samples[0].reading.scale, file.warnings) == (scale, [])


def test_neither_one_wild_value_nor_a_wrong_flag_sets_the_scale():
    rows = flat(0.5)
    rows[1][1] = 500
    with pytest.raises(BadInput, match="--scale"):
        read(rows)
    with pytest.raises(BadInput, match="own Lab shows the scale factor"):
        read(flat(0.5, [76.07, 0, 0]), scale="percent")


def test_spectra_that_disagree_with_the_files_lab_give_a_warning():
    rows = flat(0.5, [76.07, 0, 0])
    rows[3][2] = 2
    assert "row 2 at 25° by 2.00" in read(rows).warnings[0]


def test_lab_needs_its_conditions():
    header, *rows = grey_table(["A", 50])
    bare = [[*header[:2], "L*", "a*", "b*"], *rows]
    with pytest.raises(BadInput, match="give --illuminant and --observer"):
        read(bare)
    assert read([["ILLUMINANT/OBSERVER:", "A/2"], *bare]).samples[0].reading.illuminant == "A"
    overruled = read([header, *rows], illuminant="A")
    assert overruled.samples[0].reading.illuminant == "D65"
    assert "cannot be converted" in overruled.warnings[0]


def test_a_mark_on_any_row_holds_for_the_reading():
    rows = grey_table(["A", "no", "", 50], labels=["Name", "Simulated", "Faults"])
    rows[4][1:3] = "TRUE", "Tilted"
    reading = read(rows).samples[0].reading
    assert (reading.simulated, reading.faults) == (True, ["Tilted"])


def test_an_instrument_class_in_any_case_or_width():
    document = json.dumps(grey(instrument_class=" ＣＳ2000 "))
    assert read(document).samples[0].reading.instrument_class == "cs2000"


def test_control_characters_in_a_name_do_not_reach_a_terminal():
    assert read(grey_table(["\x1b[31mA\tB\0", 50])).samples[0].name == "[31mA B"


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (grey(at={"25": [None, 0, 0]}), "lab at '25', value 1"),
        (grey(at={"25": [float("nan"), 0, 0]}), "lab at '25', value 1"),
        (grey(at={"25": [True, 0, 0]}), "lab at '25', value 1"),
        (grey(at={"45as25": [50, 0, 0]}), "given twice"),
        (flat_spectra(at={"25": [50] * 30}), "30 values at 25° for 31"),
        (flat_spectra(scale="per mille"), "scale"),
        (flat_spectra(illuminant="\ud800"), "surrogate"),
        ([], "no readings"),
    ],
)
def test_faulty_json(document, cause):
    with pytest.raises(BadInput, match=cause):
        read(json.dumps(document))
