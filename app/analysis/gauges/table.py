"""A gauge study from a user's table, with a reading in each row or a column for each trial."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from app.analysis.gauges.columns import (
    APPRAISER,
    PART,
    TRIAL,
    VALUE,
    Column,
    Columns,
    mapped_columns,
    missing_from,
    refuse_hidden_factor,
    refuse_misspelt_trial,
    refuse_unused_tolerance,
    understand,
)
from app.analysis.gauges.grading import Crossed
from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import listed, quoted
from app.files.geometry import plain
from app.files.numbers import number_at
from app.files.options import ReadOptions
from app.files.plain_table import IGNORE, PlainTable, find_table
from app.files.recognising import recognise
from app.files.summaries import LIMIT, mark_of
from app.files.tables.header import Row
from app.files.tables.table import UnknownLayout
from app.moved import moved_names
from formulas.checks import Floats

__getattr__ = moved_names(
    read_crossed="app.released.gauge_tables", read_series="app.released.gauge_tables"
)

_LOOKS_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class _Study:
    """`values` has a list for each of the rows, whose numbers in the file are `rows`."""

    rows: list[int]
    values: list[list[float]]
    columns: Columns
    notes: list[str]


def series_in(
    data: bytes, columns: Iterable[str] = (), only: Iterable[str] = (), encoding: str | None = None
) -> tuple[Floats, list[str]]:
    """The readings of one part, and notes on what was not used."""
    study = _read(data, (VALUE,), columns, only, encoding)
    labels, unused = study.columns.labels, study.columns.unused
    if (part := labels.get(PART)) and len(set(part.cells)) > 1:
        numbers_rows = part.counts and len(set(part.cells)) == len(part.cells)
        # Under `Part`, such numbers are as likely those of as many parts.
        if not (numbers_rows and plain(part.heading).startswith("sample")):
            raise BadInput(
                "it has several parts; a type 1 study reads one, and R&R several. Give "
                f"{part.flag('only', part.cells[0])} to study one, or "
                f"{part.flag('column', IGNORE)} if that column only numbers the readings"
            )
        unused = [part, *unused]
    if (appraiser := labels.get(APPRAISER)) and len(set(appraiser.cells)) > 1:
        unused = [appraiser, *unused]
    for column in unused:
        refuse_hidden_factor(column, [None] * len(study.rows), None)
    return np.array(study.values).ravel(), study.notes + _not_used(unused)


def crossed_in(
    data: bytes,
    columns: Iterable[str] = (),
    only: Iterable[str] = (),
    encoding: str | None = None,
    *,
    by_total_variation: bool = False,
) -> tuple[Crossed, list[str]]:
    """An R&R study, and notes on what was not used.

    One that is to be judged `by_total_variation` is refused if the table holds a tolerance.
    """
    study = _read(data, (PART, VALUE), columns, only, encoding)
    labels, unused = study.columns.labels, study.columns.unused
    for meaning, column in labels.items():
        if "" in column.cells:
            raise BadInput(f"row {study.rows[column.cells.index('')]}: the {meaning} is missing")
    appraisers = labels[APPRAISER].cells if APPRAISER in labels else [""] * len(study.rows)
    groups = list(zip(labels[PART].cells, appraisers, strict=True))
    for column in unused:
        refuse_hidden_factor(column, groups, None if APPRAISER in labels else APPRAISER)
        refuse_misspelt_trial(column, study.columns.values)
        if by_total_variation:
            refuse_unused_tolerance(column)
    _refuse_repeated_trials(study, groups)
    readings: dict[tuple[str, str], list[float]] = defaultdict(list)
    for group, values in zip(groups, study.values, strict=True):
        readings[group] += values
    return _balanced(readings), study.notes + _not_used(unused)


def _not_used(columns: Sequence[Column]) -> list[str]:
    headings = listed((quoted(column.heading) for column in columns), 20)
    return [f"Columns not used: {headings}"] if columns else []


def _refuse_repeated_trials(study: _Study, groups: Sequence[tuple[str, str]]) -> None:
    values, trial = study.columns.values, study.columns.labels.get(TRIAL)
    if len(values) > 1 and len(set(groups)) < len(groups):
        raise BadInput(
            f"{listed((quoted(column.heading) for column in values), 4)} cannot be the trials, as "
            f"a part has several rows too. Study one, as with {values[0].flag('column', VALUE)}"
        )
    seen: dict[object, int] = {}
    for row, group, name in zip(study.rows, groups, trial.cells if trial else (), strict=False):
        if (first := seen.setdefault((group, name), row)) != row:
            raise BadInput(
                f"row {row}: {_named(*group)} has trial {quoted(name)} in row {first} too"
            )


def _balanced(readings: dict[tuple[str, str], list[float]]) -> Crossed:
    parts, appraisers = (list(dict.fromkeys(names)) for names in zip(*readings, strict=True))
    trials = Counter(map(len, readings.values())).most_common(1)[0][0]
    counts = ((p, a, len(readings.get((p, a), ()))) for p in parts for a in appraisers)
    odd = (f"{_named(p, a)} has {count}" for p, a, count in counts if count != trials)
    if examples := list(islice(odd, 4)):
        raise BadInput(
            f"the study is unbalanced: each appraiser must read each part equally often. Most have "
            f"{trials} readings, but {'; '.join(examples)}"
        )
    values = [[readings[part, appraiser] for appraiser in appraisers] for part in parts]
    return Crossed(parts, appraisers, np.array(values))


def _named(part: str, appraiser: str) -> str:
    return f"part {quoted(part)}" + (f" by {quoted(appraiser)}" if appraiser else "")


def _read(
    data: bytes,
    needed: Sequence[str],
    assignments: Iterable[str],
    only: Iterable[str],
    encoding: str | None,
) -> _Study:
    mapped = mapped_columns(assignments)
    table = _find(data, needed, mapped, encoding)
    if absent := mapped.keys() - set(map(plain, table.headings)):
        raise BadInput(_no_column(min(absent), table.headings))
    rows = list(table.rows)
    for condition in only:
        rows = _only(rows, condition, table)
    rows = _without_summaries(rows, table, PART in needed)
    if not rows:
        raise BadInput("it holds no readings")
    numbers, cells = [number for number, _ in rows], zip(*(row for _, row in rows), strict=True)
    columns = understand(
        [Column(i, table.headings[i], texts) for i, texts in enumerate(cells)], mapped
    )
    for column in columns.labels.values():
        for number, cell in zip(numbers, column.cells, strict=True):
            table.check(number, column.index, cell)
    written = [[(number, row[column.index]) for column in columns.values] for number, row in rows]
    values = [[number_at(text, f"row {number}") for number, text in row] for row in written]
    _refuse_thousands([each for row in written for each in row])
    return _Study(numbers, values, columns, table.notes)


def _find(
    data: bytes, needed: Sequence[str], mapped: dict[str, str], encoding: str | None
) -> PlainTable:
    limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes")
    try:
        return find_table(
            data,
            *recognise(data, ReadOptions().overlaid(encoding=encoding).encoding),
            lambda cells: not missing_from(cells, mapped, needed),
            lone_heading="" if PART in needed else VALUE,
        )
    except UnknownLayout as error:
        if error.headings and (absent := mapped.keys() - set(map(plain, error.headings))):
            raise BadInput(_no_column(min(absent), error.headings)) from None
        missing = missing_from(error.headings, mapped, needed) or needed
        raise BadInput(
            f"found no column for the {' or the '.join(missing)}{error.seen}. Say which it is "
            f"with {' and '.join(f'--column HEADING={meaning}' for meaning in missing)}"
        ) from None


def _no_column(heading: str, headings: Sequence[str]) -> str:
    return (
        f"it has no column {quoted(heading)}, but {listed(map(quoted, headings), 12)}. A column "
        "can mean part, appraiser, trial, value or ignore"
    )


def _only(rows: list[Row], condition: str, table: PlainTable) -> list[Row]:
    heading, equals, wanted = condition.rpartition("=")
    if not equals:
        raise BadInput(f"write --only {quoted(condition)} as HEADING=TEXT, such as Angle=45")
    headings = list(map(plain, table.headings))
    if plain(heading) not in headings:
        raise BadInput(_no_column(heading, table.headings))
    index = headings.index(plain(heading))
    # A row that names nothing there may be one of those wanted.
    for number, cells in rows:
        table.check(number, index, cells[index])
        if not cells[index]:
            raise BadInput(f"{table.place(number, index)}: the cell is empty")
    if not (kept := [row for row in rows if plain(row[1][index]) == plain(wanted)]):
        found = listed((quoted(cells[index]) for _, cells in rows), 8)
        raise BadInput(f"no row has {quoted(wanted)} under {quoted(heading)}, but {found}")
    table.notes.append(f"Only the rows with {quoted(wanted)} under {quoted(heading)} were studied")
    return kept


def _without_summaries(rows: list[Row], table: PlainTable, has_parts: bool) -> list[Row]:
    """Without closing rows such as `Mean`, under a column that otherwise only holds numbers."""
    end = len(rows)
    while end and any(map(mark_of, rows[end - 1][1])):
        end -= 1
    numbering = [
        i for i in range(len(table.headings)) if all(c[i][:1].isdigit() for _, c in rows[:end])
    ]
    closing = {n: mark for n, cells in rows[end:] for i in numbering if (mark := mark_of(cells[i]))}
    # On their own, these may be the limit panels among the parts.
    if not end or (has_parts and set(closing.values()) <= {"min", "max", LIMIT}):
        return rows
    if closing:
        table.notes.append(f"Summary rows not used: {listed(map(str, closing), 8)}")
    return [row for row in rows if row[0] not in closing]


def _refuse_thousands(written: Sequence[tuple[int, str]]) -> None:
    """Unlike colour values, these may reach a thousand, so 1,002 beside 998.5 is in doubt."""
    grouped = [(row, text) for row, text in written if _LOOKS_GROUPED.fullmatch(text)]
    others = [text for _, text in written if not _LOOKS_GROUPED.fullmatch(text)]
    decimal_marks = {mark for text in others for mark in ".," if mark in text}
    wholes = any(re.fullmatch(r"[-+]?\d{3}", text) for text in others)
    for row, text in grouped:
        mark = text[-4]
        nearly_a_thousand = len(text.lstrip("+-")) == 5 and wholes
        if mark not in decimal_marks and (decimal_marks or nearly_a_thousand):
            raise BadInput(
                f"row {row}: {quoted(text)} may be thousands or decimals; write all values with "
                "one decimal mark and no grouping"
            )
