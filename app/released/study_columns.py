"""How releases 1.0.0 and 1.1.0 found the header of a table of pairs."""

from collections.abc import Sequence

from app.analysis.studies.columns import Columns, columns_under, is_header
from app.files.tables.header import Row


def find_columns(head: Sequence[Row]) -> Columns | None:
    return next((columns_under(*row, {}) for row in head if is_header(row[1], {})), None)
