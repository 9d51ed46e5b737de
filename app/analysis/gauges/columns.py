"""Which column of a gauge study's table holds what, and whether the others may be left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from app.core.errors import BadInput
from app.files.drafts import listed, quoted
from app.files.geometry import plain
from app.files.headings import parse_heading
from app.files.numbers import parse_number
from app.files.plain_table import IGNORE

PART, APPRAISER, TRIAL, VALUE = "part", "appraiser", "trial", "value"
# Of several columns with one meaning, the spelling that comes first here wins.
# `reading` is not among them, as it often only numbers the rows.
_SPELLINGS = {
    VALUE: "value measurement result messwert wert valor medición medida 测量值",
    PART: "part panel sample teil teile pieza parte 零件 sn s/n serial seriennummer",
    APPRAISER: "appraiser operator inspector analyst prüfer bediener operador operario evaluador "
    "评价人 操作员",
    TRIAL: "trial repeat replicate run messung durchgang wiederholung ensayo réplica 试验",
}
_KNOWN = {
    spelling: (meaning, rank)
    for meaning, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
# A unit, as in "Value (mm)", or an ending as in "Part no.".
_ENDING = re.compile(r"(?<=..)\s*(?:[(\[].*[)\]]|#|[ _-](?:no\.?|nr\.?|id|number))$")
_NUMBERED = re.compile(r"(.*?)[ _#.]*(\d{1,2})")
_LONGEST_HEADING = 200
# Readings under several of these are never repeats of one another.
_CONDITIONS = ("angle", "specular", "illuminant")
# These record a reading, and do not change it.
_REMARKS = ("time", "clock", "status", "verdict")
_TOLERANCE = re.compile(r"\b(?:tol|toleran(?:ces?|z|cia)|[ul]sl|[ou][st]g)\b|公差")


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    heading: str
    cells: Sequence[str]

    def flag(self, option: str, text: str) -> str:
        return f'--{option} "{self.heading[:_LONGEST_HEADING]}={text[:60]}"'

    @property
    def counts(self) -> bool:
        """Whether it runs 1, 2, 3 and so on, once or several times over."""
        found = Counter(map(parse_number, self.cells))
        steps = set(range(1, len(found) + 1))
        return len(found) > 1 and found.keys() == steps and len(set(found.values())) == 1

    @property
    def has_numbers(self) -> bool:
        return any(parse_number(cell) is not None for cell in self.cells)

    @property
    def has_fractions(self) -> bool:
        return any((parse_number(cell) or 0) % 1 for cell in set(self.cells))


@dataclass(frozen=True)
class Columns:
    """Several `values` are the trials, side by side."""

    values: list[Column]
    labels: dict[str, Column]
    unused: list[Column]


def mapped_columns(assignments: Iterable[str]) -> dict[str, str]:
    """`SN=part` as {"sn": "part"}. A heading alone is that of the values."""
    mapped: dict[str, str] = {}
    for assignment in assignments:
        theirs, _, ours = assignment.rpartition("=")
        meaning = IGNORE if plain(ours) == IGNORE else _known(ours)[0]
        mapped |= {plain(theirs): meaning} if theirs and meaning else {plain(assignment): VALUE}
    return mapped


def _known(heading: str) -> tuple[str, int]:
    name = _ENDING.sub("", plain(heading[:_LONGEST_HEADING]))
    singulars = name, name.removesuffix("s"), name.removesuffix("es")
    return next((_KNOWN[each] for each in singulars if each in _KNOWN), ("", 0))


def _meanings(headings: Sequence[str], mapped: Mapping[str, str]) -> list[tuple[str, int]]:
    """Each heading's meaning and rank. What a user has mapped, no other column means."""
    found = ((mapped.get(plain(heading)), _known(heading)) for heading in headings)
    taken = {mapped.get(plain(heading)) for heading in headings}
    return [(own, 0) if own else ("", 0) if known[0] in taken else known for own, known in found]


def _trials_across(headings: Sequence[str], mapped: Mapping[str, str]) -> list[int]:
    """The positions of `Trial 1`, `Trial 2` and so on. `Value 15`, `Value 45` are no trials."""
    numbers: dict[str, dict[int, int]] = defaultdict(dict)
    for index, heading in enumerate(headings):
        match = _NUMBERED.fullmatch(_ENDING.sub("", plain(heading[:_LONGEST_HEADING])))
        if not match or plain(heading) in mapped:
            continue
        if match[1] == "reading" or _known(match[1])[0] in (VALUE, TRIAL):
            numbers[match[1]][index] = int(match[2])
    runs = [n for n in numbers.values() if sorted(n.values()) == list(range(1, len(n) + 1))]
    return list(runs[0]) if len(runs) == 1 and len(runs[0]) > 1 else []


def missing_from(
    headings: Sequence[str], mapped: Mapping[str, str], needed: Sequence[str]
) -> list[str]:
    found = {meaning for meaning, _ in _meanings(headings, mapped)}
    if VALUE in mapped.values() and VALUE not in map(mapped.get, map(plain, headings)):
        found.discard(VALUE)
    elif PART in needed and _trials_across(headings, mapped):
        found.add(VALUE)
    return [meaning for meaning in needed if meaning not in found]


def understand(columns: Sequence[Column], mapped: Mapping[str, str]) -> Columns:
    headings = [column.heading for column in columns]
    by_meaning: dict[str, list[tuple[int, Column]]] = defaultdict(list)
    for column, (meaning, rank) in zip(columns, _meanings(headings, mapped), strict=True):
        by_meaning[meaning].append((rank, column))
    labels = {m: _best(m, by_meaning[m]) for m in (PART, APPRAISER, TRIAL) if by_meaning[m]}
    values = [column for _, column in by_meaning[VALUE]]
    if VALUE not in mapped.values():
        across = [columns[index] for index in _trials_across(headings, mapped)]
        values = _evident_values(values, across, columns)
    spoken_for = {*values, *labels.values(), *(column for _, column in by_meaning[IGNORE])}
    return Columns(values, labels, [c for c in columns if c not in spoken_for and any(c.cells)])


def _best(meaning: str, ranked: list[tuple[int, Column]]) -> Column:
    first = min(rank for rank, _ in ranked)
    best, *rivals = (column for rank, column in ranked if rank == first)
    if rivals:
        alike = plain(best.heading) == plain(rivals[0].heading)
        other_way = "" if alike else f", or say which with {best.flag('column', meaning)}"
        raise BadInput(
            f"the {meaning} is there twice, as {quoted(best.heading)} and "
            f"{quoted(rivals[0].heading)}. Rename one{other_way}"
        )
    return best


def _evident_values(
    named: list[Column], across: list[Column], columns: Sequence[Column]
) -> list[Column]:
    """A column headed `Measurement` may only count, and one headed `Result` only say OK."""
    measured = [column for column in named if column.has_numbers and not column.counts]
    if across and not measured:
        return across
    if len({plain(column.heading) for column in measured}) == 1 < len(measured):
        raise BadInput(f"several columns are headed {quoted(measured[0].heading)}. Rename them")
    if len(measured) == 1 and not across:
        return measured
    if rivals := measured + across:
        headings = listed((quoted(column.heading) for column in rivals), 6)
        cause = f"several columns could hold the values: {headings}"
    elif named[0].counts:
        cause = f"the column {quoted(named[0].heading)} only counts 1, 2 and so on"
        rivals = [column for column in columns if column.has_fractions] or named
    else:
        return named[:1]
    raise BadInput(
        f"{cause}. Say which holds the values, as with {rivals[0].flag('column', VALUE)}"
    )


def refuse_misspelt_trial(column: Column, trials: Sequence[Column]) -> None:
    """Refuse an unused column such as `Trail 3` beside `Trial 1` and `Trial 2`."""
    match = _NUMBERED.fullmatch(_ENDING.sub("", plain(column.heading[:_LONGEST_HEADING])))
    if len(trials) > 1 and match and int(match[2]) == len(trials) + 1 and column.has_numbers:
        raise BadInput(
            f"the column {quoted(column.heading)} could be one more trial. Head it like "
            f"{quoted(trials[-1].heading)}, or give {column.flag('column', IGNORE)}"
        )


def refuse_unused_tolerance(column: Column) -> None:
    """A gauge may do well against the total variation, and badly against the table's tolerance."""
    if _TOLERANCE.search(plain(column.heading)) and any(map(str.isdigit, "".join(column.cells))):
        raise BadInput(
            f"the column {quoted(column.heading)} could change the answer. Give --tolerance with "
            f"the width from the lower limit to the upper, or {column.flag('column', IGNORE)} to "
            "judge by the total variation"
        )


def refuse_hidden_factor(column: Column, groups: Sequence[object], could_be: str | None) -> None:
    """Refuse an unused column that splits what would otherwise count as plain repeats.

    Rows of one group are repeats. `could_be` is a meaning that no column has yet.
    """
    heading = parse_heading(column.heading)
    kind = heading.kind if heading else None
    texts = Counter(filter(None, column.cells))
    if len(texts) < 2 or kind in _REMARKS:
        return
    if kind not in _CONDITIONS:
        pairs = Counter(pair for pair in zip(groups, column.cells, strict=True) if pair[1])
        splits = len(pairs) > len({group for group, _ in pairs})
        recurs = texts.total() >= 2 * len(texts)
        numbers_trials = column.counts and pairs.total() == len(pairs)
        if not (splits and recurs) or numbers_trials or column.has_fractions:
            return
    ways = [f"{column.flag('only', next(iter(texts)))} to study each on its own"]
    if could_be and kind not in _CONDITIONS:
        ways.insert(0, f"{column.flag('column', could_be)} if it names who measured")
    raise BadInput(
        f"the column {quoted(column.heading)} ({listed(map(quoted, texts), 4)}) could change the "
        f"answer. Give {', '.join(ways)}, or {column.flag('column', IGNORE)}"
    )
