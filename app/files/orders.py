"""A table of orders: a row for each part, with its model, colour, lot and own fields."""

from collections.abc import Sequence
from typing import NamedTuple

from app.core.errors import BadInput, TooLarge
from app.files.drafts import Context, quoted
from app.files.fields import LABEL_PREFIX
from app.files.finishing import ROUNDED_NUMBER
from app.files.numbers import is_blank
from app.files.options import ReadOptions
from app.files.plain_table import PlainTable, find_table
from app.files.recognising import recognise
from app.files.tables.table import UnknownLayout
from app.rules.schemas.fields import PlantField

MAX_ORDERS = 5000
# Each of an order's labels, and the kinds of heading that give it, the surest first.
_KINDS = {
    "part": ("part", "serial_no"),
    "model": ("model",),
    "master": ("master", "colour", "standard"),
    "batch": ("batch",),
}


class OrderRow(NamedTuple):
    where: str
    labels: dict[str, str]
    fields: dict[str, str]


class OrderFile(NamedTuple):
    rows: list[OrderRow]
    unused_columns: list[str]
    notes: list[str]


def read_orders(data: bytes, options: ReadOptions, fields: Sequence[PlantField]) -> OrderFile:
    """From CSV or a workbook. Raises BadInput or TooLarge."""
    context = Context(options, fields=fields)

    def is_header(cells: Sequence[str]) -> bool:
        # Split at the wrong separator, a header is one cell, which means nothing.
        return "part" in _label_columns(cells, context)

    try:
        table = find_table(data, *recognise(data, options.encoding), is_header)
    except UnknownLayout as error:
        raise UnknownLayout(
            f"found no column of parts, such as VIN{error.seen}. Say what they mean with "
            "--column THEIRS=OURS",
            error.headings,
        ) from None
    labels = _label_columns(table.headings, context)
    unmapped = {i: text for i, text in enumerate(table.headings) if not context.mapped(text)}
    own = {
        label.removeprefix(LABEL_PREFIX): index
        for label, index in context.fields.columns(unmapped).items()
    }
    rows = []
    for number, cells in table.rows:
        found = (_texts(table, number, cells, columns) for columns in (labels, own))
        rows.append(OrderRow(f"row {number}", *found))
        if len(rows) > MAX_ORDERS:
            raise TooLarge(f"it has over {MAX_ORDERS:,} orders; split it")
    if not rows:
        raise BadInput("it holds no orders")
    used = {*labels.values(), *own.values()}
    return OrderFile(rows, [text for i, text in unmapped.items() if i not in used], table.notes)


def _label_columns(headings: Sequence[str], context: Context) -> dict[str, int]:
    """A column that the user maps goes before any other."""
    found = sorted(
        (not context.mapped(text), kinds.index(heading.kind), heading.rank, index, label)
        for index, text in enumerate(headings)
        if (heading := context.heading(text))
        for label, kinds in _KINDS.items()
        if heading.kind in kinds
    )
    return {label: index for *_, index, label in reversed(found)}


def _texts(
    table: PlainTable, number: int, cells: Sequence[str], columns: dict[str, int]
) -> dict[str, str]:
    for index in columns.values():
        table.check(number, index, cells[index])
        if ROUNDED_NUMBER.fullmatch(cells[index]):
            raise BadInput(
                f"{table.place(number, index)}: {quoted(cells[index])} is a long number that a "
                "spreadsheet has rounded; export it again, with that column as text"
            )
    return {name: cells[index] for name, index in columns.items() if not is_blank(cells[index])}
