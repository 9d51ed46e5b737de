"""CSV that Excel opens correctly, and in which no text can run as a formula."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from app.exports.inspection_rows import Cell

# The apostrophe is guarded too, so that an import can take exactly one away again.
_RISKY_STARTS = ("=", "+", "-", "@", "'")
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
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_RISKY_STARTS) else cell
