"""Small files that unfold to more memory or time than a server has."""

import io
import zipfile

from tests.support.measurement_files import as_workbook


def _zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def ods_of(rows):
    content = f'<office:document-content><table:table table:name="A">{rows}</table:table>'
    members = {"META-INF/manifest.xml": "<manifest/>"}
    return _zipped(members | {"content.xml": f"{content}</office:document-content>"})


def ods_row(text, across=1, down=1):
    cell = f'<table:table-cell table:number-columns-repeated="{across}"><text:p>{text}</text:p>'
    row = f'<table:table-row table:number-rows-repeated="{down}">'
    return f"{row}{cell}</table:table-cell></table:table-row>"


def shared_text_workbook(padding=""):
    """One text of 32,000 characters in 100,000 cells."""
    with zipfile.ZipFile(io.BytesIO(as_workbook(Data=[["A"]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    rows = "".join(f'<row><c t="s"{padding}><v>0</v></c></row>' for _ in range(100_000))
    sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    texts = f"<sst><si><t>{'x' * 32_000}</t></si></sst>"
    return _zipped(members | {"xl/worksheets/sheet1.xml": sheet, "xl/sharedStrings.xml": texts})


# By name: what makes the file, and words of its refusal.
HEAVY_FILES = {
    "shared-text.xlsx": (shared_text_workbook, "limit of 256,000,000 characters"),
    # The limit does not look past this padding, so only the reader's memory stops it.
    "hidden-shared-text.xlsx": (lambda: shared_text_workbook(" " * 300), "GB of memory"),
    "negative-repeat.ods": (
        lambda: ods_of(ods_row("1", 16_000, -240_000) + ods_row("1", 16_000, 240_000)),
        "damaged",
    ),
    "repeated-text.ods": (
        lambda: ods_of(ods_row("x" * 30_000, 16_000, 100)),
        "limit of 256,000,000 characters",
    ),
    "spaces.ods": (lambda: ods_of(ods_row("a" + "<text:s/>" * 800_000 + "b")), "no columns"),
    "continued.mif": (
        lambda: b"[SAMPLE]\nNAME=A\nANGL=45as45 1 2\n" + b"12.345678\n" * 400_000,
        "400,?002",
    ),
}
