"""Which headings fill the plant's own fields, and how our exports head them."""

import re
from collections.abc import Collection, Mapping, Sequence

from app.files.geometry import plain
from app.files.headings import parse_heading
from app.rules.schemas.fields import QUERY_PREFIX, PlantField

# Among a draft's labels, `field.line` holds the value of the field `line`.
LABEL_PREFIX = QUERY_PREFIX
_MARKED = "{} (field)"


class FieldHeadings:
    """A field is known by its label, its headings and its name, in that order."""

    def __init__(self, fields: Sequence[PlantField] = ()) -> None:
        self.by_label = {LABEL_PREFIX + field.name: field for field in fields}
        self._exact: dict[str, tuple[int, str]] = {}
        self._loose: dict[str, tuple[int, str]] = {}
        spellings = (
            (field.retired, rank, text, label)
            for label, field in self.by_label.items()
            for rank, texts in enumerate(
                ([_MARKED.format(field.label)], [field.label], field.headings, [field.name])
            )
            for text in texts
        )
        for _, rank, text, label in sorted(spellings):
            self._exact.setdefault(_exact(text), (rank, label))
            if loose := _loose(text):
                self._loose.setdefault(loose, (rank + 10, label))

    def label_of(self, heading: str) -> str | None:
        """The draft's label that a heading or a title's key fills."""
        return next(iter(self.columns({0: heading})), None)

    def columns(self, headings: Mapping[int, str], retired_too: bool = False) -> dict[str, int]:
        """By label, the one column that fills each field."""
        if not self.by_label:
            return {}
        found = (
            (*match, index)
            for index, text in headings.items()
            if (match := self._exact.get(_exact(text)) or self._loose.get(_loose(text)))
        )
        columns: dict[str, int] = {}
        for _, label, index in sorted(found):
            if retired_too or not self.by_label[label].retired:
                columns.setdefault(label, index)
        return columns


def export_headings(fields: Sequence[PlantField], others: Collection[str]) -> list[str]:
    """Their labels, with a mark on each that would be read back as another column."""
    taken = set(map(_loose, others))

    def is_unclear(label: str) -> bool:
        known = parse_heading(label)
        return _loose(label) in taken or (known is not None and known.kind != "paint_line")

    return [_MARKED.format(f.label) if is_unclear(f.label) else f.label for f in fields]


def _exact(text: str) -> str:
    # CSV has an apostrophe before what would run as a formula.
    return plain(text[:200]).replace("'", "")


def _loose(text: str) -> str:
    return re.sub(r"[\s_.:=-]", "", _exact(text))
