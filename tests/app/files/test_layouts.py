"""The same readings in every layout and spelling."""

import base64
import json
import struct
from datetime import datetime

import pytest

from app.core.errors import BadInput
from tests.support.measurement_files import (
    LAB_HEADINGS,
    as_workbook,
    grey_table,
    read,
    spectra,
    spectral_table,
    spectrum,
)
from tests.support.readings import ANGLES, WAVELENGTHS, grey

BOTH = [("A", spectra(0)), ("B", spectra(1))]
LAB = {angle: (100.0 - n, n + 0.5, -n - 0.25) for n, angle in enumerate(ANGLES)}
CURVES = [(name, angle, values) for name, by_angle in BOTH for angle, values in by_angle.items()]


def colours(content, **options):
    return [(s.name, s.reading.spectra or s.reading.lab) for s in read(content, **options).samples]


@pytest.mark.parametrize(
    ("minus", "plus"),
    [
        ("45as-15", "45as{:<3}"),
        ("r45as-15", "r45as{}"),
        ("45asMinus15", "45AS{}"),
        ("Geometry45asMinus15", "Geometry45as{}"),
        ("r45as_15", "r45as{}"),
        ("-15", "{}"),
        ("−15°", "+{}°"),
        ("15M", "{}.0"),
        ("-15as", "{}as"),
    ],
)
def test_angle_spellings(minus, plus):
    header, *rows = spectral_table()
    for row, angle in zip(rows, ANGLES * 2, strict=True):
        row[2] = minus if angle == "-15" else plus.format(angle)
    assert colours([header, *rows]) == BOTH


@pytest.mark.parametrize(
    "other",
    [
        *("15as15", "15as-15", "15as45", "45as25az90", "45as60az-125.3", "15as30az"),
        *("45as0", "15d", "45_0", "In", "Ex"),
    ],
)
def test_other_geometries_are_passed_over_with_a_note(other):
    header, *rows = spectral_table()
    file = read([header, [*rows[0][:2], other, *[3] * 31], *rows])
    assert [(s.name, s.reading.spectra) for s in file.samples] == BOTH
    assert "Passed over geometries" in file.notes[0]


@pytest.mark.parametrize(
    "heading",
    [
        lambda q, a: f"{a[1:]}M{q}" if a == "-15" else f"{a}{q}",
        lambda q, a: f"{q}*{a:>3}",
        lambda q, a: f"{q}* 45as{a}",
        lambda q, a: f"r45as{a}_{q}",
        lambda q, a: f"{q.upper()}_{a}",
        lambda q, a: f"{a}° {q}*",
    ],
)
def test_a_row_per_sample_with_sparkle_and_graininess(heading):
    cells = {heading(q, a): LAB[a][n] for n, q in enumerate("Lab") for a in ANGLES}
    cells |= {"15c": 9, "15Mh": 9, "dL* 15": 9, "15Si": 7, "15Sa": 21, "75Sa": 4, "G": 5.5}
    rows = [["SampleId", *cells], ["A", *cells.values()], ["A", *cells.values()]]
    samples = read(rows, illuminant="D65", observer=10).samples
    assert [(s.name, s.reading.lab) for s in samples] == [("A", LAB)] * 2
    reading = samples[0].reading.model_dump(exclude_none=True)
    assert reading["sparkle"] == {"15": {"intensity": 7, "area": 21}, "75": {"area": 4}}
    assert reading["graininess"] == 5.5


def test_a_header_of_two_rows():
    rows = [
        ["Name", *(cell for angle in ANGLES for cell in (f"{angle}°", "", ""))],
        ["", *LAB_HEADINGS * 6],
        ["A", *(value for lab in LAB.values() for value in lab)],
    ]
    assert colours(rows) == [("A", LAB)]


@pytest.mark.parametrize("band", ["{}nm", "nm{}", "SPECTRAL_NM{}", "SPEC_{}", "S{}", "{}.0 nm"])
def test_wavelength_spellings(band):
    header, *rows = spectral_table()
    assert colours([[*header[:3], *map(band.format, WAVELENGTHS)], *rows]) == BOTH


def test_spectra_of_all_angles_in_one_row():
    header = ["Name", *(f"45as{angle} {nm}" for angle in ANGLES for nm in WAVELENGTHS)]
    rows = [[name, *(v for values in found.values() for v in values)] for name, found in BOTH]
    assert colours([header, *rows]) == BOTH


def down(*title_rows):
    return [*title_rows] + [[nm, *(c[2][n] for c in CURVES)] for n, nm in enumerate(WAVELENGTHS)]


@pytest.mark.parametrize(
    "rows",
    [
        down(["Wavelength (nm)", *(f"{name} 45as{angle}" for name, angle, _ in CURVES)]),
        down(["", *(f"{name}_{angle}" for name, angle, _ in CURVES)]),
        down(["nm", *(f"{name} ({angle}°)" for name, angle, _ in CURVES)]),
        down(["Name", "A", *[""] * 5, "B", *[""] * 5], ["Angle", *ANGLES * 2]),
        down(["Name", *"AAAAAABBBBBB"], ["Wavelength", *ANGLES * 2]),
        [["Sample", "nm", *ANGLES]]
        + [
            [name, nm, *(found[angle][n] for angle in ANGLES)]
            for name, found in BOTH
            for n, nm in enumerate(WAVELENGTHS)
        ],
        [["Sample", "Angle", "Wavelength", "Reflectance"]]
        + [[*c[:2], nm, c[2][n]] for c in CURVES for n, nm in enumerate(WAVELENGTHS)],
    ],
)
def test_wavelengths_down_the_rows(rows):
    assert colours(rows) == BOTH


def test_repeated_names_are_separate_readings():
    assert colours(spectral_table("AA")) == [("A", spectra(0)), ("A", spectra(1))]


def test_rows_sorted_by_angle_or_named_once():
    header, *rows = spectral_table()
    assert colours([header, *sorted(rows, key=lambda row: row[2])]) == BOTH
    merged = [row if row[2] == "45as-15" else ["", "", *row[2:]] for row in rows]
    assert colours([header, *merged]) == BOTH


def test_each_angle_may_have_a_time_of_its_own():
    header, *rows = spectral_table()
    for second, row in enumerate(rows):
        row[1] = f"2026-04-13 06:30:{second:02}"
    assert colours([header, *rows]) == BOTH


def test_a_five_angle_reading_never_borrows_the_next_ones_minus_15():
    header, _, *rows = spectral_table("AA")
    with pytest.raises(BadInput, match=r"row 2 \('A'\): its rows do not make whole readings"):
        read([header, *rows])
    for row in rows[5:]:
        row[1] = "2026-04-13T07:00:00"
    assert [len(found) for _, found in colours([header, *rows])] == [5, 6]


def test_a_workbook_joins_lab_texture_and_spectra_by_reading():
    times = [datetime(2026, 4, 13, hour) for hour in (6, 7)]  # noqa: DTZ001
    above, header = [["QC JOB:", "Job 1"], ["STANDARD:", "LY7W"]], ["Name", "Date/Time", "Geometry"]
    # A flat 18.42 % is L* 50.
    rows = [["A", time, f"45as{angle}"] for time in times for angle in ANGLES]
    file = read(
        as_workbook(
            Colour=[*above, header + LAB_HEADINGS, *([*row, 50, 0, 0] for row in rows)],
            Texture=[
                [*header, "Sparkle Grade", "Coarseness"],
                ["A", times[1], "15as15", 3.5, None],
                ["A", times[1], "15d", None, 6],
            ],
            Spectra=[*above, header + WAVELENGTHS, *(row + [0.1842] * 31 for row in rows)],
        )
    )
    first, second = (sample.reading for sample in file.samples)
    assert (first.scale, first.sparkle, file.warnings) == ("factor", None, [])
    assert (second.sparkle["15"].grade, second.graininess) == (3.5, 6)
    assert [(s.standard, s.measured_at.hour) for s in file.samples] == [("LY7W", 6), ("LY7W", 7)]


def test_sheets_may_spell_their_times_differently_but_must_agree_on_them():
    def workbook(time):
        lab = grey_table(["A", time, 50], labels=["Name", "Date/Time"])
        lab.insert(1, ["", "", "", "-", "-", "-"])
        header, *rows = spectral_table("A")
        return as_workbook(Lab=lab, Spectra=[header, *(row[:3] + [0.1842] * 31 for row in rows)])

    for time in ("13/04/2026 06:30", "4/13/2026 6:30 AM", 46125.2708333333):
        assert [sample.reading.scale for sample in read(workbook(time)).samples] == ["factor"]
    with pytest.raises(BadInput, match="Lab has no spectra of its name and time"):
        read(workbook("14/04/2026 06:30"))


def test_errors_in_a_workbook_name_the_sheets_own_row():
    rows = [[], [], *([None, *row] for row in grey_table(["A", 50]))]
    rows[4][3] = "bright"
    with pytest.raises(BadInput, match=r"sheet 'Data', row 5, column 'L\* \(D65/10\)': 'bright'"):
        read(as_workbook(Data=rows))


def test_a_mapping_renames_columns_and_angles():
    header, *rows = spectral_table()
    rows = [[*row[:2], row[2].replace("45as110", "Flop"), *row[3:]] for row in rows]
    header = ["Farbton", "Zone", "Blick", *(f"Kanal {n}" for n in range(31))]
    columns = {f"KANAL {n}": str(nm) for n, nm in enumerate(WAVELENGTHS)}
    columns |= {"Farbton": "name", "Blick": "angle", "Zone": "ignore"}
    with pytest.raises(BadInput, match=r"'Farbton'.*--column"):
        read([header, *rows])
    samples = read([header, *rows], columns=columns, angles={"flop": "110"}).samples
    assert [(s.name, s.reading.spectra) for s in samples] == BOTH
    assert samples[0].zone is None


def test_json_shapes():
    lab = {angle: list(values) for angle, values in LAB.items()}
    reading = grey(lab=lab)
    parallel = dict(zip("Lab", map(list, zip(*LAB.values(), strict=True)), strict=True))
    for document in (
        {"name": "A", **reading},
        [{"name": "A", "reading": reading}],
        {"samples": [{"name": "A", **grey(lab={f"45as{a}": v for a, v in lab.items()})}]},
        {"name": "A", "deg": list(map(int, ANGLES)), "illuminant": "D65", "observer": 10}
        | parallel,
    ):
        assert colours(json.dumps(document)) == [("A", LAB)]


def test_x_rites_device_json():
    def curve(angle):
        packed = base64.b64encode(struct.pack("<31f", *spectrum(angle))).decode()
        grid = {"wavelengthStart": 400, "wavelengthInterval": 10}
        return {"geometry": f"r45as{angle}", "spectral": {**grid, "values": packed}}

    measurement = {"colorValues": {"mat": [curve(angle) for angle in ANGLES]}}
    document = json.dumps({"measurementSet": {"measurements": [measurement]}})
    assert colours(document) == [("panel", spectra())]


def test_wrong_counts_in_headers_warn_and_the_data_win():
    values = ", ".join(map(str, spectrum("45")))
    grid = "STD_REFLLOW=400,\nSTD_REFLINTERVAL=10\nSTD_REFLPOINTS=35\n"
    qtx = read(f"[STANDARD 0]\nSTD_NAME=A\nSTD_VIEWING=SCE\n{grid}STD_R={values},\n")
    fields = " ".join(f"SPEC_{nm}" for nm in WAVELENGTHS)
    cgats = read(
        f'CGATS.17\nORIGINATOR "open quote\nBEGIN_DATA_FORMAT\nSAMPLE_NAME {fields}\n'
        f"END_DATA_FORMAT\nNUMBER_OF_SETS 7\nBEGIN_DATA\n"
        f'"A #1" {values.replace(",", "")} # a note\n'
        "END_DATA\n"
    )
    for file, name, said in ((qtx, "A", "says 35"), (cgats, "A #1", "says 7")):
        assert [(s.name, s.reading.spectra) for s in file.samples] == [
            (name, {"45": spectrum("45")})
        ]
        assert said in file.warnings[0]
