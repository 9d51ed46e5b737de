"""Invented files in layouts that real exports have. Each stands for a kind of fault."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from app.core.errors import BadInput
from tests.support.measurement_files import read

INPUTS = Path(__file__).parent / "inputs"
BLUE = [38.66, -2.93, -31.34]


def content(name):
    return (INPUTS / name).read_text(encoding="utf-8")


def lab(sample):
    return sample.reading.to_lab("D65", 10).ravel().tolist()


@pytest.mark.parametrize("band", ["[nm]", " (nm)", " [nm]"])
def test_a_wavelength_may_have_its_unit_in_brackets(band):
    file = read(content("km-observer-first.csv").replace("[nm]", band))
    assert [s.reading.instrument_class for s in file.samples] == ["sphere-sci"] * 2
    assert file.samples[0].reading.spectra
    assert lab(file.samples[0]) == pytest.approx(BLUE, abs=0.01)
    assert file.warnings == []


@pytest.mark.parametrize(
    ("written", "conditions"),
    [("10°/D65", ("D65", 10)), ("2°/A", ("A", 2)), ("2, F11", ("F11", 2))],
)
def test_the_observer_may_stand_before_the_illuminant(written, conditions):
    headed = [["Name", *(f"{c}*({written})" for c in "Lab")], ["A", *BLUE]]
    in_a_column = [["Name", "Illuminant", "L*", "a*", "b*"], ["A", written, *BLUE]]
    for rows in (headed, in_a_column):
        reading = read(rows).samples[0].reading
        assert (reading.illuminant, reading.observer) == conditions


@pytest.mark.parametrize(
    ("morning", "afternoon"),
    [
        ("上午 09:10:05", "下午 02:40:11"),
        ("午前9:10:05", "午後2:40:11"),
        ("오전 9:10:05", "오후 2:40:11"),
        ("9:10:05 a. m.", "2:40:11 p. m."),
    ],
)
def test_the_half_of_the_day_is_read_in_other_languages(morning, afternoon):
    text = content("km-chinese-time.csv")
    text = text.replace("上午 09:10:05", morning).replace("下午 02:40:11", afternoon)
    file = read(text, time_zone="UTC")
    assert [f"{s.measured_at:%F %T}" for s in file.samples] == [
        "2026-03-17 09:10:05",
        "2026-03-17 14:40:11",
    ]
    assert file.warnings == []


@pytest.mark.parametrize("columns", [{}, {"b": "b"}, {"B": "ignore"}, {"B": "ignore", "b": "b"}])
def test_rgb_beside_lab_leaves_b_alone(columns):
    (sample,) = read(content("rgb-beside-lab.csv"), columns=columns).samples
    assert (lab(sample), sample.reading.instrument_class) == ([59.02, 0.21, -2.87], "sphere-sci")
    assert sample.reading.graininess is None


@pytest.mark.parametrize("header", ["L,a,b,R,G,B", "L,A,B,R,G,B", "l,a,b,r,g,b"])
def test_rgb_may_follow_lab_in_any_case(header):
    file = read(f"{header}\n59.02,0.21,-2.87,140,142,147", illuminant="D65", observer=10)
    assert lab(file.samples[0]) == [59.02, 0.21, -2.87]


def test_rgb_is_known_by_its_place_and_not_by_its_case():
    file = read(content("rgb-beside-lab.csv").replace("R,G,B,L,a,b", "r,g,b,L,A,B"))
    assert lab(file.samples[0]) == [59.02, 0.21, -2.87]


@pytest.mark.parametrize("options", [{}, {"scale": "factor"}])
def test_a_measurement_set_is_one_named_reading_in_factors(options):
    file = read(content("measurement-set.json"), **options)
    (sample,) = file.samples
    assert (sample.name, sample.reading.scale) == ("Primer 12", "factor")
    assert sample.measured_at == datetime(2026, 3, 17, 9, tzinfo=UTC)
    assert sample.reading.spectra["45"][0] == pytest.approx(0.30462, abs=1e-4)
    assert file.notes == ["Passed over curves under other lights or filters: 'M2'; 'polarized'"]


def test_a_filtered_curve_is_used_only_for_want_of_another():
    document = json.loads(content("measurement-set.json"))
    curves = document["measurementSet"]["measurements"][0]["colorValues"]["xrga"]
    unfiltered = read(json.dumps(document)).samples
    curves[0]["filter"] = " None "
    curves.reverse()
    assert read(json.dumps(document)).samples == unfiltered
    del curves[1:]
    assert "'polarized'" in read(json.dumps(document)).warnings[0]


@pytest.mark.parametrize("pigment", ["R350", "R550", "S900"])
def test_a_pigment_named_like_a_band_is_no_band(pigment):
    file = read(content("pigment-like-band.csv").replace("R350", pigment))
    assert lab(file.samples[0]) == pytest.approx(BLUE, abs=0.01)
    assert file.unused_columns == [pigment]


def test_a_band_spelt_unlike_the_others_still_fills_its_place():
    file = read(content("pigment-like-band.csv").replace("550nm", "550"))
    assert len(file.samples[0].reading.wavelengths) == 31


def test_spectra_headed_with_their_angle_are_used():
    file = read(content("refinish-three-angles.csv"), observer=10)
    assert list(file.samples[0].reading.spectra) == ["25", "45", "75"]
    assert not [heading for heading in file.unused_columns if "nm" in heading]
    assert file.warnings == []


def test_a_qtx_file_may_hold_only_xyz():
    text = content("qtx-xyz-only.qtx")
    (sample,) = read(text).samples
    # By hand, from CIE 15's white for D65/10°.
    x, y, z = (v ** (1 / 3) for v in (10.91 / 94.811, 0.1202, 23.40 / 107.304))
    assert lab(sample) == pytest.approx([116 * y - 16, 500 * (x - y), 200 * (y - z)], abs=0.02)
    assert (sample.is_master, sample.reading.instrument_class) == (True, "sphere-sci")
    with pytest.raises(BadInput, match="--observer"):
        read(text.replace("STD_OBSERVER=10", ""))
    with pytest.raises(BadInput, match="Z: the value is missing"):
        read(text.replace("23.40", ""))


def test_a_column_that_gave_the_angles_counts_as_used():
    file = read(content("angle-heading-unknown.csv"))
    assert len(file.samples[0].reading.lab) == 6
    assert (file.notes, file.unused_columns) == ([], [])
    assert ("角度", "angle") in file.columns


def test_a_mif_file_of_one_angle_is_a_45_0_reading():
    text = content("one-angle.mif")
    (sample,) = read(text).samples
    assert sample.reading.instrument_class == "45-0"
    assert lab(sample)[0] == pytest.approx(51.84, abs=0.005)
    with pytest.raises(BadInput, match="angles are missing"):
        read(text.replace("ANGLE=45", "ANGLE=15 25 45 75 110"))
