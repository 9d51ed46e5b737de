"""Tables with a row per angle or per sample, and the rows in them that are no readings."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from app.core.errors import BadInput
from app.files.drafts import Context, Draft, quoted
from app.files.geometry import plain
from app.files.grouping import join_angles
from app.files.headings import DIFFERENCE
from app.files.numbers import parse_number
from app.files.summaries import LIMIT, ROLL_UP, mark_of
from app.files.tables.header import (
    ROWS_AHEAD,
    IncompleteHeader,
    Row,
    Source,
    Top,
    find_header,
    read_top,
)
from app.files.tables.layout import Layout
from app.files.tables.meanings import NOT_USED, column_meanings
from app.files.tables.rows import RowReader
from app.files.tables.titles import is_label_row, role_of, stated_labels

__all__ = [
    "IncompleteHeader",
    "Row",
    "Source",
    "find_header",
    "read_across",
    "read_tables",
    "stated_labels",
]

_TO_STANDARD = re.compile(r"(?:match|compared?|vergleich) (?:to|with|zum|mit) (?:standard|master)")
_ABSOLUTE = re.compile(r"absolute?(?: values| data|werte)?")
# What such a section holds is not measured from the standard.
_BETWEEN_PANELS = re.compile(
    r"(?:panel|zone)s? ?(?:match|to|-to-)|harmon|neighbo|adjacent|nachbar|match to|statisti"
)
_PER_CAR = ("part", "serial_no", "job", "time", "clock", "model", "zone")


def read_across(
    layout: Layout, stated: dict[str, str], rows: Iterable[Row], source: Source, context: Context
) -> list[Draft]:
    return read_tables(Top(0, layout, stated), rows, source, context)


def read_tables(top: Top, rows: Iterable[Row], source: Source, context: Context) -> list[Draft]:
    """This table, and each that follows it under another header."""
    rest, put_back = iter(rows), deque[Row]()

    def remaining() -> Iterator[Row]:
        return chain((put_back.popleft() for _ in range(len(put_back))), rest)

    drafts: list[Draft] = []
    inherited: dict[str, str] = {}
    while True:
        table = _Table(top, inherited, source, context)
        head = table.read(remaining())
        table.explain_columns()
        drafts += (
            table.drafts if table.reader.row_is_a_reading else join_angles(table.drafts, context)
        )
        if not head:
            return drafts
        head += islice(remaining(), ROWS_AHEAD)
        found = find_header(head[:2], source, context)
        assert found
        top = read_top(head, *found, source, context)
        put_back.extendleft(reversed(head[top.position + 1 :]))
        defaults = table.reader.labeller.defaults
        inherited = {k: v for k, v in defaults.items() if not (top.is_report and k in _PER_CAR)}


class _Table:
    def __init__(
        self, top: Top, inherited: dict[str, str], source: Source, context: Context
    ) -> None:
        self._layout, self._source, self._context = top.layout, source, context
        self._is_report, self._skipped_section = top.is_report, ""
        headings = top.layout.headings
        self._width = max(index for index, heading in enumerate(headings) if heading.strip()) + 1
        self._header = list(headings[: self._width])
        self.drafts: list[Draft] = []
        self._titles_without_rows: list[str] = []
        self.reader = RowReader(top.layout, self._place, context, guarded=source.guarded)
        self.reader.set_defaults(inherited | top.stated)
        self._meanings = list(column_meanings(top.layout, self.reader.labeller.decided, context))

    def explain_columns(self) -> None:
        """After the rows, which may have shown what an unknown heading stands over."""
        context = self._context
        geometries = {self._layout.headings[i].strip() for i in self.reader.geometry_columns}
        for heading, by_heading in self._meanings:
            meaning = "angle" if heading in geometries else by_heading
            context.understood(heading, meaning)
            if meaning == NOT_USED and context.columns.get(plain(heading)) != "ignore":
                context.unused_columns.append(heading)
                context.note("Columns not used", quoted(heading))

    def read(self, rows: Iterator[Row]) -> list[Row]:
        """Read down to the next table, and give its header with the row above that, if any."""
        # What a row of text is, may show only in the row after it.
        texts: list[tuple[Row, BadInput]] = []
        for number, cells in rows:
            if texts and not self._is_text(cells):
                self._settle(texts)
            try:
                self._read_row(number, cells)
            except BadInput as error:
                if not self._is_text(cells):
                    self._give_up(number, cells, error)
                elif head := self._next_head(texts, (number, cells)):
                    return head
                else:
                    texts.append(((number, cells), error))
                    self._settle(texts, keep=1)
        self._settle(texts)
        for text in self._titles_without_rows:
            self._context.unused_text(text)
        return []

    def _read_row(self, number: int, cells: list[str]) -> None:
        if len(cells) != self._width:
            cells = self._fitted(cells, self._source.row(number))
        if cells == self._header:
            return
        drafts = self.reader.read(number, cells)
        if self._skipped_section:
            message = f"Passed over the section {quoted(self._skipped_section)}"
            self._context.warn(message, self._source.row(number))
        else:
            self.drafts += drafts
            self._titles_without_rows.clear()

    def _place(self, number: int, index: int | None) -> str:
        column = "" if index is None else f", column {quoted(self._layout.headings[index].strip())}"
        return self._source.row(number) + column

    def _fitted(self, cells: list[str], where: str) -> list[str]:
        width = self._width
        if any(cell.strip() for cell in cells[width:]):
            raise BadInput(
                f"{where}: it has {len(cells)} cells under {width} headings. A decimal comma or a "
                "separator in a name needs quotes around its cell"
            )
        if 2 < len(cells) < width:
            # One of its cells may be lost anywhere, and those behind it shifted.
            if any(index >= len(cells) for index in self._layout.value_columns):
                raise BadInput(f"{where}: it has only {len(cells)} cells under {width} headings")
            self._context.warn("Fewer cells than headings; the last were taken as empty", where)
        return cells[:width] + [""] * (width - len(cells))

    def _lacks_angle(self, cells: list[str]) -> bool:
        index = self._layout.labels.get("angle", len(cells))
        return index < len(cells) and self._context.geometry(cells[index]) is None

    def _is_text(self, cells: list[str]) -> bool:
        columns = self._layout.value_columns
        numbers = sum(
            parse_number(cells[i].rstrip("% ")) is not None for i in columns if i < len(cells)
        )
        return 2 * numbers < len(columns) or not columns or is_label_row(cells)

    def _next_head(self, texts: list[tuple[Row, BadInput]], row: Row) -> list[Row]:
        for head in ([row], *([above, row] for above, _ in texts[-1:])):
            try:
                found = find_header(head, self._source, self._context)
            except BadInput:
                continue
            if found and found[1].colours:
                # A reading without its values must not pass for the next table's title.
                if texts and self._may_be_reading(texts[-1][0][1]):
                    self._settle(texts)
                return [*(above for above, _ in texts), row]
        return []

    def _may_be_reading(self, cells: list[str]) -> bool:
        labelled = set(self.reader.labeller.text_columns)
        filled = {index for index, cell in enumerate(cells) if cell.strip()}
        return len(filled & labelled) > 1 and not is_label_row(cells) and max(filled) < self._width

    def _settle(self, texts: list[tuple[Row, BadInput]], keep: int = 0) -> None:
        while len(texts) > keep:
            (number, cells), error = texts.pop(0)
            if not self._took_text(cells, self._source.row(number)):
                self._give_up(number, cells, error)

    def _took_text(self, cells: list[str], where: str) -> bool:
        """Whether a row that is no reading is plainly something else."""
        filled = [cell.strip() for cell in cells if cell.strip()]
        if len(filled) == 1 and self._began_section(filled[0]):
            self._context.note("Sections", quoted(filled[0]))
        elif is_label_row(cells):
            self.reader.set_defaults(stated_labels(cells, self._context, where))
            self._context.note("Text between the rows", where)
            self._titles_without_rows.append(" ".join(filled))
        elif not self.drafts and len(filled) > 1 and all(map(_is_unit, filled)):
            self._context.note("Passed over a row of units", where)
        elif len(filled) == 1 and self._is_report and not mark_of(filled[0]):
            self._context.warn("Passed over rows without values", f"{where} {quoted(filled[0])}")
        else:
            return False
        return True

    def _began_section(self, title: str) -> bool:
        spelt = plain(title).rstrip(":")
        between_panels = _BETWEEN_PANELS.search(spelt) and not _TO_STANDARD.fullmatch(spelt)
        if between_panels:
            self._skipped_section = title
        elif role_of(title) == DIFFERENCE or _ABSOLUTE.fullmatch(spelt):
            self._skipped_section = ""
            self.reader.holds_differences = not _ABSOLUTE.fullmatch(spelt)
        elif _TO_STANDARD.fullmatch(spelt):
            self._skipped_section, self.reader.holds_differences = "", None
        else:
            return False
        return True

    def _give_up(self, number: int, cells: list[str], error: BadInput) -> None:
        """Only a reading can be broken: limits and summaries often lack values."""
        columns = (0, *self.reader.labeller.text_columns)
        marks = {mark_of(cells[index]) for index in columns if index < len(cells)}
        marks.discard(None)
        if LIMIT in marks:
            self._context.note("Passed over the file's own limits", self._source.row(number))
        elif ROLL_UP in marks or (marks and (self._is_text(cells) or self._lacks_angle(cells))):
            self._context.warn("Passed over summary rows", self._source.row(number))
        elif not self._skipped_section:
            self._context.broken.append(str(error))
            padded = (cells + [""] * self._width)[: self._width]
            self.drafts += self.reader.stand_in(number, padded)


def _is_unit(cell: str) -> bool:
    return plain(cell).strip("()[]") in ("", "-", "%", "%r", "nm", "°", "deg", "1")
