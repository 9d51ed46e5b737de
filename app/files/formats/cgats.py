"""CGATS.17 and IT8: keywords, then a table between markers."""

import re
from collections import defaultdict
from collections.abc import Iterator

from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import Context, Draft
from app.files.geometry import parse_geometry
from app.files.headings import parse_conditions
from app.files.tables.across import Row, Source
from app.files.tables.table import UnknownLayout, read_table

_TOKEN = re.compile(r'"([^"]*)"?|(#.*)|(\S+)')
_LABELS = {"CREATED": "time", "INSTRUMENTATION": "instrument"}
_CONDITIONS = (
    "ILLUMINATION_NAME",
    "ILLUMINANT",
    "OBSERVER_ANGLE",
    "OBSERVER",
    "WEIGHTING_FUNCTION",
)
_NORMS = {"1": "factor", "100": "percent"}


def read_cgats(utf8: bytes, context: Context) -> list[Draft]:
    limits.check_limit(max(utf8.count(b"\n"), utf8.count(b"\r")), 2 * limits.MAX_ROWS, "lines")
    lines = _lines(utf8)
    keywords: dict[str, list[str]] = defaultdict(list)
    header: Row = (0, [])
    drafts: list[Draft] = []
    for number, tokens in lines:
        word = tokens[0].upper()
        if word == "BEGIN_DATA_FORMAT":
            header = number + 1, [t for _, row in _until(lines, "END_DATA_FORMAT") for t in row]
        elif word == "BEGIN_DATA":
            drafts += _table(header, _until(lines, "END_DATA"), keywords, context)
        elif word[0].isdigit() and drafts:
            context.warn("Passed over a row after END_DATA", f"line {number}")
        else:
            keywords[word].append(" ".join(tokens[1:]))
    return drafts


def _lines(utf8: bytes) -> Iterator[Row]:
    for number, line in enumerate(utf8.splitlines(), 1):
        text = line.decode()
        if '"' in text or "#" in text:
            tokens = [text or word for text, comment, word in _TOKEN.findall(text) if not comment]
        else:
            tokens = text.split()
        if tokens:
            yield number, tokens


def _until(lines: Iterator[Row], marker: str) -> Iterator[Row]:
    for number, tokens in lines:
        if tokens[0].upper() == marker:
            return
        yield number, tokens
    raise BadInput(f"{marker} is missing: the file is incomplete")


def _table(
    header: Row, rows: Iterator[Row], keywords: dict[str, list[str]], context: Context
) -> list[Draft]:
    width, rows_before = len(header[1]), context.rows_read
    stated = _stated(keywords, context)
    drafts = read_table([header], _whole(rows, width), Source(row_word="line"), context, stated)
    if drafts is None:
        raise UnknownLayout.of([[header]])
    counts = {"NUMBER_OF_FIELDS": width, "NUMBER_OF_SETS": context.rows_read - rows_before}
    for keyword, count in counts.items():
        for said in keywords.pop(keyword, [])[-1:]:
            if said != str(count):
                context.warn(f"{keyword} says {said[:20]}, but there are {count}; all were read")
    return drafts


def _whole(rows: Iterator[Row], width: int) -> Iterator[Row]:
    """Blanks separate the values, so with one missing the rest would shift unseen."""
    for number, tokens in rows:
        if len(tokens) != width:
            raise BadInput(f"line {number}: it has {len(tokens)} values for {width} fields")
        yield number, tokens


def _stated(keywords: dict[str, list[str]], context: Context) -> dict[str, str]:
    stated = {label: keywords[word][-1] for word, label in _LABELS.items() if keywords.get(word)}
    for geometry in keywords.get("MEASUREMENT_GEOMETRY", []):
        if parse_geometry(geometry):
            stated["angle"] = geometry
    for norm in keywords.get("SPECTRAL_NORM", []):
        stated["scale"] = _NORMS.get(norm.partition(".")[0], "")
    said = [
        parse_conditions(text.rpartition(",")[2])
        for word in _CONDITIONS
        for text in keywords.get(word, [])
    ]
    for position, label in enumerate(("illuminant", "observer")):
        values = sorted({str(found[position]) for found in said if found[position]})
        if len(values) > 1:
            context.warn(f"The header gives the {label} as both {' and '.join(values)}")
        elif values:
            stated[label] = values[0]
    return {label: text for label, text in stated.items() if text}
