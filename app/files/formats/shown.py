"""Cells whose stored value is not what a spreadsheet shows: percentages, errors, bare formulas."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from posixpath import normpath
from xml.parsers import expat

from app.files.numbers import NOT_CALCULATED

# By row and column, from 0: the text in place of the cell's, or what makes it from a number.
Rewrite = str | Callable[[str], str]
Rewrites = dict[int, dict[int, Rewrite]]

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')
_ERROR_OR_FORMULA = (b'"e"', b"'e'", b"<f>", b"<f ", b":f>", b":f ")
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")
_NUMBER = re.compile(r"-?\d[\d.]*(?:e[-+]?\d+)?")


def error_in(error: str, row: int, column: int) -> str:
    letters, left = "", column + 1
    while left:
        left, letter = divmod(left - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{error} in cell {letters}{row + 1}"


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[:-5:-1]))


def as_percent(number: str) -> str:
    # Written out, 1e999999 would be a megabyte of zeros.
    percent = Decimal(number).scaleb(2)
    return f"{percent:f}%" if abs(percent.adjusted()) < 400 else f"{percent}%"


@lru_cache(maxsize=256)
def rewrite_for(number_format: str) -> Rewrite | None:
    """Only what changes a number's meaning: its scale, and an id's leading zeros."""
    code = number_format.split(";")[0]
    if "%" in _LITERAL.sub("", code):
        return as_percent
    if "%" in code:
        return lambda number: f"{number}%"
    if re.fullmatch(r"0{2,}", code):
        return lambda number: number.zfill(len(code)) if number.isdigit() else number
    return None


def rewritten(cells: list[str], rewrites: dict[int, Rewrite]) -> list[str]:
    for column, rewrite in rewrites.items():
        cells += [""] * (column + 1 - len(cells))
        if isinstance(rewrite, str):
            cells[column] = rewrite
        elif _NUMBER.fullmatch(cells[column]):
            cells[column] = rewrite(cells[column])
    return cells


def xlsx_rewrites(data: bytes, plain_members: set[str]) -> dict[str, Rewrites]:
    """By sheet. Members without errors and formulas are parsed only if a style calls for it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name.lower(): name for name in archive.namelist()}

        def elements(name: str) -> list[tuple[str, dict[str, str]]]:
            return list(_elements(archive.read(members[name]))) if name in members else []

        styles = _styles(elements("xl/styles.xml"))
        targets = {
            a.get("Id"): a.get("Target", "") for _, a in elements("xl/_rels/workbook.xml.rels")
        }
        book = elements("xl/workbook.xml")
        stale = any(found.get("fullCalcOnLoad") in ("1", "true") for _, found in book)
        by_sheet = {}
        for sheet in (found for tag, found in book if tag == "sheet"):
            target = targets.get(sheet.get("id"), "")
            path = normpath(target[1:] if target.startswith("/") else f"xl/{target}").lower()
            if path in members and (styles or members[path] not in plain_members):
                scan = _SheetScan(styles, stale)
                with archive.open(members[path]) as content:
                    scan.parser.ParseFile(content)
                by_sheet[sheet.get("name", "")] = scan.rewrites()
        return by_sheet


def xls_rewrites(data: bytes) -> dict[str, Rewrites]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = (book.format_map.get(style.format_key) for style in book.xf_list)
    styles = [rewrite_for(each.format_str or "") if each else None for each in formats]
    by_sheet: dict[str, Rewrites] = {}
    for sheet in book.sheets():
        found = by_sheet[sheet.name] = {}
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    error = xlrd.error_text_from_code.get(cell.value, "#N/A")
                    found.setdefault(row, {})[column] = error_in(error, row, column)
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (rewrite := styles[cell.xf_index]):
                    found.setdefault(row, {})[column] = rewrite
    return by_sheet


def has_errors_or_formulas(xml: bytes) -> bool:
    return any(sign in xml for sign in _ERROR_OR_FORMULA)


def local(name: str) -> str:
    return name.rpartition(":")[2]


def _elements(xml: bytes) -> Iterator[tuple[str, dict[str, str]]]:
    found: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: found.append((tag, attributes))
    parser.Parse(xml, True)
    return ((local(tag), {local(k): v for k, v in attributes.items()}) for tag, attributes in found)


def _styles(elements: list[tuple[str, dict[str, str]]]) -> dict[str, Rewrite]:
    codes, formats, parent = dict(_BUILT_IN_FORMATS), [], ""
    for tag, found in elements:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            parent = tag
        elif tag == "numFmt" and parent == "numFmts":
            codes[found.get("numFmtId", "")] = found.get("formatCode", "")
        elif tag == "xf" and parent == "cellXfs":
            formats.append(found.get("numFmtId", ""))
    rewrites = (
        (str(style), rewrite_for(codes.get(each, ""))) for style, each in enumerate(formats)
    )
    return {style: rewrite for style, rewrite in rewrites if rewrite}


class _SheetScan:
    def __init__(self, styles: dict[str, Rewrite], stale: bool) -> None:
        self._styles, self._stale = styles, stale
        self._found: Rewrites = {}
        self._zero_formulas: list[tuple[int, int]] = []
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._pieces: list[str] | None = None
        self._in_value = self._is_formula = False
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text

    def rewrites(self) -> Rewrites:
        # Some libraries write 0 for every formula, and leave the rest to the next program.
        for row, column in self._zero_formulas if self._stale else ():
            self._found.setdefault(row, {})[column] = error_in(NOT_CALCULATED, row, column)
        return self._found

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = local(tag)
        if tag == "c":
            self._cell, self._pieces, self._is_formula = attributes, None, False
            self._column += 1
            if address := _ADDRESS.fullmatch(attributes.get("r", "").upper()):
                self._row, self._column = (
                    int(address[2]) - 1,
                    column_number(address[1].encode()) - 1,
                )
        elif tag in ("v", "is"):
            self._pieces, self._in_value = [], True
        elif tag == "f":
            self._is_formula = True
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1

    def _text(self, text: str) -> None:
        if self._in_value and self._pieces is not None:
            self._pieces.append(text)

    def _end(self, tag: str) -> None:
        self._in_value = False
        if local(tag) == "c" and (rewrite := self._rewrite()):
            self._found.setdefault(self._row, {})[self._column] = rewrite

    def _rewrite(self) -> Rewrite | None:
        kind, place = self._cell.get("t", "n"), (self._row, self._column)
        value = None if self._pieces is None else "".join(self._pieces)
        if self._is_formula and (value is None or (not value and kind != "str")):
            return error_in(NOT_CALCULATED, *place)
        if kind == "e":
            return error_in(value or "#N/A", *place)
        if self._is_formula and value == "0":
            self._zero_formulas.append(place)
        elif self._is_formula:
            self._stale = False
        return self._styles.get(self._cell.get("s", "0")) if kind == "n" and value else None
