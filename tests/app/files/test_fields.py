"""A file's columns and titles fill the plant's own fields."""

import pytest

from app.core.errors import BadInput
from app.files.folder_address import parse_address
from app.files.samples import read_bytes
from app.rules.schemas.fields import PlantField
from tests.support.measurement_files import LAB_HEADINGS, as_bytes, grey_table, spectrum
from tests.support.readings import ANGLES, WAVELENGTHS

FIELDS = [
    PlantField(name="line", label="Paint line", headings=["Linie"]),
    PlantField(name="vendor", label="Supplier"),
    PlantField(name="dft", label="Film build", kind="number"),
    PlantField(name="old", label="Booth", retired=True),
]
BANDS = list(zip(WAVELENGTHS, spectrum(ANGLES[0]), spectrum(ANGLES[0], 1), strict=True))
TWO = [("A", "2", "ACME"), ("B", "2", "Beta")]
LAYOUTS = {
    "a row for each angle": grey_table(
        *((*each, 50) for each in TWO), labels=("Name", "Paintline", "SUPPLIER")
    ),
    "a row for each reading": [
        ["Name", *LAB_HEADINGS, "Linie", "vendor"],
        *([name, 50, 0, 0, line, vendor] for name, line, vendor in TWO),
    ],
    "titles": [
        ["Paint line:", "2"],
        ["Supplier", "ACME"],
        ["Name", *LAB_HEADINGS],
        ["A", 50, 0, 0],
        ["Supplier:", "Beta"],
        ["B", 51, 0, 0],
    ],
    "a column for each sample": [
        ["Paint line: 2"],
        ["Supplier", "ACME", "Beta"],
        ["Wavelength", "A", "B"],
        *BANDS,
    ],
    "stacked samples": [
        ["Name", "Paint line", "Supplier", "Wavelength", "R%"],
        *([*each, nm, value] for each in TWO for nm, value, _ in BANDS),
    ],
}


def read(rows):
    return read_bytes(as_bytes(rows), "panels.csv", fields=FIELDS)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_fields_are_filled_in_each_layout(layout):
    file = read(LAYOUTS[layout])
    assert [(sample.name, sample.fields) for sample in file.samples] == [
        ("A", {"line": "2", "vendor": "ACME"}),
        ("B", {"line": "2", "vendor": "Beta"}),
    ]
    assert not [note for note in file.notes if "not used" in note]


def test_a_faulty_value_costs_no_reading_and_a_foreign_purpose_is_not_believed():
    file = read(
        [
            ["Name", "Film build", "Supplier", "Booth", "purpose", *LAB_HEADINGS],
            ["A", "thick", "x" * 121, "1", "trial", 50, 0, 0],
            ["B", "21,50", "#N/A", "1", "trial", 51, 0, 0],
        ]
    )
    assert [(s.fields, s.purpose) for s in file.samples] == [({}, None), ({"dft": "21.5"}, None)]
    assert len([each for each in file.warnings if "was left empty" in each]) == 2
    assert file.unused_columns == ["Booth", "purpose"]


@pytest.mark.parametrize("option", ["purpose=fun", "history=true", "field.Line=2", "field.line="])
def test_a_folders_faulty_option_is_refused(option):
    with pytest.raises(BadInput):
        parse_address(f"exports?{option}")
