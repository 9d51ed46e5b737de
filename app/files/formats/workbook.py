"""Excel and OpenDocument workbooks, X-Rite's and BYK-style reports among them."""

import io
import json
import re
import subprocess
import sys
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, time
from itertools import zip_longest
from typing import IO
from xml.parsers.expat import ExpatError

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import Context, Draft, quoted
from app.files.formats.ods import ods_sheets
from app.files.formats.shown import (
    Rewrites,
    column_number,
    has_errors_or_formulas,
    rewritten,
    xls_rewrites,
    xlsx_rewrites,
)
from app.files.grouping import join_sheets
from app.files.tables.header import Row, Source
from app.files.tables.table import UnknownLayout, filled, head_of, read_table
from app.files.unread import why_no_workbook

# A sheet's name, and its rows unless it is hidden.
_Sheet = tuple[str, Iterable[Row] | None]
_Cell = tuple[int, int]

_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
# A row whose cells leave their own addresses out.
_NUMBERED_ROW = re.compile(
    rb"""row\s[^<>]*?\br\s*=\s*["'](\d+)["'][^<>]*>\s*<(?:\w+:)?c\b(?![^<>]*\br\s*=)"""
)
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s>/]")
_SHARED_CELL = re.compile(rb"""\bt\s*=\s*["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>\s*(\d{1,9})\s*<""")
# Shorter ones, with their markup, cannot add up to much within the limit on cells.
_LONG_TEXT_BYTES = 100
_OLD_FORMAT_TIMEOUT_S = 60
_MALFORMED = (EOFError, RuntimeError, ValueError, OSError, LookupError, ArithmeticError)
_DAMAGED = "the workbook is damaged, incomplete or locked with a password"


def read_xlsx(data: bytes, context: Context) -> list[Draft]:
    return _read_sheets(xlsx_sheets(data, as_shown=True), context)


def xlsx_sheets(data: bytes, *, as_shown: bool = False) -> Iterator[_Sheet]:
    """Each sheet's name and rows, as stored or as shown; a hidden sheet has None for its rows."""
    with _unless_damaged():
        plain_members = _check_archive(data)
        rewrites = xlsx_rewrites(data, plain_members) if as_shown else {}
    return _sheets(data, rewrites)


def read_ods(data: bytes, context: Context) -> list[Draft]:
    return _read_sheets(shown_sheets("ods", data), context)


def shown_sheets(format_name: str, data: bytes) -> Iterable[_Sheet]:
    """The sheets of any kind of workbook, as a spreadsheet program shows them."""
    if format_name != "ods":
        return (xls_sheets if format_name == "xls" else xlsx_sheets)(data, as_shown=True)
    with _unless_damaged():
        _check_archive(data, "content.xml")
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as content:
            return ods_sheets(content)


def read_xls(data: bytes, context: Context) -> list[Draft]:
    return _read_sheets(xls_sheets(data, as_shown=True), context)


def xls_sheets(data: bytes, *, as_shown: bool = False) -> Iterator[_Sheet]:
    """The old format cannot be sized up first, so a damaged one may only end a child process."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, *["as-shown"] * as_shown],
            input=data,
            capture_output=True,
            timeout=_OLD_FORMAT_TIMEOUT_S,
            check=True,
        )
    except subprocess.SubprocessError:
        raise BadInput(_DAMAGED) from None
    sheets: list[_Sheet] = json.loads(child.stdout)
    return iter(sheets)


@contextmanager
def _unless_damaged() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, ExpatError, *_MALFORMED):
        raise BadInput(_DAMAGED) from None


def _read_sheets(sheets: Iterable[_Sheet], context: Context) -> list[Draft]:
    tables, heads = [], []
    for name, all_rows in sheets:
        if all_rows is None:
            context.note("Passed over hidden sheets", quoted(name))
            continue
        rows = filled(all_rows)
        head = head_of(rows)
        drafts = read_table(head, rows, Source(f"sheet {quoted(name)}, "), context)
        if drafts is not None:
            tables.append(drafts)
        elif head:
            heads.append(head[:20])
            context.note("Passed over sheets without spectra or Lab", quoted(name))
    if not tables:
        raise UnknownLayout.of(heads)
    return join_sheets(tables, context)


def _check_archive(data: bytes, needed: str = "xl/workbook.xml") -> set[str]:
    """Gives the members that have neither an error nor a formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        unzipped = sum(member.file_size for member in members)
        limits.check_limit(unzipped, limits.MAX_UNZIPPED_BYTES, "bytes when unzipped")
        if needed not in map(str.lower, archive.namelist()):
            raise BadInput(why_no_workbook(archive.namelist()))
        plain = set()
        for member in members:
            with archive.open(member) as content:
                plain |= {member.filename} if _check_member(content) else set()
        _check_shared_texts(archive)
        return plain


def _check_shared_texts(archive: zipfile.ZipFile) -> None:
    """The file holds a text once, but the library copies it into each cell that shows it."""
    names = archive.namelist()
    table = next((name for name in names if name.lower() == "xl/sharedstrings.xml"), None)
    sizes = map(len, _SHARED_TEXT.split(archive.read(table))[1:]) if table else ()
    long = {number: size for number, size in enumerate(sizes) if size > _LONG_TEXT_BYTES}
    characters = 0
    for name in names if long else ():
        with archive.open(name) as content:
            while chunk := content.read(2**20):
                characters += sum(long.get(int(n), 0) for n in _SHARED_CELL.findall(chunk))
                limits.check_limit(characters, limits.MAX_CHARACTERS, "characters")


def _check_member(content: IO[bytes]) -> bool:
    """The library lays a sheet out as a full rectangle, so one far cell could fill the memory."""
    last_row = last_column = 0
    tail, is_plain = b"", True
    while chunk := content.read(2**20):
        chunk, tail = tail + chunk, chunk[-1000:]
        if b"<!ENTITY" in chunk:
            raise BadInput("it declares XML entities, which are not accepted")
        is_plain = is_plain and not has_errors_or_formulas(chunk)
        if cells := _FILLED_CELL.findall(chunk):
            columns, rows = map(set, zip(*cells, strict=True))
            last_column = max(last_column, *map(column_number, columns))
            last_row = max(last_row, *map(int, rows))
        last_row = max([last_row, *map(int, _NUMBERED_ROW.findall(chunk))])
        limits.check_limit(last_row, limits.MAX_ROWS + limits.HEADER_SEARCH_ROWS, "rows")
        limits.check_limit(last_row * last_column, limits.MAX_VALUES, "cells on a sheet")
    return is_plain


def _sheets(data: bytes, rewrites: dict[str, Rewrites]) -> Iterator[_Sheet]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except BaseException as error:
        raise _damaged(error) from None
    limits.check_limit(len(workbook.sheet_names), limits.MAX_SHEETS, "sheets")
    for index, sheet in enumerate(workbook.sheets_metadata):
        visible = sheet.visible == SheetVisibleEnum.Visible
        yield sheet.name, _rows(workbook, index, rewrites.get(sheet.name, {})) if visible else None


def _rows(workbook: CalamineWorkbook, index: int, rewrites: Rewrites) -> Iterator[Row]:
    try:
        sheet = workbook.get_sheet_by_index(index)
        if index == len(workbook.sheet_names) - 1:
            # Frees the library's copy of the file before the rows need the room.
            workbook.close()
        if sheet.start:
            rows: Iterable[list[str]] = (list(map(_as_text, cells)) for cells in sheet.iter_rows())
            if rewrites:
                rows = _as_shown(rows, rewrites, sheet.start[1])
            merged = sheet.merged_cell_ranges or []
            yield from enumerate(_filled_down(rows, merged, 0 if rewrites else sheet.start[1]), 1)
    except BaseException as error:
        raise _damaged(error) from None


def _as_shown(rows: Iterable[list[str]], rewrites: Rewrites, indent: int) -> Iterator[list[str]]:
    """To the library a bare formula is empty, so it may lie outside the rows that it gives."""
    for index, cells in zip_longest(range(max(rewrites) + 1), rows):
        yield rewritten([""] * indent + (cells or []), rewrites.get(index, {}))


def _filled_down(
    rows: Iterable[list[str]], merged: Iterable[tuple[_Cell, _Cell]], first_column: int
) -> Iterator[list[str]]:
    """A VIN that is merged down beside its zones is stored in the top row only."""
    starting: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for (top, column), (bottom, last_column) in merged:
        # One that also runs across is a title or a heading.
        if bottom > top and column == last_column and column >= first_column:
            starting[top].append((column - first_column, bottom))
    running: dict[int, tuple[str, int]] = {}
    for index, cells in enumerate(rows):
        if running and any(cells):
            running = {column: held for column, held in running.items() if held[1] >= index}
            for column, (text, _) in running.items():
                cells[column] = cells[column] or text
        for column, bottom in starting.pop(index, ()):
            if column < len(cells):
                running[column] = cells[column], bottom
        yield cells


def _damaged(error: BaseException) -> BaseException:
    # A panic in the library's Rust code is not an Exception.
    if isinstance(error, Exception) or type(error).__name__ == "PanicException":
        return BadInput(_DAMAGED)
    return error


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


if __name__ == "__main__":
    _data = sys.stdin.buffer.read()
    _rewrites = xls_rewrites(_data) if sys.argv[1:] else {}
    json.dump(
        [(n, rows and list(filled(rows))) for n, rows in _sheets(_data, _rewrites)], sys.stdout
    )
