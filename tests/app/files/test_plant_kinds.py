"""Further files of each kind that plants send: other languages, orders and formats."""

import io
import math
import statistics
from datetime import UTC, datetime

import openpyxl
import pytest

from app.core.errors import BadInput, TooLarge
from app.core.schema import settable_clock
from tests.support.measurement_files import as_text, as_workbook
from tests.support.plant_files import (
    FJORD,
    as_ods,
    differences,
    headings,
    lab,
    lighter_by,
    read,
    report,
)
from tests.support.readings import WAVELENGTHS

ZONES = (("Hood", "Pass", 0.2), ("Roof", "Fail", 4.0))
DELTAS = headings("dL*", "da*", "db*")


def by_angle(name, time, off_by=0.0, angles=FJORD):
    return [[name, time, a, round(FJORD[a][0] + off_by, 4), *FJORD[a][1:]] for a in angles]


def long_table(*readings):
    return [
        ["Name", "Timestamp", "Angle", "L*", "a*", "b*"],
        *(r for rows in readings for r in rows),
    ]


def formatted(rows, number_format, first_column):
    workbook = openpyxl.load_workbook(io.BytesIO(as_workbook(Data=rows)))
    for row in workbook["Data"].iter_rows(min_row=2, min_col=first_column):
        for cell in row:
            cell.number_format = number_format
    workbook.save(buffer := io.BytesIO())
    return buffer.getvalue()


def percent_cell(value):
    return (f'<table:table-cell office:value-type="percentage" office:value="{value}"/>',)


@pytest.mark.parametrize(
    "content",
    [
        formatted([["Name", *WAVELENGTHS], ["A", *[0.19] * 31]], "0.0 %;[Red]-0.0 %", 2),
        formatted([["Name", *WAVELENGTHS], ["A", *[19] * 31]], '0.0"%"', 2),
        formatted([["nm", "A (%)"], *([nm, 0.19] for nm in WAVELENGTHS)], "0%", 2),
        as_workbook(S=[["", "Name", *(f"R{nm} %" for nm in WAVELENGTHS)], ["", "A", *[19] * 31]]),
        as_ods(S=[["Name", *(f"{nm} %" for nm in WAVELENGTHS)], ["A", *[percent_cell(0.19)] * 31]]),
    ],
    ids=["own format", "a literal sign", "down", "no format", "ods"],
)
def test_a_cell_means_what_it_shows(content):
    assert read(content).samples[0].reading.reflectance().tolist() == [[0.19] * 31]


@pytest.mark.parametrize(
    "write", [lambda rows: rows, lambda rows: as_workbook(S=rows), lambda rows: as_ods(S=rows)]
)
@pytest.mark.parametrize("column", [0, 2])
def test_an_error_is_no_label_and_no_empty_cell(write, column):
    row = ["7700123", "Hood", *lab()]
    row[column] = "#REF!"
    with pytest.raises(BadInput, match="holds the error #REF!"):
        read(write([["VIN", "Zone", *headings()], row]))


def test_a_repeated_cell_cannot_fill_the_memory():
    cell = ('<table:table-cell office:value="1" table:number-columns-repeated="99999999"/>',)
    with pytest.raises(TooLarge, match="columns"):
        read(as_ods(S=[[cell]]))


@pytest.mark.parametrize(
    ("name", "function"),
    [
        *(("Mittelwert", statistics.mean), ("Average (n=3)", statistics.mean)),
        *(("Std. Dev.", statistics.stdev), ("Écart type", statistics.pstdev), ("MAX", max)),
        *(("最小值", min), ("Median", statistics.median), ("Total", sum)),
        *(("Mittelwerte", statistics.mean), ("X-bar", statistics.mean)),
    ],
)
def test_a_statistic_is_passed_over_unless_its_numbers_are_its_own(name, function):
    rows = [[f"P{n}", *lab(off_by)] for n, off_by in enumerate((3, -3.5, 1))]
    summary = [round(function(column), 2) for column in list(zip(*rows, strict=True))[1:]]
    file = read([["Name", *headings()], *rows, [name, *summary]])
    assert (lighter_by(file), file.warnings) == ([3, -3.5, 1], ["Passed over summary rows: row 5"])
    assert lighter_by(read([["Name", *headings()], *rows, [name, *lab(7)]])) == [3, -3.5, 1, 7]


@pytest.mark.parametrize("mark", ["[All]", "All", "Mean"])
def test_a_summary_may_be_marked_behind_its_values(mark):
    file = read([[*headings(), "Plant"], [*lab(3), "North"], [*lab(-3), "South"], [*lab(), mark]])
    assert (lighter_by(file), file.warnings) == ([3, -3], ["Passed over summary rows: row 4"])


def test_a_mean_is_known_by_its_numbers_under_any_name_or_none():
    def car(vin, last_zone, off_by=0.5):
        return [[vin, "Hood", *lab(4)], [vin, "Roof", *lab(-3)], [vin, last_zone, *lab(off_by)]]

    file = read([["VIN", "Zone", *headings()], *car(1, ""), *car(2, "Vidurkis"), *car(3, "", 0.7)])
    assert lighter_by(file) == [4, -3, 4, -3, 0.5, 4, -3, 0.7]
    assert file.warnings == [
        "Passed over summary rows: row 4",
        "A reading is the mean of those above it, and may be a summary: row 7",
    ]


def test_a_nameless_mean_may_end_a_table_of_many_cars():
    rows = [["1", *lab(4)], ["2", *lab(-3)], ["", *lab(0.5)]]
    file = read([["VIN", *headings()], *rows])
    assert (lighter_by(file), file.warnings) == ([4, -3], ["Passed over summary rows: row 4"])


def test_the_last_of_a_panels_repeats_is_no_mean():
    file = read([["Name", *headings()], ["A", *lab(0.05)], ["A", *lab(-0.05)], ["", *lab()]])
    assert (lighter_by(file), file.warnings) == ([0.05, -0.05, 0], [])


@pytest.mark.parametrize("label", ["VIN", "Serial No", "Lot"])
@pytest.mark.parametrize(
    ("write", "number"),
    [(as_text, "1.23457E+16"), (as_text, "1,23457E+16"), (None, 12345678901234567)],
)
def test_a_long_number_that_a_spreadsheet_rounded_names_nothing(label, write, number):
    rows = [[label, "Zone", *headings()], [number, "Hood", *lab()]]
    with pytest.raises(BadInput, match="a spreadsheet has rounded"):
        read(write(rows) if write else as_workbook(S=rows))


def test_a_title_that_a_row_contradicts_is_reported():
    rows = [["77", "Hood", *lab()], ["", "Roof", *lab()], ["78", "Door", *lab()]]
    file = read([["VIN:", "77"], ["VIN", "Zone", *headings()], *rows])
    assert [sample.part for sample in file.samples] == ["77", "77", "78"]
    assert file.warnings == ["A row's own part was used, and not the title's '77': row 5"]


def test_an_angle_that_is_headed_and_empty_is_reported():
    file = read([["Name", *headings()], ["A", "", "", "", *lab()[3:]]])
    assert file.warnings == ["The columns for -15° are empty: row 2"]


def test_summaries_of_each_car_and_of_rows_per_angle():
    rows = [
        *(["1", "Hood", *lab(3)], ["1", "Roof", *lab(-3)], ["1", "Mean", *lab(0)]),
        *(["2", "Mean", *lab(1.5)], ["2", "Hood", *lab(1)], ["2", "Roof", *lab(2)]),
        *(["(Alle)", "Hood", *lab(2)], ["[All values]", "[All values]"]),
    ]
    assert lighter_by(read([["VIN", "Zone", *headings()], *rows])) == [3, -3, 1, 2]
    table = long_table(by_angle("A", "", 3), by_angle("B", "", -3), by_angle("Avg", ""))
    assert lighter_by(read(table)) == [3, -3]


@pytest.mark.parametrize(
    "titles",
    [
        [["VIN:", "7700123", "Shift:", "B", "Date:", "14.09.2026"], ["Time:", "21:43"]],
        [["Uhrzeit: 21:43", "Shift: B", "Fahrgestellnummer: 7700123"], ["Datum", "14.09.2026"]],
        [["VIN: 7700123  Shift: B; Date: 2026-09-14 Time: 21:43"]],
        [["Date", "Time", "Shift", "VIN"], ["2026-09-14", "21:43", "B", "7700123"]],
        [["Vehicle-ID", "7700123", "", "Timestamp", "2026-09-14 21:43", "Shift:", "B"]],
        [["Lot:", "", "Serial No:", "7700123", "Time:", "2026-09-14 21:43", "Shift:", "B"]],
    ],
)
def test_title_rows(titles):
    file = read([*titles, ["Zone", *headings()], ["Hood", *lab()]])
    (sample,) = file.samples
    assert (sample.part, sample.batch) == ("7700123", None)
    assert sample.measured_at == datetime(2026, 9, 14, 21, 43, tzinfo=UTC)
    assert "'Shift: B'" in file.notes[-1]


def test_a_label_below_the_last_row_is_reported():
    file = read([["Zone", *headings()], ["Hood", *lab()], ["VIN:", "77"]])
    assert "not used: 'VIN: 77'" in file.notes[-1]


def test_titles_between_the_rows_hold_for_those_below():
    header = ["Zone", *headings()]
    cars = [[["VIN:", vin, "Time:", "2026-09-14 10:15"], header, ["Hood", *lab()]] for vin in "12"]
    assert [sample.part for sample in read(cars[0] + cars[1]).samples] == ["1", "2"]


@pytest.mark.parametrize(
    ("labels", "options", "part", "serial"),
    [
        (["Seriennummer", "Messzone"], {}, "0", None),
        (["Color", "Serial Number"], {}, "1", None),
        (["Serial No", "VIN", "Zone"], {}, "1", "0"),
        (["Instrument", "Serial No", "Zone"], {}, None, "1"),
        (["Zone", "Serial No", "Instrument serial"], {}, "1", "2"),
        (["Name", "Serial No"], {}, None, "1"),
        (["Zone", "Serial No"], {"columns": {"Serial No": "serial"}}, None, "1"),
    ],
)
def test_what_a_serial_no_is_comes_from_the_other_columns(labels, options, part, serial):
    file = read([[*labels, *headings()], [*range(len(labels)), *lab()]], **options)
    (sample,) = file.samples
    instrument = sample.reading.instrument
    assert (sample.part, instrument and instrument.serial) == (part, serial)
    assert options or "Serial No was read as" in "".join(file.warnings + file.notes)


@pytest.mark.parametrize("absolute", [True, False])
@pytest.mark.parametrize(
    "write", [as_workbook, as_ods, lambda **cars: as_text([*cars["A"], *cars["B"]], delimiter=";")]
)
def test_a_report_for_each_car(write, absolute):
    cars = {n: report(f"{n}-1 K9 x", ZONES, absolute=absolute) for n in "AB"}
    file = read(write(**cars), job_pattern="{part} {model} *")
    assert (lighter_by(file), file.warnings) == ([0.2, 4, 0.2, 4], [])
    assert [(s.part, s.zone, s.master, s.reading.vendor_status) for s in file.samples] == [
        (f"{n}-1", zone, "FJORD", status) for n in "AB" for zone, status, _ in ZONES
    ]


def test_a_reports_other_sections_are_no_readings():
    rows = report(zones=ZONES, absolute=False)
    rows += [["Trunk"], ["Panel Match"], ["Hood/Roof", "Pass", *differences(0.1)]]
    file = read(as_workbook(Car=rows))
    assert lighter_by(file) == [0.2, 4]
    assert "'Trunk'" in file.warnings[0]
    assert "Passed over the section 'Panel Match'" in file.warnings[1]


def test_a_reports_time_may_be_a_spreadsheets_count_of_days():
    rows = report()
    rows[0][4] = rows[0][8] = 46279.5
    assert read(rows).samples[0].measured_at == datetime(2026, 9, 14, 12, tzinfo=UTC)


def test_rows_of_limits_are_told_from_labels_that_sound_like_them():
    rows = [["VIN", "Tolerance Group", "Zone", *headings()], ["", "", "Upper limit", *lab(2)]]
    file = read([*rows, ["1", "Low tolerance", "LSL", *lab(1)]])
    assert (lighter_by(file), file.warnings) == ([1], ["Passed over rows of limits: row 2"])


def test_a_report_in_german():
    rows = report(zones=ZONES)
    rows[2][0], rows[3][0], rows[4][0], rows[5][0] = "Fehler hoch", "Warnung hoch", "Warnung", "Rot"
    rows[6][:2], rows[7] = ["Messzone", "Bewertung"], ["Vergleich zum Standard"]
    assert lighter_by(read(as_workbook(Wagen=rows))) == [0.2, 4]


def test_a_job_text_that_does_not_fit_its_pattern_is_refused():
    assert read(report("7700123K9"), job_pattern="{part:7}{model}").samples[0].part == "7700123"
    with pytest.raises(BadInput, match="'7700123K9' does not fit"):
        read(report("7700123K9"), job_pattern="{part} {model} {colour}")


@pytest.mark.parametrize(
    "rows",
    [
        [headings("ΔL*", "Δa*", "Δb*"), differences(-0.5)],
        [headings("DL", "Da", "Db", form="{angle}° {quantity}"), differences(-0.5)],
        [[*headings("Std L*", "Std a*", "Std b*"), *DELTAS], [*lab(9), *differences(-0.5)]],
        [["Abweichung zum Standard"], headings(), differences(-0.5)],
        [["", "Difference"], headings(), differences(-0.5)],
        [["Mode:", "Difference"], headings(), differences(-0.5)],
        [["Absolute", *[""] * 17, "Delta"], headings() * 2, [*lab(-0.5), *differences(9)]],
        [["Standard", *[""] * 17, "Sample"], headings() * 2, [*lab(9), *lab(-0.5)]],
        [["Colour difference"], headings(), lab(-0.5)],
        [
            ["Difference"],
            [c for a in FJORD for c in (f"{a}°", "", "")],
            ["L*", "a*", "b*"] * 6,
            differences(-0.5),
        ],
    ],
)
def test_differences_are_told_from_colours(rows):
    assert lighter_by(read(rows)) == [-0.5]


@pytest.mark.parametrize("hue", ["dH*", "dh°"])
def test_differences_in_chroma_and_hue(hue):
    cells = []
    for _, a, b in FJORD.values():
        before, after = complex(a, b), complex(a + 1, b - 0.5)
        turn = math.atan2(after.imag, after.real) - math.atan2(b, a)
        distance = math.copysign(math.sqrt(1.25 - (abs(after) - abs(before)) ** 2), turn)
        cells += [0, abs(after) - abs(before), distance if hue == "dH*" else math.degrees(turn)]
    (sample,) = read([headings("dL*", "dC*", hue), cells]).samples
    assert sample.reading.lab["45"] == pytest.approx((50.3, -0.4, -6.1))
    with pytest.raises(BadInput, match="hue distance or a hue angle"):
        read([headings("dL", "dC", "dh"), cells])


@pytest.mark.parametrize(
    "rows",
    [
        report(standard="LAVA", absolute=False),
        [["Difference to standard:", "LAVA"], headings(), differences()],
        [["Color", *DELTAS], ["LAVA", *differences()]],
    ],
)
def test_differences_from_another_standard_need_the_users_word(rows):
    with pytest.raises(BadInput, match="standard 'LAVA', but the master is 'FJORD'"):
        read(rows)
    assert read(rows, standards={"lava": "FJORD"}).samples[0].master == "FJORD"


def test_differences_under_other_conditions_are_refused():
    with pytest.raises(BadInput, match="cannot be converted to A/10"):
        read([["Illuminant:", "A/10"], DELTAS, differences()])


def test_a_sheet_of_differences_beside_one_of_lab_adds_nothing():
    sheets = {
        "D": [["Name", *DELTAS], ["A", *differences(9)]],
        "L": [["Name", *headings()], ["A", *lab(1)]],
    }
    assert lighter_by(read(as_workbook(**sheets))) == [1]


@pytest.mark.parametrize(
    "rows",
    [
        [headings(), ["", "", "", "", "", "", *lab()[6:]]],
        long_table(by_angle("A", ""), by_angle("B", "", angles=["25", "45", "75"])),
        long_table(by_angle("A", "", angles=["-15", "15", "25", "45"])),
        long_table(by_angle("A", "", angles=["15", "25", "45"])),
    ],
)
def test_lost_angles_do_not_make_an_instrument_of_fewer(rows):
    with pytest.raises(BadInput, match="angles are missing"):
        read(rows)


@pytest.mark.parametrize("ticks_after", range(1, 6))
@pytest.mark.parametrize(
    "times", [("10:15:59", "10:16:00", "10:16:01"), ("10:15", "10:16", "10:16")]
)
def test_a_clock_may_tick_anywhere_and_the_next_reading_follow_at_once(ticks_after, times):
    before, after, second = (f"14.09.2026 {clock}" for clock in times)
    first = by_angle("A", before, 1)[:ticks_after] + by_angle("A", after, 1)[ticks_after:]
    file = read(long_table(first, by_angle("A", second, 2), by_angle("A", "14.09.2026 12:00", 3)))
    assert [{round(s.reading.lab[a][0] - FJORD[a][0]) for a in FJORD} for s in file.samples] == [
        {1},
        {2},
        {3},
    ]


def test_broken_readings_are_all_listed_and_passed_over_only_by_choice():
    rows = long_table(*(by_angle("A", f"2026-09-14 {10 + n}:00", n) for n in range(8)))
    rows[7][3], rows[20][3], rows[25][2] = "x", -5, "sideways"
    del rows[40]
    with pytest.raises(BadInput, match=r"(?s)row 8,.*row 26,.*--skip-broken.*other 4") as refusal:
        read(rows)
    assert "greater than 0" in str(refusal.value)
    assert "angles are missing: 45°" in str(refusal.value)
    file = read(rows, skip_broken=True)
    assert lighter_by(file) == [0, 2, 5, 7]
    assert len(file.warnings) >= 4


@pytest.mark.parametrize(
    ("written", "day"),
    [
        *(("26-09-14", None), ("26.09.14", None), ("26/09/27", None), ("14/09/26", 14)),
        *(("9/14/26", 14), ("27.09.26", 27), ("2026年9月14日", 14), ("14 sept. 2026", 14)),
        *(("Mon Sep 14 02:00:00 CEST 2026", 14), ("September 14, 2026  Time: 0:00", 14)),
    ],
)
def test_a_date_is_asked_about_where_its_year_may_well_be_first(written, day):
    with settable_clock() as set_clock:
        set_clock(datetime(2026, 10, 1, tzinfo=UTC))
        (sample,) = read([["Date", *headings()], [written, *lab()]]).samples
    assert sample.measured_at == (day and datetime(2026, 9, day, tzinfo=UTC))


def test_two_hyphens_are_a_minus():
    (sample,) = read([headings(form="{quantity}-{angle}"), lab()]).samples
    assert sample.reading.lab == {angle: tuple(values) for angle, values in FJORD.items()}


def test_xyz_near_one_needs_its_scale():
    rows = [["Name", "X", "Y", "Z"], ["A", 0.174, 0.187, 0.231]]
    with pytest.raises(BadInput, match="--scale"):
        read(rows)
    assert read(rows, scale="factor").samples[0].reading.lab["45"][0] == pytest.approx(
        50.33, abs=0.01
    )


def test_spectra_divided_twice_get_a_warning():
    rows = [["Angle", *(f"{nm} %" for nm in WAVELENGTHS)], *([a, *[0.19] * 31] for a in FJORD)]
    assert "divided by 100 twice" in read(rows).warnings[0]


def test_a_mifs_samples_belong_to_its_standard():
    curves = "".join(f"ANGL={angle} {' 1.9e+001' * 31}\n" for angle in ("In", "Ex"))
    text = f"[FILE INFO]\n[STANDARD]\nNAME=FJORD\n[MEASUREMENT]\n{curves}"
    samples = read(f"{text}[SAMPLE]\nNAME=P 1\n[MEASUREMENT]\n{curves}").samples
    assert [
        (s.name, s.is_master, s.standard, s.reading.instrument_class) for s in samples[1:3]
    ] == [
        ("FJORD", True, None, "sphere-sce"),
        ("P 1", False, "FJORD", "sphere-sci"),
    ]


def test_cgats_pairs_in_percent():
    names, values = "SPECTRAL_NM SPECTRAL_PCT " * 31, " ".join(f"{nm} 5" for nm in WAVELENGTHS)
    text = f"BEGIN_DATA_FORMAT\n{names}\nEND_DATA_FORMAT\nBEGIN_DATA\n{values}\nEND_DATA\n"
    assert read(text).samples[0].reading.reflectance().tolist() == [[0.05] * 31]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ([["Mode", *WAVELENGTHS], ["Transmittance", *[50] * 31]], "transmitted light"),
        ([["Checkzone", "du", "Wa", "Wb", "LW", "SW"], ["Hood", 1, 2, 3, 4, 5]], "wave-scan"),
        ([["Checkzone", "dE 15", "dE 45"], ["Hood", 1, 2]], "total differences"),
        ("<!DOCTYPE html><table></table>".encode("utf-16"), "web page"),
        ([["nm", "%T"], *([nm, 50] for nm in WAVELENGTHS)], "transmitted light"),
        (b"\x1f\x8b\x08", "unpack it"),
        ([["Name", *headings()], ["A", *[0] * 18]], "greater than 0"),
    ],
)
def test_what_stays_unread_has_its_cause(content, cause):
    with pytest.raises(BadInput, match=cause):
        read(content)
