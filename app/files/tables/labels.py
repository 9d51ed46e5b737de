"""The labels of a table's rows, from their own cells and from the titles above."""

import re
from collections.abc import Callable, Sequence
from operator import itemgetter

from app.files.drafts import Context, quoted, tidy
from app.files.geometry import plain
from app.files.numbers import is_blank, is_error_value, refuse_error_value
from app.files.summaries import LIMIT, ROLL_UP, mark_of, statistic_in
from app.files.tables.layout import Layout
from app.files.tables.meanings import decide
from app.files.times import looks_like_time, without_clock

# Names a row, or one of its cells, as the user sees it in the file.
Place = Callable[[int, int | None], str]

# The apostrophe that keeps such text from being run as a formula.
_GUARDED = re.compile(r"(^|[;\n] *)'(?=[-=+@'])")
_NAMING = ("name", "batch", "part", "likely_part", "zone")
_CARRIED_DOWN = (*_NAMING, "master", "likely_master", "standard", "model", "job", "time", "clock")
_IDENTIFYING = ("part", "batch", "master", "model", "zone", "station")
# These say how a reading was made. `Average` or `Fail High` there makes it no less a reading.
_UNMARKED = ("faults", "status", "verdict", "mode")
_NO_ZONES = ("standard", "master", "target", "nominal", "reference", "soll", "sollwert")
_NO_NAME = re.compile(r"[-0., ]*|empty|blank|none|n/?a|leer")


def picker(indices: list[int]) -> Callable[[Sequence[str]], Sequence[str]]:
    if len(indices) > 1:
        return itemgetter(*indices)
    return lambda row: [row[index] for index in indices]


class Labeller:
    def __init__(self, layout: Layout, place: Place, context: Context, *, guarded: bool) -> None:
        self._layout, self._place, self._context, self._guarded = layout, place, context, guarded
        first_value = min(layout.value_columns, default=0)
        # Behind the values of one angle, `Max` may mark that angle, so only a roll-up counts there.
        by_angle = "angle" in layout.labels
        spare = [i for i in layout.unused if i < first_value or layout.headings[i].strip()]
        leading = [index for index in spare if index < first_value or not by_angle]
        self._trailing = sorted(set(spare) - set(leading))
        labelled = {kind: index for kind, index in layout.labels.items() if kind != "angle"}
        # The cells in which a row may say that it is a summary or a limit.
        self.text_columns = [*leading, *(i for k, i in labelled.items() if k not in _UNMARKED)]
        self._cells = picker([*leading, *labelled.values(), *layout.fields.values()])
        self._columns: list[tuple[str, int]] = []
        self._last_cells: Sequence[str] | None = None
        self._last_own: dict[str, str] = {}
        self._last: dict[str, str] = {}
        self._stated: dict[str, str] = {}
        self._last_mark: str | None = None
        self.defaults: dict[str, str] = {}
        self.decided: dict[str, str | None] = {}

    def set_defaults(self, labels: dict[str, str]) -> None:
        """An empty one takes back what an earlier title said."""
        layout, context = self._layout, self._context
        self.defaults = {kind: text for kind, text in (self.defaults | labels).items() if text}
        differences = any(columns.form.startswith("d") for columns in layout.colours)
        self.decided = decide({*layout.labels, *self.defaults}, differences, context)
        self._last_cells, self._stated = None, {}
        for kind, text in self.defaults.items():
            dateless = kind == "clock" and "time" not in {*layout.labels, *self.defaults}
            if (label := self.decided.get(kind, kind)) and not dateless:
                self._stated[label] = text
            elif text not in map(self.defaults.get, context.fields.by_label):
                context.unused_text(text)
        self._columns = [
            (label, index)
            for kind, index in layout.labels.items()
            if kind != "angle" and (label := self.decided.get(kind, kind))
        ]

    def labels(self, number: int, row: Sequence[str]) -> dict[str, str] | None:
        """None for a row that is marked as no reading. Rows of one reading share one result."""
        if (cells := self._cells(row)) != self._last_cells:
            self._read(number, row)
            self._last_cells = cells
        mark = self._last_mark
        for index in self._trailing:
            if row[index][:1] in "[(" and mark_of(row[index]) == ROLL_UP:
                mark = ROLL_UP
        if mark is None:
            return self._last
        if mark == ROLL_UP:
            self._context.warn("Passed over summary rows", self._place(number, None))
        else:
            self._context.warn("Passed over rows of limits", self._place(number, None))
        return None

    def names_nothing(self, row: Sequence[str]) -> bool:
        """A running number is no name."""
        return all(
            _NO_NAME.fullmatch(plain(row[index])) or (label == "name" and row[index].isdigit())
            for label, index in self._columns
            if label in _NAMING
        )

    def _read(self, number: int, row: Sequence[str]) -> None:
        self._last_cells, own = None, {}
        for label, index in self._columns:
            if self._is_empty(cell := row[index].strip()):
                continue
            if not is_error_value(cell):
                own[label] = self._unguarded(cell if label == "faults" else tidy(cell))
            elif label != "status":
                refuse_error_value(cell, self._place(number, index))
        for label, index in self._layout.fields.items():
            if not (self._is_empty(cell := row[index].strip()) or is_error_value(cell)):
                own[label] = self._unguarded(tidy(cell))
        marks = [
            mark
            for index in self.text_columns
            if not row[index][-1:].isdigit()
            and (mark := mark_of(row[index]))
            and (mark != LIMIT or self._is_limit(row, index, own))
        ]
        if own.get("zone", "").lower() in _NO_ZONES:
            marks.append(LIMIT)
        # No real sample has a statistic's name for its time.
        if marks and mark_of(own.get("time", "")):
            marks.append(ROLL_UP)
        # Merged cells give a reading's labels on its first row only.
        if "angle" in self._layout.labels and own.keys().isdisjoint(_CARRIED_DOWN) and not marks:
            own = self._last_own | own
        else:
            self._last_mark = next((mark for mark in marks if mark in (ROLL_UP, LIMIT)), None)
            marks += (found for k in _NAMING if k in own and (found := statistic_in(own[k])))
            own |= {"statistic": marks[0]} if marks else {}
        if self._stated and not marks:
            self._warn_of_overruled_titles(number, own)
        self._last_own, self._last = own, _with_clock(self._stated, own)

    def _warn_of_overruled_titles(self, number: int, own: dict[str, str]) -> None:
        for label in _IDENTIFYING:
            title = self._stated.get(label)
            if title and plain(own.get(label, title)) != plain(title):
                message = f"A row's own {label} was used, and not the title's {quoted(title)}"
                self._context.warn(message, self._place(number, None))

    def _is_limit(self, row: Sequence[str], index: int, own: dict[str, str]) -> bool:
        """Not a limit panel's spectrum, a group `Low tolerance`, or a car's zone `LSL`."""
        labels = self._layout.labels
        return (
            index in (0, labels.get("name"), labels.get("zone"))
            and not any(columns.bands for columns in self._layout.colours)
            and (len(row[index].strip()) > 3 or own.keys().isdisjoint(("part", "time")))
        )

    def _is_empty(self, cell: str) -> bool:
        """Vendors write dashes for no value. In our own export, they are somebody's text."""
        return not cell or (is_blank(cell) and not self._layout.is_our_export)

    def _unguarded(self, text: str) -> str:
        return _GUARDED.sub(r"\1", text) if self._guarded and "'" in text else text


def _with_clock(stated: dict[str, str], own: dict[str, str]) -> dict[str, str]:
    labels = stated | own
    if clock := labels.pop("clock", None):
        day = labels.get("time", "").removesuffix("T00:00:00")
        if "clock" in own and "time" not in own and looks_like_time(clock):
            labels["time"] = clock
        elif "clock" in own or ":" not in day:
            labels["time"] = f"{without_clock(day)} {clock}".strip()
    return labels
