"""A gauge study from a user's table: delimited text or a workbook, one reading in each row."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from app.analysis.gauges.grading import Crossed
from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import quoted, tidy
from app.files.formats import delimited, workbook
from app.files.geometry import plain
from app.files.numbers import number_at, parse_number
from app.files.tables.header import Row
from app.files.tables.table import filled, head_of
from app.files.text import decode
from formulas.checks import Floats

# The comma is last, because the others' files may have decimal commas.
_SEPARATORS = "\t;|,"
# `reading` is not among them, as it often only numbers the rows.
_HEADINGS = {
    "value": ("value", "measurement", "result", "messwert", "wert", "valor"),
    "part": ("part", "panel", "sample", "teil", "pieza"),
    "appraiser": ("appraiser", "operator", "inspector", "prüfer", "operador"),
    "trial": ("trial", "repeat", "replicate", "run", "messung", "durchgang", "ensayo"),
}
_LOOKS_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class _Entry:
    row: int
    value: float
    labels: dict[str, str]


def read_series(data: bytes, column: str | None = None) -> Floats:
    """The readings of one part."""
    entries = _entries(data, column, ("value",))
    if len({entry.labels.get("part") for entry in entries}) > 1:
        raise BadInput("it has several parts; a type 1 study reads one, and R&R several")
    return np.array([entry.value for entry in entries])


def read_crossed(data: bytes, column: str | None = None) -> Crossed:
    """Refuses a study in which a part or an appraiser has more or fewer readings than another."""
    cells: dict[tuple[str, str], list[float]] = defaultdict(list)
    seen: dict[tuple[str, ...], int] = {}
    for entry in _entries(data, column, ("value", "part")):
        if empty := [name for name, label in entry.labels.items() if not label]:
            raise BadInput(f"row {entry.row}: the {empty[0]} is missing")
        cell = entry.labels["part"], entry.labels.get("appraiser", "")
        trial = entry.labels.get("trial")
        if trial and (first := seen.setdefault((*cell, trial), entry.row)) != entry.row:
            raise BadInput(
                f"row {entry.row}: {_named(*cell)} has trial {quoted(trial)} in row {first} too"
                + ("" if cell[1] else ". If several people measured, head their column 'appraiser'")
            )
        cells[cell].append(entry.value)
    parts, appraisers = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
    trials = Counter(map(len, cells.values())).most_common(1)[0][0]
    counts = ((p, a, len(cells.get((p, a), ()))) for p in parts for a in appraisers)
    odd = (f"{_named(p, a)} has {count}" for p, a, count in counts if count != trials)
    if examples := list(islice(odd, 4)):
        raise BadInput(
            f"the study is unbalanced: each appraiser must read each part equally often. Most have "
            f"{trials} readings, but {'; '.join(examples)}"
        )
    return Crossed(parts, appraisers, np.array([[cells[p, a] for a in appraisers] for p in parts]))


def _named(part: str, appraiser: str) -> str:
    return f"part {quoted(part)}" + (f" by {quoted(appraiser)}" if appraiser else "")


def _entries(data: bytes, column: str | None, needed: Sequence[str]) -> list[_Entry]:
    limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes")
    if sheets := _sheets(data):
        tables = [table for rows in sheets if (table := _table(rows, column, needed))]
        if len(tables) > 1:
            raise BadInput("several sheets hold a study; save each as a file of its own")
    else:
        utf8 = decode(data, None).utf8
        used = [each for each in _SEPARATORS if each.encode() in utf8]
        # One column with decimal commas has no separator at all.
        split = (delimited.split_rows(utf8, each) for each in dict.fromkeys(["\t", *used]))
        tables = list(islice(filter(None, (_table(rows, column, needed) for rows in split)), 1))
    if not tables:
        wanted = "part, appraiser, trial and value" if "part" in needed else "value"
        raise BadInput(
            f"found no table with a reading in each row, under the headings: "
            f"{wanted.replace('value', column or 'value')}. --column names another column of values"
        )
    return tables[0]


def _sheets(data: bytes) -> list[Iterator[Row]]:
    readers = {b"PK\x03\x04": workbook.xlsx_sheets, b"\xd0\xcf\x11\xe0": workbook.xls_sheets}
    read = readers.get(data[:4])
    # As stored, an error or a bare formula is an empty cell, and its reading would vanish.
    sheets = read(data, as_shown=True) if read else ()
    return [iter(list(rows)) for _, rows in sheets if rows is not None]


def _table(all_rows: Iterator[Row], column: str | None, needed: Sequence[str]) -> list[_Entry]:
    rows = filled(all_rows)
    head = head_of(rows)
    for index, (number, headings) in enumerate(head):
        positions = _positions(headings, column, number)
        if positions.keys() >= set(needed):
            return _read(chain(head[index + 1 :], rows), headings, positions)
    bare = all(len(cells) == 1 and parse_number(cells[0]) is not None for _, cells in head)
    # With commas, these could as well be two columns without a header.
    if head and bare and "part" not in needed and not any("," in row[0] for _, row in head):
        return _read(chain(head, rows), ["value"], {"value": 0})
    return []


def _positions(headings: Sequence[str], column: str | None, number: int) -> dict[str, int]:
    # Without a unit, as in "Value (mm)", a plural, or an ending as in "Part no.".
    names = [
        re.sub(r"(?<=..)s?\s*([(\[].*[)\]]|#|[ _](no\.?|id))?$", "", plain(each))
        for each in headings
    ]
    positions = {}
    for meaning, spellings in _HEADINGS.items():
        among = names
        if meaning == "value" and column:
            among, spellings = list(map(plain, headings)), (plain(column),)
        if found := next((each for each in spellings if each in among), None):
            if among.count(found) > 1:
                raise BadInput(f"row {number}: the column {quoted(found)} is there twice")
            positions[meaning] = among.index(found)
    return positions


def _read(rows: Iterator[Row], headings: Sequence[str], positions: dict[str, int]) -> list[_Entry]:
    entries, written = [], {}
    for number, cells in rows:
        limits.check_limit(number, limits.MAX_ROWS, "rows")
        if list(map(plain, cells)) == list(map(plain, headings)):
            continue
        if any(map(str.strip, cells[len(headings) :])):
            raise BadInput(f"row {number} has more cells than the header; is a comma unquoted?")
        found = {name: tidy("".join(cells[at : at + 1])).strip() for name, at in positions.items()}
        written[number] = found.pop("value")
        entries.append(_Entry(number, number_at(written[number], f"row {number}"), found))
    if not entries:
        raise BadInput("it holds no readings")
    _refuse_thousands(written)
    return entries


def _refuse_thousands(written: dict[int, str]) -> None:
    """Unlike colour values, these may reach a thousand, so 1,002 beside 998.5 is in doubt."""
    grouped = {row: text for row, text in written.items() if _LOOKS_GROUPED.fullmatch(text)}
    others = [text for row, text in written.items() if row not in grouped]
    decimal_marks = {mark for text in others for mark in ".," if mark in text}
    wholes = any(re.fullmatch(r"[-+]?\d{3}", text) for text in others)
    for row, text in grouped.items():
        mark = text[-4]
        nearly_a_thousand = len(text.lstrip("+-")) == 5 and wholes
        if mark not in decimal_marks and (decimal_marks or nearly_a_thousand):
            raise BadInput(
                f"row {row}: {quoted(text)} may be thousands or decimals; write all values with "
                "one decimal mark and no grouping"
            )
