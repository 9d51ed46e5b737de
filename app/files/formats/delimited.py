"""CSV and its kin. The separator is the one under which the file shows a known layout."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import Context, Draft
from app.files.tables.header import Row, Source
from app.files.tables.table import UnknownLayout, filled, head_of, read_table

# The comma comes late, because the others' files may have decimal commas.
_SEPARATORS = "\t;,| "
_EXCEL_HINT = re.compile(rb'"?sep=([\t;,|])')
_Found = TypeVar("_Found")


def read_delimited(utf8: bytes, context: Context) -> list[Draft]:
    def read(head: list[Row], rest: Iterator[Row]) -> list[Draft] | None:
        has_columns = any(len(cells) > 1 for _, cells in head)
        return read_table(head, rest, Source(guarded=True), context) if has_columns else None

    return under_its_separator(utf8, read)


def under_its_separator(
    utf8: bytes, read: Callable[[list[Row], Iterator[Row]], _Found | None]
) -> _Found:
    """Try `read` on the first rows and the rest, under each separator, until it finds a table."""
    limits.check_limit(max(utf8.count(b"\n"), utf8.count(b"\r")), 2 * limits.MAX_ROWS, "lines")
    hint = _EXCEL_HINT.match(utf8)
    heads, fault = [], None
    # Tabs are tried even without any, for a single column whose commas are decimal.
    for separator in hint[1].decode() if hint else _SEPARATORS:
        if separator != "\t" and separator.encode() not in utf8:
            continue
        limits.check_limit(utf8.count(separator.encode()), 2 * limits.MAX_VALUES, "separators")
        rows = filled(split_rows(utf8, separator))
        try:
            head = head_of(rows)
        except BadInput as error:
            fault = fault or (error if separator.encode() in utf8 else None)
            continue
        if (found := read(head, rows)) is not None:
            return found
        heads += [head] if separator != " " and separator.encode() in utf8 else []
    raise fault or UnknownLayout.of([max(heads, key=_header_width, default=[])])


def _header_width(head: list[Row]) -> int:
    """Decimal commas split data rows, but not the header."""
    wordy = [cells for _, cells in head[:20] if sum(c[:1].isalpha() for c in cells) > 1]
    return max(map(len, wordy), default=0)


def split_rows(utf8: bytes, separator: str) -> Iterator[Row]:
    # Old programs end a file with Ctrl-Z.
    lines = io.TextIOWrapper(io.BytesIO(utf8.removesuffix(b"\x1a")), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        yield from ((number := row[0], row[1]) for row in enumerate(reader, 1))
    except csv.Error as error:
        raise BadInput(f"row {number + 1}: {error}; is a quote left open?") from None
