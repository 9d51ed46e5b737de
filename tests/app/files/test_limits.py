import io
import zipfile

import pytest

from app.core.errors import BadInput, TooLarge
from app.files import limits
from app.files.samples import read_file
from tests.support.measurement_files import as_workbook, grey_table, read

SHEET = "xl/worksheets/sheet1.xml"
WORKBOOK = as_workbook(Data=grey_table(["A", 50]))


def with_sheet(change):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(WORKBOOK)) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return buffer.getvalue()


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(TooLarge, match=r"big\.csv: .*134,217,728 bytes"):
        read_file(tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("limit", "value", "content", "words"),
    [
        ("MAX_ROWS", 5, grey_table(["A", 50]), "5 rows"),
        ("MAX_VALUES", 29, grey_table(["A", 50]), "29 values"),
        ("MAX_UNZIPPED_BYTES", 1000, WORKBOOK, "when unzipped"),
        ("MAX_COLUMNS", 4, grey_table(["A", 50]), "4 columns"),
    ],
    ids=["rows", "values", "unzipped", "columns"],
)
def test_a_limit_is_named(monkeypatch, limit, value, content, words):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(TooLarge, match=words):
        read(content)


@pytest.mark.parametrize("content", ["[" * 40 + "]" * 40, "<CxF>" * 40 + "</CxF>" * 40])
def test_deep_nesting(content):
    with pytest.raises(TooLarge, match="32 levels"):
        read(content)


@pytest.mark.parametrize(
    "row",
    [
        b'<row r="9000"><c r="XFD9000"><v>1</v></c></row>',
        b'<row r="1000000"><c t="n"><v>1</v></c></row>',
    ],
)
def test_one_far_cell_does_not_fill_the_memory(row):
    with pytest.raises(TooLarge):
        read(with_sheet(lambda xml: xml.replace(b"</sheetData>", row + b"</sheetData>")))


def test_far_cells_that_are_only_formatted_do_no_harm():
    row = b'<row r="9000"><c r="XFD9000" s="0"/></row></sheetData>'
    assert len(read(with_sheet(lambda xml: xml.replace(b"</sheetData>", row))).samples) == 1


def test_xml_entities_are_refused():
    declaration = b'<!DOCTYPE CxF [<!ENTITY name "A">]>'
    for content in (declaration + b"<CxF>&name;</CxF>", with_sheet(lambda xml: declaration + xml)):
        with pytest.raises(BadInput, match="entities"):
            read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "empty"),
        (b"%PDF-1.7\n", "not text"),
        (b"<html></html>", "web page"),
        (WORKBOOK[:-50], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"BEGIN_DATA_FORMAT\nLAB_L LAB_A LAB_B\nEND_DATA_FORMAT\nBEGIN_DATA\n5 0 0", "incomplete"),
    ],
    ids=["empty", "pdf", "html", "xlsx", "xls", "cgats"],
)
def test_what_is_no_measurement_file(content, cause):
    with pytest.raises(BadInput, match=cause):
        read(content)
