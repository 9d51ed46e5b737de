"""OpenDocument spreadsheets. One cell may stand for millions, so they are counted as they come."""

import re
from typing import IO
from xml.parsers import expat

from app.files import limits
from app.files.formats.shown import as_percent, error_in, local
from app.files.numbers import NOT_CALCULATED, is_error_value
from app.files.tables.header import Row

_CELLS = ("table-cell", "covered-table-cell")
# A cell's text is in its own paragraphs. A comment, or a shape drawn on it, has others.
_BESIDE_THE_TEXT = ("draw:", "dr3d:", "table:shapes", "text:note")
_CLOCK = re.compile(r"PT(\d+)H(\d+)M(\d+)(?:\.\d+)?S")


def ods_sheets(content: IO[bytes]) -> list[tuple[str, list[Row] | None]]:
    """Each sheet's name and rows, as they are shown; a hidden sheet has None for its rows."""
    reader = _Reader()
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.buffer_text = reader.text, True
    parser.ParseFile(content)
    return reader.sheets


def _count(attributes: dict[str, str], name: str) -> int:
    """One below 1 would take back what the limits have counted."""
    if (count := int(attributes.get(name, 1))) < 1:
        raise ValueError(f"{name} is {count}")
    return count


class _Reader:
    def __init__(self) -> None:
        self.sheets: list[tuple[str, list[Row] | None]] = []
        self._hidden_styles: set[str] = set()
        self._style = ""
        self._rows: list[Row] = []
        self._cells: list[str] = []
        self._row = self._column = self._row_repeats = self._values = self._characters = 0
        self._depth_aside = 0
        self._cell: dict[str, str] | None = None
        # Each line in its pieces.
        self._lines: list[list[str]] = []
        self._in_line = False
        # By column: the text of a cell that is merged down, and its last row.
        self._merged: dict[int, tuple[str, int]] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth_aside or tag.startswith(_BESIDE_THE_TEXT) or tag.endswith("annotation"):
            self._depth_aside += 1
            return
        tag = local(tag)
        found = {local(name): value for name, value in attributes.items()}
        if tag in _CELLS:
            # LibreOffice gives the type twice, and only its own says "error".
            self._cell, self._lines = found | {"error": str("error" in attributes.values())}, []
        elif tag == "p":
            self._lines.append([])
            self._in_line = True
        elif tag in ("s", "tab"):
            self.text(" ")
        elif tag == "table-row":
            self._cells, self._column = [], 0
            self._row_repeats = _count(found, "number-rows-repeated")
        elif tag == "table":
            self._rows, self._row, self._merged = [], 0, {}
            hidden = found.get("style-name") in self._hidden_styles
            self.sheets.append((found.get("name", ""), None if hidden else self._rows))
            limits.check_limit(len(self.sheets), limits.MAX_SHEETS, "sheets")
        elif tag == "style":
            self._style = found.get("name", "")
        elif tag == "table-properties" and found.get("display") == "false":
            self._hidden_styles.add(self._style)

    def text(self, text: str) -> None:
        if self._in_line and self._lines and not self._depth_aside:
            self._lines[-1].append(text)

    def end(self, tag: str) -> None:
        tag = local(tag)
        if self._depth_aside:
            self._depth_aside -= 1
        elif tag == "p":
            self._in_line = False
        elif tag in _CELLS and self._cell is not None:
            self._add_cell(self._cell, covered=tag == _CELLS[1])
        elif tag == "table-row":
            self._add_row()

    def _add_cell(self, cell: dict[str, str], *, covered: bool) -> None:
        text = "" if covered else self._shown(cell)
        repeats, down = (_count(cell, f"number-{n}") for n in ("columns-repeated", "rows-spanned"))
        if text:
            limits.check_limit(self._column + repeats, limits.MAX_COLUMNS, "columns")
            self._cells += [""] * (self._column - len(self._cells)) + [text] * repeats
        if text and down > 1 and cell.get("number-columns-spanned", "1") == "1":
            self._merged[self._column] = text, self._row + down - 1
        self._column += repeats

    def _add_row(self) -> None:
        if cells := self._cells:
            self._merged = {c: held for c, held in self._merged.items() if held[1] >= self._row}
            for column, (text, _) in self._merged.items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = cells[column] or text
            # Empty cells at a row's end are not stored, and are not lost either.
            width = max(len(cells), len(self._rows[-1][1]) if self._rows else 0)
            self._values += width * self._row_repeats
            limits.check_limit(self._values, limits.MAX_VALUES, "values")
            self._characters += sum(map(len, cells)) * self._row_repeats
            limits.check_limit(self._characters, limits.MAX_CHARACTERS, "characters")
            limits.check_limit(len(self._rows) + self._row_repeats, limits.MAX_ROWS, "rows")
            padding = [""] * (width - len(cells))
            self._rows += ((self._row + n + 1, cells + padding) for n in range(self._row_repeats))
        self._row += self._row_repeats

    def _shown(self, cell: dict[str, str]) -> str:
        text, number = "\n".join(map("".join, self._lines)), cell.get("value", "").lower()
        if "formula" in cell and not (number or self._lines or "string-value" in cell):
            return error_in(NOT_CALCULATED, self._row, self._column)
        if is_error_value(text) or cell["error"] == "True":
            return error_in(text if is_error_value(text) else "#N/A", self._row, self._column)
        if number:
            if cell.get("value-type") == "percentage":
                return as_percent(number)
            padded = text.isdigit() and text.lstrip("0") == number
            return text if padded else number + "%" * text.endswith("%")
        if clock := _CLOCK.fullmatch(cell.get("time-value", "")):
            return ":".join(part.zfill(2) for part in clock.groups())
        return cell.get("date-value") or cell.get("boolean-value") or text
