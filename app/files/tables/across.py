"""Tables with a row per angle or per sample, under a header that may lie below title rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from app.core.errors import BadInput
from app.files.drafts import Context, Draft, quoted
from app.files.geometry import plain
from app.files.grouping import join_angles
from app.files.headings import parse_heading
from app.files.tables.layout import IncompleteLab, Layout, UnclearHeader, find_layout
from app.files.tables.rows import RowReader

# A row's number in its file, and its cells.
Row = tuple[int, list[str]]

_TOTALS = frozenset({"total", "totals", "grand total", "sum", "summe", "gesamt"})
# Not the model: above a table that is more likely the instrument's.
_STATED_ABOVE = frozenset(
    {"master", "standard", "batch", "part", "zone", "time", "angle", "name", "scale"}
    | {"illuminant", "observer", "instrument", "serial", "instrument_class", "simulated"}
)


class IncompleteHeader(BadInput):
    pass


@dataclass(frozen=True)
class Source:
    """`prefix` names a sheet. `guarded` text may have an apostrophe before `=`, as CSV needs."""

    prefix: str = ""
    guarded: bool = False
    row_word: str = "row"

    def row(self, number: int) -> str:
        return f"{self.prefix}{self.row_word} {number}"


def find_header(head: Sequence[Row], source: Source, context: Context) -> tuple[int, Layout] | None:
    """The header's position among the first rows, and its layout."""
    for position, (number, cells) in enumerate(head):
        candidates = [cells]
        if position and sum(map(bool, head[position - 1][1])) > 1:
            candidates.append(_under_groups(head[position - 1][1], cells))
        fault = None
        for headings in candidates:
            try:
                if layout := find_layout(headings, context):
                    return position, layout
            except UnclearHeader as error:
                fault = fault or error
        if fault:
            kind = IncompleteHeader if isinstance(fault, IncompleteLab) else BadInput
            raise kind(f"{source.row(number)}: {fault}")
    return None


def _under_groups(groups: list[str], cells: list[str]) -> list[str]:
    """A header of two rows, in which `15°` spans `L* a* b*` or `L*` spans the angles."""
    headings, group = [], ""
    for index, cell in enumerate(cells):
        own = groups[index].strip() if index < len(groups) else ""
        group = own or group
        joined = f"{group} {cell}"
        headings.append(joined if parse_heading(joined) and cell.strip() else cell or own)
    return headings


def stated_labels(cells: Sequence[str]) -> dict[str, str]:
    """The label in a row such as `STANDARD:, LY7W`."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) == 1:
        filled = [part.strip() for part in filled[0].lstrip("# ").split(":", 1)]
    heading = parse_heading(filled[0]) if len(filled) == 2 and filled[1] else None
    return {heading.kind: filled[1]} if heading and heading.kind in _STATED_ABOVE else {}


def read_across(
    layout: Layout, stated: dict[str, str], rows: Iterable[Row], source: Source, context: Context
) -> list[Draft]:
    headings = layout.headings

    def place(number: int, index: int | None) -> str:
        column = "" if index is None else f", column {quoted(headings[index].strip())}"
        return source.row(number) + column

    reader = RowReader(layout, place, context, guarded=source.guarded)
    reader.set_defaults(stated)
    for heading in filter(None, (headings[index].strip() for index in layout.unused)):
        context.unused_columns.append(heading)
        context.note("Columns not used", quoted(heading))
    width = max(index for index, heading in enumerate(headings) if heading.strip()) + 1
    header = headings[:width]
    drafts: list[Draft] = []
    for number, cells in rows:
        if len(cells) != width:
            cells = _fitted(cells, width, layout, source.row(number), context)
        if cells == header:
            continue
        first = (cells[0] or next(filter(None, cells), "")).strip(" :").lower()
        # A reading that is called Total still has its time or its geometry.
        if first in _TOTALS and not _is_labelled(cells, layout):
            context.warn("Passed over a row of totals", source.row(number))
            continue
        try:
            drafts += reader.read(number, cells)
        except BadInput:
            if not _passed_over(cells, reader, not drafts, source.row(number), context):
                raise
    return drafts if reader.row_is_a_reading else join_angles(drafts)


def _fitted(
    cells: list[str], width: int, layout: Layout, where: str, context: Context
) -> list[str]:
    if any(cell.strip() for cell in cells[width:]):
        raise BadInput(
            f"{where}: it has {len(cells)} cells under {width} headings. A decimal comma or a "
            "separator in a name needs quotes around its cell"
        )
    if 2 < len(cells) < width:
        # One of its cells may be lost anywhere, and those behind it shifted.
        if any(index >= len(cells) for c in layout.colours for index in (*c.bands, *c.lab)):
            raise BadInput(f"{where}: it has only {len(cells)} cells under {width} headings")
        context.warn("Fewer cells than headings; the last were taken as empty", where)
    return cells[:width] + [""] * (width - len(cells))


def _is_labelled(cells: list[str], layout: Layout) -> bool:
    indices = [layout.labels[label] for label in ("time", "angle") if label in layout.labels]
    return any(plain(cells[index]) not in ("", *_TOTALS) for index in indices if index)


def _passed_over(
    cells: list[str], reader: RowReader, under_header: bool, where: str, context: Context
) -> bool:
    """Whether a row that is no reading is plainly something else."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) <= 2 and (filled[0].endswith(":") or filled[0].startswith(("#", "```"))):
        reader.set_defaults(stated_labels(cells))
        context.note("Passed over text between the rows", where)
        return True
    if under_header and len(filled) > 1 and all(map(_is_unit, filled)):
        context.note("Passed over a row of units", where)
        return True
    return False


def _is_unit(cell: str) -> bool:
    return plain(cell).strip("()[]") in ("", "-", "%", "%r", "nm", "°", "deg", "1")
