"""The one table of a study's file, opened with the formats, limits and care of measurements."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import listed, quoted, tidy
from app.files.formats.delimited import under_its_separator
from app.files.geometry import plain
from app.files.numbers import parse_number, refuse_error_value
from app.files.tables.header import Row
from app.files.tables.table import UnknownLayout, filled, head_of
from app.files.text import Text

# What a user calls a column that is to be left out.
IGNORE = "ignore"
_UNIT = re.compile(r"|-|%|°|deg|[nµμm]m|[(\[]\D{0,20}[)\]]")

_IsHeader = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class PlainTable:
    """Each row is as wide as the headings. An empty heading becomes, say, `column 3`."""

    header_row: int
    headings: list[str]
    rows: Iterator[Row]
    notes: list[str] = field(default_factory=list)

    def place(self, number: int, index: int) -> str:
        return f"row {number}, column {quoted(self.headings[index])}"

    def check(self, number: int, index: int, cell: str) -> None:
        """Refuse a cell that is to be used, if it shows an error or has lost a letter."""
        if "\ufffd" in cell:
            raise BadInput(
                f"{self.place(number, index)}: {quoted(cell)} has letters that could not be read. "
                "Give --encoding, or save as UTF-8"
            )
        if cell[:1] in "#E":
            refuse_error_value(cell, self.place(number, index))


def find_table(
    data: bytes, format_name: str, text: Text | None, is_header: _IsHeader, lone_heading: str = ""
) -> PlainTable:
    """`format_name` and `text` are from `recognise`. Raises UnknownLayout without a header.

    With `lone_heading`, a single column of numbers needs no header.
    """

    def read(head: list[Row], rest: Iterator[Row]) -> PlainTable | None:
        return _table(head, rest, is_header, lone_heading)

    if text is None:
        return _among_sheets(data, format_name, read)
    try:
        table = under_its_separator(text.utf8, read)
    except UnknownLayout as error:
        if text.reliable:
            raise
        raise BadInput(
            f"the file is not UTF-8 and names no encoding. Read as {text.guess}, it has no header "
            f"that we know{error.seen}. Give --encoding, or --column THEIRS=OURS"
        ) from None
    if not text.reliable:
        table.notes.append(f"The file names no encoding, and was read as {text.guess}")
    return table


def _among_sheets(
    data: bytes, format_name: str, read: Callable[[list[Row], Iterator[Row]], PlainTable | None]
) -> PlainTable:
    from app.files.formats.workbook import shown_sheets

    tables, heads, passed_over = {}, [], []
    for name, all_rows in shown_sheets(format_name, data):
        rows = filled(all_rows or ())
        head = head_of(rows)
        if table := read(head, rows):
            tables[name] = table
        elif head or all_rows is None:
            heads.append(head[:20])
            passed_over.append(name)
    if not tables:
        raise UnknownLayout.of(heads)
    if len(tables) > 1:
        names = listed(map(quoted, tables), 4)
        raise BadInput(
            f"several sheets hold such a table ({names}); save each as a file of its own"
        )
    (table,) = tables.values()
    if passed_over:
        table.notes.append(f"Sheets not used: {listed(map(quoted, passed_over), 8)}")
    return table


def _table(
    head: list[Row], rest: Iterator[Row], is_header: _IsHeader, lone_heading: str
) -> PlainTable | None:
    for position, (number, cells) in enumerate(head):
        if is_header(cells):
            headings = [tidy(cell).strip() or f"column {n}" for n, cell in enumerate(cells, 1)]
            below = head[position + 1 :]
            if below and all(_UNIT.fullmatch(cell.strip()) for cell in below[0][1]):
                del below[0]
            return PlainTable(number, headings, _fitted(chain(below, rest), cells))
    # With commas, these could as well be two columns without a header.
    lone = (len(c) == 1 and "," not in c[0] and parse_number(c[0]) is not None for _, c in head)
    if lone_heading and head and all(lone):
        return PlainTable(0, [lone_heading], _fitted(chain(head, rest), [lone_heading]))
    return None


def _fitted(rows: Iterable[Row], header: Sequence[str]) -> Iterator[Row]:
    width, spelt = len(header), [plain(cell) for cell in header]
    for count, (number, cells) in enumerate(rows, 1):
        limits.check_limit(count, limits.MAX_ROWS, "rows")
        limits.check_limit(count * width, limits.MAX_VALUES, "values")
        if any(map(str.strip, cells[width:])):
            raise BadInput(
                f"row {number}: it has more cells than the header. A decimal comma or a separator "
                "in a name needs quotes around its cell"
            )
        fitted = [tidy(cell).strip() for cell in cells[:width]] + [""] * (width - len(cells))
        if any(plain(cell) != heading for cell, heading in zip(fitted, spelt, strict=True)):
            yield number, fitted
