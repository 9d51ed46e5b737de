"""CSV that Excel opens correctly, and in which no text can run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from app.exchange.exports.inspection_rows import Cell

# The apostrophe is guarded too, so that an import can take exactly one away again.
# An Excel that splits at semicolons begins a cell after each, and after each line break.
_BEFORE_FORMULA = re.compile(r"(^|[;\n] *)(?=[-=+@'])")
_CHUNK_CHARACTERS = 2**17


def csv_stream(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    buffer = io.StringIO()
    # Without the mark Excel takes the file for its own code page.
    buffer.write("\ufeff")
    writer = csv.writer(buffer)
    writer.writerow(headings)
    for row in rows:
        writer.writerow([cell if type(cell) is float else _written(cell) for cell in row])
        if buffer.tell() > _CHUNK_CHARACTERS:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode()


def _written(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str) and (cell.startswith(tuple("-=+@'")) or ";" in cell or "\n" in cell):
        return _BEFORE_FORMULA.sub(r"\1'", cell)
    return cell
