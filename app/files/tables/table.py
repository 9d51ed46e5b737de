"""Finding which way a table runs, and reading it within the limits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import Context, Draft, listed, quoted
from app.files.summaries import without_summaries
from app.files.tables.across import read_tables
from app.files.tables.down import (
    describes_columns,
    find_unheaded_wavelengths,
    find_wavelength_column,
    read_down,
)
from app.files.tables.header import (
    IncompleteHeader,
    Row,
    Source,
    find_header,
    labels_above,
    read_top,
)
from app.files.unread import why_no_colours

# Keeps the refusal of a very wide table quick.
_CELLS_SEARCHED = 200_000


class UnknownLayout(BadInput):
    """`headings` is the row that looks most like a header, for the user to map."""

    def __init__(self, detail: str, headings: Sequence[str] = ()) -> None:
        super().__init__(detail)
        self.headings = list(headings)

    @property
    def seen(self) -> str:
        """The headings, to end a sentence that says what was not found."""
        return _seen(self.headings)

    @classmethod
    def of(cls, heads: Iterable[Sequence[Row]]) -> "UnknownLayout":
        rows = [[c.strip() for c in cells if c.strip()] for head in heads for _, cells in head[:20]]
        widest = max(map(len, rows), default=0)
        headings = next((row for row in rows if len(row) >= 0.8 * widest), [])
        if cause := why_no_colours(cell for row in rows for cell in row):
            return cls(cause, headings)
        return cls(
            f"found no columns of wavelengths or of L*, a* and b*{_seen(headings)}. Say what they "
            "mean with --column THEIRS=OURS or a saved mapping",
            headings,
        )


def _seen(headings: Sequence[str]) -> str:
    return f"; the headings seem to be {listed(map(quoted, headings), 8)}" if headings else ""


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if (row[1] and row[1][0].strip()) or any(map(str.strip, row[1])))


def head_of(rows: Iterator[Row]) -> list[Row]:
    head: list[Row] = []
    for row in islice(rows, limits.HEADER_SEARCH_ROWS):
        limits.check_limit(len(row[1]), limits.MAX_COLUMNS, "columns")
        head.append(row)
        if sum(len(cells) for _, cells in head) > _CELLS_SEARCHED:
            break
    return head


def read_table(
    head: list[Row],
    rest: Iterator[Row],
    source: Source,
    context: Context,
    stated: dict[str, str] | None = None,
) -> list[Draft] | None:
    """None when the first rows show no layout that we know. Empty rows are already left out."""
    across, down = None, find_wavelength_column(head, context)
    try:
        across = None if down else find_header(head, source, context)
    except IncompleteHeader:
        # Titles such as A and B are samples' names, if wavelengths run down beside them.
        if not find_unheaded_wavelengths(head, context):
            raise
    if not (across or down):
        down = find_unheaded_wavelengths(head, context)
    if not (found := across or down):
        return None
    position, stated = found[0], stated or {}
    if across:
        top = read_top(head, *across, source, context)
        rows = _counted(chain(head[top.position + 1 :], rest), context)
        drafts = read_tables(replace(top, stated=stated | top.stated), rows, source, context)
    else:
        assert down
        rows = _counted(chain(head[position + 1 :], rest), context)
        above = head[:position]
        titles = [row for row in above if not describes_columns(row[1], down[1], context)]
        stated = stated | labels_above(titles, source, context)
        drafts = read_down(above, head[position], down[1], rows, stated, source, context)
    return without_summaries(drafts, context)


def _counted(rows: Iterable[Row], context: Context) -> Iterator[Row]:
    for row in rows:
        context.rows_read += 1
        context.values_read += len(row[1])
        if context.rows_read > limits.MAX_ROWS or context.values_read > limits.MAX_VALUES:
            limits.check_limit(context.rows_read, limits.MAX_ROWS, "rows")
            limits.check_limit(context.values_read, limits.MAX_VALUES, "values")
        yield row
