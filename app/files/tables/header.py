"""Finding a table's header among its first rows, and what the rows above it say."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from app.core.errors import BadInput
from app.files.drafts import Context, quoted
from app.files.headings import DIFFERENCE, parse_heading
from app.files.numbers import parse_number
from app.files.summaries import LIMIT, mark_of
from app.files.tables.layout import IncompleteLab, Layout, UnclearHeader, find_layout
from app.files.tables.titles import (
    is_label_row,
    keys_over_values,
    report_labels,
    roles_under,
    stated_labels,
)

# A row's number in its file, and its cells.
Row = tuple[int, list[str]]

# Enough to reach from a report's first header to its second, and to see a reading.
ROWS_AHEAD = 12
_GROUP_ROWS = 6
# Under a title such as "Colour difference", a larger L* is a lightness all the same.
_LARGEST_DIFFERENCE = 30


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


@dataclass(frozen=True)
class Top:
    """A table down to its first data row, which follows `position`."""

    position: int
    layout: Layout
    stated: dict[str, str]
    is_report: bool = False


def find_header(head: Sequence[Row], source: Source, context: Context) -> tuple[int, Layout] | None:
    """The header's position among the first rows, and its layout."""
    lesser = None
    for position in range(len(head)):
        if layout := _layout_at(head, position, source, context):
            if layout.has_own_colours:
                return (
                    lesser if lesser and position - lesser[0] > ROWS_AHEAD else (position, layout)
                )
            # It may head a white point or limits, above the table itself.
            lesser = lesser or (position, layout)
    return lesser


def _layout_at(
    head: Sequence[Row], position: int, source: Source, context: Context
) -> Layout | None:
    number, cells = head[position]
    candidates = [cells]
    if position and sum(map(bool, head[position - 1][1])) > 1:
        candidates.append(_under_groups(head[position - 1][1], cells))
    roles = roles_under([row for _, row in head[:position][-_GROUP_ROWS:]], len(cells))
    fault = None
    for headings in candidates:
        try:
            layout = _layout_under(roles, headings, context)
            if layout and any(roles) and _holds_lightness(layout, head[position + 1 :]):
                layout = find_layout(headings, context)
            if layout:
                return layout
        except UnclearHeader as error:
            fault = fault or error
    if fault:
        kind = IncompleteHeader if isinstance(fault, IncompleteLab) else BadInput
        raise kind(f"{source.row(number)}: {fault}")
    return None


def _layout_under(roles: list[str | None], headings: list[str], context: Context) -> Layout | None:
    try:
        return find_layout(headings, context, roles)
    except IncompleteLab:
        if DIFFERENCE not in roles:
            raise
    # The heading stands over the middle of its columns.
    return find_layout(headings, context, [DIFFERENCE] * len(roles))


def _holds_lightness(layout: Layout, rows: Sequence[Row]) -> bool:
    indices = [columns.lab[0] for columns in layout.colours if columns.form.startswith("d")]
    cells = (row[i] for _, row in rows[:ROWS_AHEAD] for i in indices if i < len(row))
    values = [value for cell in cells if (value := parse_number(cell)) is not None]
    return bool(values) and max(values) > _LARGEST_DIFFERENCE and min(values) > 0


def _under_groups(groups: list[str], cells: list[str]) -> list[str]:
    """A header of two rows, in which `15°` spans `L* a* b*` or `L*` spans the angles."""
    headings, group = [], ""
    for index, cell in enumerate(cells):
        own = groups[index].strip() if index < len(groups) else ""
        group = own or group
        joined = f"{group} {cell}"
        headings.append(joined if parse_heading(joined) and cell.strip() else cell or own)
    return headings


def read_top(
    head: Sequence[Row], position: int, layout: Layout, source: Source, context: Context
) -> Top:
    above = head[:position]
    if layout.headings != head[position][1]:
        above = above[:-1]
    if not (second := _second_header(head, position, layout, source, context)):
        for number, cells in above:
            if sum(map(_is_numeric, cells)) > len(head[position][1]) / 2 > 2:
                context.warn("Passed over numbers above the header", source.row(number))
        return Top(position, layout, labels_above(above, source, context))
    standard = head[position][1][0].strip()
    stated = {"standard": standard, "likely_master": standard} if standard else {}
    if above and not is_label_row(above[-1][1]):
        stated |= report_labels(above[-1][1], standard, context)
        if "time" not in stated:
            context.warn("No time was found in a report's first row", source.row(above[-1][0]))
        above = above[:-1]
    for number, cells in head[position + 1 : second[0]]:
        if mark_of(cells[0]) == LIMIT:
            context.note("Passed over the file's own limits", quoted(cells[0]))
        else:
            context.warn("Passed over rows between a report's two headers", source.row(number))
    return Top(*second, labels_above(above, source, context) | stated, is_report=True)


def labels_above(rows: Sequence[Row], source: Source, context: Context) -> dict[str, str]:
    stated: dict[str, str] = {}
    remaining = deque(rows)
    while remaining:
        number, cells = remaining.popleft()
        if remaining and (pairs := keys_over_values(cells, remaining[0][1], context)):
            number, cells = remaining.popleft()[0], pairs
        for kind, text in stated_labels(cells, context, source.row(number)).items():
            if stated.get(kind) not in (None, "", text):
                context.warn(
                    f"The {kind} is stated twice; {quoted(text)} was used", source.row(number)
                )
            stated[kind] = text
    return stated


def _second_header(
    head: Sequence[Row], position: int, layout: Layout, source: Source, context: Context
) -> tuple[int, Layout] | None:
    """A report heads its limits with the standard's name, and then its zones with their labels."""
    if any(index > 0 for label, index in layout.labels.items() if label != "status"):
        return None
    first, columns = head[position][1], layout.value_columns
    has_limits = False
    for later, (_, cells) in enumerate(head[position + 1 : position + ROWS_AHEAD], position + 1):
        has_limits |= mark_of(cells[0]) == LIMIT
        if columns and all(cells[i : i + 1] == first[i : i + 1] for i in columns):
            second = _layout_at(head, later, source, context)
            labelled = second and second.labels and not layout.labels
            return (
                (later, second) if second and cells != first and (has_limits or labelled) else None
            )
    return None


def _is_numeric(cell: str) -> bool:
    return cell.strip().lstrip("-")[:1].isdigit()
