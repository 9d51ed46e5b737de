"""What a spreadsheet's cell may hold."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from pydantic_core import to_json

Cell = str | float | bool | datetime | None


class Numbers(str):
    """Numbers with blanks between them: long text that needs no search for what to escape."""


def float_texts(row: Sequence[Cell]) -> Iterator[str]:
    """The row's floats in turn, in the fewest digits that keep them. `repr` is far slower."""
    return iter(to_json([cell for cell in row if type(cell) is float])[1:-1].decode().split(","))
