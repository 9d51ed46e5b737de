"""Datacolor's QTX: standards and their batches in INI-like sections, in percent."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import Context, Draft, quoted
from app.files.geometry import UNKNOWN, Geometry, geometry_among
from app.files.grouping import join_angles
from app.files.numbers import number_at, number_list
from app.files.tables.rows import stated_conditions
from app.files.unread import refuse_light

SECTION = re.compile(rb"^[ \t]*\[(STANDARD|BATCH)(?:_DATA)?(?: +\d+)? *\]", re.I | re.M)


@dataclass
class _Section:
    line: int
    is_standard: bool
    values: dict[str, str] = field(default_factory=dict)

    def get(self, key: str) -> str:
        return self.values.get(f"{'STD' if self.is_standard else 'BAT'}_{key}", "").strip(" ,\t")


def read_qtx(utf8: bytes, context: Context) -> list[Draft]:
    limits.check_limit(utf8.count(b","), limits.MAX_VALUES, "values")
    limits.check_limit(max(utf8.count(b"\n"), utf8.count(b"\r")), 10 * limits.MAX_ROWS, "lines")
    standards: dict[str, Geometry] = {}
    pieces = []
    for section in _sections(utf8, context):
        where = f"line {section.line}"
        standard = section.values.get("STD_NAME", "").strip(" ,\t")
        viewing = section.get("VIEWING")
        words = viewing.split()
        if "%T" in words:
            refuse_light("%T")
        geometry = context.geometry(viewing) or geometry_among(words)
        geometry = geometry or next(filter(None, map(context.geometry, words)), None)
        if section.is_standard:
            standards[standard] = geometry or UNKNOWN
        elif not viewing and standards.get(standard, UNKNOWN) != UNKNOWN:
            geometry = standards[standard]
            context.warn("A batch states no geometry, and was given its standard's", where)
        instrument_class, angle = geometry or UNKNOWN
        if instrument_class is None:
            context.pass_over(angle)
            continue
        labels = {"name": section.get("NAME"), "time": section.get("DATETIME")}
        labels["standard"] = "" if section.is_standard else standard
        piece = Draft(where, {k: v for k, v in labels.items() if v}, instrument_class)
        piece.scale, piece.is_master = "percent", section.is_standard
        piece.lab[angle], piece.broken = [], True
        with context.one_reading():
            if section.get("R") or not any(map(section.get, "XYZ")):
                piece.wavelengths, piece.spectra[angle] = _spectrum(section, where, context)
                piece.lab = {}
            else:
                piece.lab[angle] = [number_at(section.get(k), f"{where}, {k}") for k in "XYZ"]
                stated = section.get("ILLUMINANT"), section.get("OBSERVER")
                piece.form, piece.conditions = "xyz", stated_conditions((None, None), *stated)
            piece.broken = False
        pieces.append(piece)
    return join_angles(pieces, context)


def _sections(utf8: bytes, context: Context) -> Iterator[_Section]:
    section, key = None, ""
    for number, raw in enumerate(utf8.splitlines(), 1):
        line = raw.decode().strip()
        if line.startswith("["):
            if section:
                yield section
            start = SECTION.match(raw)
            section = _Section(number, start[1].upper() == b"STANDARD") if start else None
            key = ""
            if not start:
                context.warn("Passed over a section that is no standard or batch", quoted(line))
        elif section and "=" in line:
            key, _, value = line.partition("=")
            key = key.strip().upper()
            if key in ("STD_R", "BAT_R") and key in section.values:
                raise BadInput(f"line {number}: a second {key} in one section")
            section.values[key] = value
        elif section and line and key in ("STD_R", "BAT_R"):
            section.values[key] = f"{section.values[key].rstrip(', ')},{line}"
    if section:
        yield section


def _spectrum(section: _Section, where: str, context: Context) -> tuple[list[float], list[float]]:
    if not section.get("R"):
        raise BadInput(f"{where}: the section has no reflectance values and no XYZ")
    values = number_list(section.get("R").split(","), f"{where}, reflectance")
    low, step = (number_at(section.get(k), f"{where}, {k}") for k in ("REFLLOW", "REFLINTERVAL"))
    if (said := section.get("REFLPOINTS")) and said != str(len(values)):
        context.warn(f"REFLPOINTS says {said[:20]}, but all {len(values)} values were read", where)
    return [low + step * band for band in range(len(values))], values
