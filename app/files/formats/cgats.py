"""CGATS.17 and IT8: keywords, then a table between markers."""

import re
from collections import defaultdict
from collections.abc import Iterator

from app.files import limits
from app.files.drafts import Context, Draft, FileFault
from app.files.geometry import parse_geometry
from app.files.headings import parse_conditions
from app.files.tables.header import Row, Source
from app.files.tables.table import UnknownLayout, read_table
from app.files.unread import refuse_light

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
_UNITS = {"SPECTRAL_DEC": "factor", "SPECTRAL_PCT": "percent"}
_MODES = ("MEAS_TYPE", "MEASUREMENT_TYPE", "MEASUREMENT_MODE", "MEASURE_MODE", "DEVICE_CLASS")
_NAME_WITH_BLANKS = re.compile(r'[^\W\d][^"]* [^"]*\S')

# A line's number, its tokens and its text.
_Line = tuple[int, list[str], str]


def read_cgats(utf8: bytes, context: Context) -> list[Draft]:
    limits.check_limit(max(utf8.count(b"\n"), utf8.count(b"\r")), 2 * limits.MAX_ROWS, "lines")
    lines = _lines(utf8)
    keywords: dict[str, list[str]] = defaultdict(list)
    header: Row = (0, [])
    drafts: list[Draft] = []
    for number, tokens, _ in lines:
        word = tokens[0].upper()
        if word == "BEGIN_DATA_FORMAT":
            header = number + 1, [t for _, row, _ in _until(lines, "END_DATA_FORMAT") for t in row]
        elif word == "BEGIN_DATA":
            drafts += _table(header, _until(lines, "END_DATA"), keywords, context)
        elif word[:1].isdigit() and drafts:
            context.warn("Passed over a row after END_DATA", f"line {number}")
        else:
            keywords[word].append(" ".join(tokens[1:]))
    return drafts


def _lines(utf8: bytes) -> Iterator[_Line]:
    for number, line in enumerate(utf8.splitlines(), 1):
        text = line.decode()
        if '"' in text or "#" in text:
            tokens = [text or word for text, comment, word in _TOKEN.findall(text) if not comment]
        else:
            tokens = text.split()
        if tokens:
            yield number, tokens, text


def _until(lines: Iterator[_Line], marker: str) -> Iterator[_Line]:
    for line in lines:
        if line[1][0].upper() == marker:
            return
        yield line
    raise FileFault(f"{marker} is missing: the file is incomplete")


def _table(
    header: Row, lines: Iterator[_Line], keywords: dict[str, list[str]], context: Context
) -> list[Draft]:
    for word in _MODES:
        for mode in keywords.get(word, []):
            refuse_light(mode)
    width, before = len(header[1]), context.rows_read
    stated, rows = _stated(keywords, context), _whole(lines, width, context)
    fields = [name.upper() for name in header[1]]
    if "SPECTRAL_NM" in fields:
        header, rows = _with_listed_spectra(header, rows)
    elif "XYZ_Y" in fields and not any(name.startswith(("SPEC", "NM", "R_")) for name in fields):
        stated["scale"] = "percent"
    drafts = read_table([header], rows, Source(row_word="line"), context, stated)
    if drafts is None:
        raise UnknownLayout.of([[header]])
    counts = {"NUMBER_OF_FIELDS": width, "NUMBER_OF_SETS": context.rows_read - before}
    for keyword, count in counts.items():
        for said in keywords.pop(keyword, [])[-1:]:
            if said != str(count) and not context.broken:
                context.warn(f"{keyword} says {said[:20]}, but there are {count}; all were read")
    return drafts


def _whole(lines: Iterator[_Line], width: int, context: Context) -> Iterator[Row]:
    """Blanks separate the values, so with one missing the rest would shift unseen."""
    for number, tokens, text in lines:
        by_tabs = text.rstrip("\t ").split("\t")
        # Where tabs separate them, a name may hold blanks without quotes.
        if len(by_tabs) == width > 1 and (len(tokens) != width or "" in by_tabs):
            yield number, [cell.strip().strip('"') for cell in by_tabs]
        elif len(tokens) == width and not any(map(_NAME_WITH_BLANKS.fullmatch, by_tabs[:-1])):
            yield number, tokens
        else:
            count = len(by_tabs if len(tokens) == width else tokens)
            context.broken.append(f"line {number}: it has {count} values for {width} fields")


def _with_listed_spectra(header: Row, rows: Iterator[Row]) -> tuple[Row, Iterator[Row]]:
    """Fields in pairs, a wavelength and its value, as one cell of each."""
    number, names = header
    pairs = [index for index, name in enumerate(names) if name.upper() == "SPECTRAL_NM"]
    units = {"".join(names[index + 1 : index + 2]).upper() for index in pairs}
    if len(units) > 1 or not units <= _UNITS.keys():
        raise FileFault(
            f"line {number}: each SPECTRAL_NM needs one of {' or '.join(_UNITS)} after it"
        )
    scale = _UNITS[units.pop()]
    others = sorted(set(range(len(names))) - {*pairs, *(index + 1 for index in pairs)})

    def listed(cells: list[str]) -> list[str]:
        grid, values = (" ".join(cells[index + step] for index in pairs) for step in (0, 1))
        return [*(cells[index] for index in others), grid, values, scale]

    headings = [*(names[index] for index in others), "wavelengths", "spectrum", "scale"]
    return (number, headings), ((line, listed(cells)) for line, cells in rows)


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
