"""Other people's files, against the colours that their own software wrote into them."""

import csv
import re

import numpy as np
import openpyxl
import pytest

import formulas
from app.files.samples import read_file
from tests.support.prerequisites import shared_file


def opened(name):
    path = shared_file(f"data/{name}")
    return path, read_file(path)


def largest_difference(file, stated, *conditions):
    """In L*, a* or b*, of the Lab that we compute from the spectra."""
    assert all(sample.reading.spectra for sample in file.samples)
    ours = np.concatenate([sample.reading.to_lab(*conditions) for sample in file.samples])
    assert ours.shape == np.shape(stated)
    return np.abs(ours - np.array(stated, dtype=float)).max()


def test_x_rites_workbook_needs_no_options_and_gives_the_45_degree_set():
    path, file = opened("multi-angle/ma-t12-export.xlsx")
    rows = openpyxl.load_workbook(path, read_only=True)["Color Data"].iter_rows(values_only=True)
    stated = [row[3:6] for row in rows if str(row[2]).startswith("45as")]
    assert largest_difference(file, stated) < 1e-4
    (sample,) = file.samples
    assert (sample.standard, sample.reading.scale) == ("PAR_EW_RL_NG_3", "factor")
    assert "15as15" in file.notes[0]
    assert file.warnings == []


def test_x_rites_csv():
    path, file = opened("multi-angle/ma-t12-spectra-and-lab.csv")
    stated = [row[3:6] for row in csv.reader(path.read_text().splitlines()[1:])]
    assert largest_difference(file, stated) < 1e-4
    assert (len(file.samples), file.warnings, file.notes) == (110, [], [])


def test_konica_minolta_keeps_sci_and_sce_apart():
    path, file = opened("exchange/cm26dg_first4rows.csv")
    stated = [row[4:7] for row in csv.reader(path.read_text().splitlines()[1:])]
    assert largest_difference(file, stated) < 0.02
    assert [s.reading.instrument_class for s in file.samples] == ["sphere-sci", "sphere-sce"] * 2
    assert "04/10/2024" in file.samples[0].unclear_time


def test_cgats_with_a_wrong_header():
    path, file = opened("exchange/CC4_4.txt")
    rows = [line.split("\t") for line in path.read_text().splitlines() if line[:1].isdigit()]
    assert largest_difference(file, [row[2:5] for row in rows]) < 0.025
    assert len(file.warnings) == 2
    assert "NUMBER_OF_FIELDS says 38" in file.warnings[1]


def test_cxf():
    path, file = opened("exchange/xrite_colorport_sample.cxf")
    stated = re.findall(r"<cc:L>(.*?)<.*?<cc:A>(.*?)<.*?<cc:B>(.*?)<", path.read_text(), re.S)
    assert largest_difference(file, stated, "D50", 2) < 0.12
    assert (len(file.samples), file.warnings) == (144, [])


def test_cxf_geometries_that_cannot_be_used_are_named():
    _, file = opened("exchange/geometry_edge_cases_SYNTHETIC.cxf")
    found = [
        (s.reading.instrument_class, s.reading.illuminant, s.reading.lab) for s in file.samples
    ]
    assert found == [
        ("unknown-geometry", "A", {"45": (25, -10, 5)}),
        ("sphere-sce", "D65", {"45": (90, -5, 10)}),
    ]
    assert "object 1; object 2" in file.warnings[0]
    assert "object 5" in file.notes[0]


@pytest.mark.parametrize(
    ("name", "batches", "illuminant"), [("CTMAIL3.QTX", 8, "D65"), ("CARTER2.qtx", 1, "F2")]
)
def test_qtx_agrees_with_its_own_xyz(name, batches, illuminant):
    """CARTER2 names no illuminant; of ours, only F2 gives its XYZ."""
    path, file = opened(f"exchange/{name}")
    xyz = re.findall(r"(?:STD|BAT)_[XYZ]= *([\d.]+)", path.read_text("latin-1"))
    stated = formulas.xyz_to_lab(
        np.array(xyz, float).reshape(-1, 3), formulas.white_point(illuminant)
    )
    assert largest_difference(file, stated, illuminant) < 0.12
    assert [sample.is_master for sample in file.samples] == [True] + [False] * batches
    assert {sample.standard for sample in file.samples[1:]} == {file.samples[0].name}
