"""CSV that Excel opens correctly, and in which no text can run as a formula."""

import re
from collections.abc import Iterable, Iterator, Sequence

from app.exchange.exports.cells import Cell, Numbers, float_texts

# The apostrophe is guarded too, so that an import can take exactly one away again.
# An Excel that splits at semicolons begins a cell after each, and after each line break.
_BEFORE_FORMULA = re.compile(r"(^|[;\n] *)(?=[-=+@'])")
_NEEDS_CARE = re.compile(r"""^[-=+@']|[;,"\r\n]""")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_CHUNK_BYTES = 2**18


def csv_stream(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    # Without the mark Excel takes the file for its own code page.
    lines, size = ["\ufeff".encode(), _line(headings)], 0
    for row in rows:
        lines.append(_line(row))
        size += len(lines[-1])
        if size > _CHUNK_BYTES:
            yield b"".join(lines)
            lines, size = [], 0
    yield b"".join(lines)


def _line(row: Sequence[Cell]) -> bytes:
    # Python's csv writer copies a spectrum letter by letter, twice, which took most of the time.
    floats = float_texts(row)
    cells = [
        "" if cell is None else next(floats) if type(cell) is float else _written(cell)
        for cell in row
    ]
    return (",".join(cells) + "\r\n").encode()


def _written(cell: Cell) -> str:
    if type(cell) is Numbers:
        return f"'{cell}" if cell.startswith("-") else cell
    if not isinstance(cell, str):
        return str(cell).lower() if isinstance(cell, bool) else str(cell)
    if not _NEEDS_CARE.search(cell):
        return cell
    text = _BEFORE_FORMULA.sub(r"\1'", cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
