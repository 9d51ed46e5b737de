"""An Excel workbook, sent while it is written.

The usual libraries give their first byte only after the last row, from a temporary file of
gigabytes, by when a browser or a proxy has given up. Text is always a string cell, never a formula.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import chain, product
from string import ascii_uppercase
from typing import IO, Any
from xml.sax.saxutils import escape

from app.exchange.exports.cells import Cell, Numbers, float_texts

# Excel's own limits. Further rows go on to further sheets.
ROWS_PER_SHEET = 1_048_576
LONGEST_TEXT = 32_767
# Keeps each sheet clear of the zip format's 2 GiB mark.
_BYTES_PER_SHEET = 2_000_000_000
_CHUNK_BYTES = 2**19
TOO_LONG = "Too long for an Excel cell: export as CSV"

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
MEDIA_TYPE = f"{_TYPE}.sheet"

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SHEET_START = (
    f'{_XML}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    '</sheetView></sheetViews><sheetFormatPr defaultColWidth="14" defaultRowHeight="15"/>'
    '<cols><col min="2" max="2" width="20" customWidth="1"/></cols><sheetData>'
)
_BOLD, _DATE = 1, 2
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}">'
    '<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>'
    '<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="3"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>'
    '<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
    "</cellStyles></styleSheet>"
)
_LETTERS = [*ascii_uppercase, *map("".join, product(ascii_uppercase, repeat=2))]
_CELL_STARTS = [f'<c r="{letter}' for letter in _LETTERS]
_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
# Excel writes what XML cannot hold as _x000B_, so text of that look needs the same treatment.
_NEEDS_CODE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_NEEDS_CARE = re.compile(r"[_&<>\x00-\x08\x0b-\x1f\ufffe\uffff]")


class _Outbox(io.RawIOBase):
    def __init__(self) -> None:
        self.waiting = bytearray()

    def write(self, data: Any) -> int:
        self.waiting += data
        return len(data)

    def take(self) -> bytes:
        taken, self.waiting = bytes(self.waiting), bytearray()
        return taken


def xlsx_stream(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[Cell]]
) -> Iterator[bytes]:
    outbox, remaining = _Outbox(), iter(rows)
    names: list[str] = []
    with zipfile.ZipFile(outbox, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        carried: list[Sequence[Cell]] = []
        while carried or not names:
            names.append(f"{title} {len(names) + 1}" if names else title)
            pending, carried = chain(carried, remaining), []
            with archive.open(f"xl/worksheets/sheet{len(names)}.xml", "w") as sheet:
                yield from _compressed(_sheet(headings, pending, carried), sheet, outbox)
        for path, content in _package(names).items():
            archive.writestr(path, _XML + content)
    yield outbox.take()


def _sheet(
    headings: Sequence[str], rows: Iterator[Sequence[Cell]], carried: list[Sequence[Cell]]
) -> Iterator[bytes]:
    """Its XML, in pieces. The first row that does not fit goes into `carried`."""
    piece = bytearray((_SHEET_START + _row(1, headings, _BOLD)).encode())
    size = 0
    for number, row in enumerate(rows, 2):
        if number > ROWS_PER_SHEET or size + len(piece) > _BYTES_PER_SHEET:
            carried.append(row)
            break
        piece += _row(number, row).encode()
        if len(piece) > _CHUNK_BYTES:
            size += len(piece)
            yield bytes(piece)
            piece.clear()
    yield bytes(piece) + b"</sheetData></worksheet>"


def _compressed(pieces: Iterator[bytes], sheet: IO[bytes], outbox: _Outbox) -> Iterator[bytes]:
    """Another core compresses each piece while the next is made."""
    with ThreadPoolExecutor(1) as compressor:
        writing = compressor.submit(sheet.write, next(pieces))
        for piece in pieces:
            writing.result()
            done = outbox.take()
            writing = compressor.submit(sheet.write, piece)
            yield done
        writing.result()


def _row(number: int, cells: Sequence[Cell], style: int = 0) -> str:
    at, floats = f'{number}"', float_texts(cells)
    written = [
        f"{start}{at}><v>{next(floats)}</v></c>"
        if type(cell) is float
        else f"{start}{at}{_content(cell, style)}</c>"
        for start, cell in zip(_CELL_STARTS, cells, strict=False)
        if cell is not None and cell != ""
    ]
    return f'<row r="{number}">{"".join(written)}</row>'


def _content(cell: Cell, style: int) -> str:
    if isinstance(cell, str):
        needs_care = type(cell) is not Numbers and _NEEDS_CARE.search(cell)
        text = (
            _NEEDS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", cell) if needs_care else cell
        )
        text = TOO_LONG if len(text) > LONGEST_TEXT else escape(text) if needs_care else text
        return f' s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if isinstance(cell, bool):
        return f' t="b"><v>{cell:d}</v>'
    if isinstance(cell, datetime):
        return f' s="{_DATE}"><v>{(cell - _EPOCH) / timedelta(days=1)}</v>'
    return f"><v>{cell}</v>"


def _package(names: Sequence[str]) -> dict[str, str]:
    sheets = {f"worksheets/sheet{n}.xml": "worksheet" for n in range(1, len(names) + 1)}
    parts = sheets | {"styles.xml": "styles"}
    overrides = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>'
        for path, kind in (parts | {"workbook.xml": "sheet.main"}).items()
    )
    listing = "".join(
        f'<sheet name="{name}" sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": (
            f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
            'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>'
        ),
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}"><bookViews><workbookView/>'
            f"</bookViews><sheets>{listing}</sheets></workbook>"
        ),
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        "xl/styles.xml": _STYLES,
    }


def _relationships(targets: dict[str, str]) -> str:
    listing = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATION}/{kind}" Target="{path}"/>'
        for n, (path, kind) in enumerate(targets.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{listing}</Relationships>'
