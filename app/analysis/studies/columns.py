"""The columns of a table of pairs, and what each one's cells may hold."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from app.analysis.studies.dataset import DECIMALS
from app.core.errors import BadInput
from app.files.drafts import NO, YES, listed, quoted
from app.files.geometry import parse_geometry, plain
from app.files.numbers import parse_number
from app.files.plain_table import IGNORE
from app.moved import moved_names
from formulas import ANGLES

LAB = ("l1", "a1", "b1", "l2", "a2", "b2")
XYZ = ("x1", "y1", "z1", "x2", "y2", "z2")
SHARED_WHITE = ("xw", "yw", "zw")
OWN_WHITES = ("xw1", "yw1", "zw1", "xw2", "yw2", "zw2")
ANSWERS = ("dv", "grade", "verdict", "category", "rejectionrate", "noticeable")
EXPECTED = (
    "it needs the columns L1, a1, b1, L2, a2, b2 (or X1 to Z2 with a white), and answers under "
    "dV, grade, verdict, category, rejection_rate or noticeable"
)
SAY_WHICH = "Say what its columns mean with --column THEIRS=OURS"

__getattr__ = moved_names(find_columns="app.released.study_columns")

_LABELS = ("pair", "part", "centre", "observer")
_ALIASES = {"center": "centre", "δv": "dv", "∆v": "dv", "deltav": "dv"}
_HALF_GRADE = re.compile(r"([1-4]) ?[-/] ?([2-5])")
_PASSES = ("pass", "accept", "accepted", "acceptable", "ok")
_FAILS = ("fail", "reject", "rejected", "unacceptable", "nok")
_LAST_ACCEPTED_CATEGORY = 3


def _number(
    low: float, high: float, whole: bool = False, share: bool = False
) -> Callable[[str], float]:
    def parse(cell: str) -> float:
        value = parse_number(cell.removesuffix("%"))
        if value is not None and cell.endswith("%"):
            # Only a share or a weight can be meant so: 50 % is no L* of 0.5.
            value = value / 100 if share else None
        if value is None or not low <= value <= high or (whole and value % 1):
            raise ValueError(f"a {'whole ' * whole}number from {low:g} to {high:g}")
        return round(value, DECIMALS)

    return parse


def _grade(cell: str) -> float:
    half = _HALF_GRADE.fullmatch(plain(cell))
    return (
        int(half[1]) + 0.5 if half and int(half[2]) == int(half[1]) + 1 else _number(0, 100)(cell)
    )


def _verdict(cell: str) -> float:
    if (word := plain(cell)) not in _PASSES + _FAILS:
        raise ValueError("pass or fail")
    return word in _FAILS


def _angle(cell: str) -> float:
    geometry, value = parse_geometry(cell), parse_number(cell)
    if geometry and geometry.instrument_class:
        return int(geometry.angle)
    if value is None or value not in ANGLES:
        raise ValueError(f"one of the angles {', '.join(map(str, ANGLES))}")
    return value


def angle_in(cell: str) -> float | None:
    try:
        return _angle(cell)
    except ValueError:
        return None


def _yes_or_no(cell: str) -> float:
    if (word := plain(cell)) not in YES | NO:
        raise ValueError("yes or no")
    return word in YES


_PARSERS: dict[str, Callable[[str], float]] = {
    **dict.fromkeys(LAB, _number(-600, 600)),
    **dict.fromkeys((*XYZ, *SHARED_WHITE, *OWN_WHITES, "dv", "sd"), _number(0, 1e6)),
    "angle": _angle,
    "grade": _grade,
    "scalegrade": _grade,
    "verdict": _verdict,
    "category": lambda cell: _number(0, 5, whole=True)(cell) > _LAST_ACCEPTED_CATEGORY,
    "rejectionrate": _number(0, 1, share=True),
    "noticeable": _number(0, 2, whole=True),
    "weight": _number(1e-6, 1e6, share=True),
    "simulated": _yes_or_no,
}


@dataclass(frozen=True)
class Columns:
    """`colour` names the columns that give a view's two samples, followed by any whites."""

    header_row: int
    headings: Sequence[str]
    position: dict[str, int]
    colour: tuple[str, ...]
    unused: list[str]

    def value(self, name: str, cell: str, row_number: int) -> float:
        try:
            return float(_PARSERS[name](cell))
        except ValueError as wanted:
            found = f"{quoted(cell)} is not" if cell else "the cell is empty, but needs"
            heading = self.headings[self.position[name]].strip()
            raise BadInput(f"row {row_number}, {heading}: {found} {wanted}") from None


def mapped_columns(given: Mapping[str, str]) -> dict[str, str]:
    """A user's words for columns, checked, as the functions below take them."""
    mapped = {plain(theirs): _spelt(ours) for theirs, ours in given.items()}
    if unknown := [name for name in mapped.values() if name not in (*_PARSERS, *_LABELS, IGNORE)]:
        raise BadInput(
            f"{quoted(unknown[0])} is not a column of a study, such as pair, angle, L1, observer, "
            "dV, verdict or ignore"
        )
    return mapped


def _spelt(heading: str) -> str:
    name = re.sub(r"[\s_*()-]", "", plain(heading))
    return _ALIASES.get(name, name)


def _names(headings: Sequence[str], mapped: Mapping[str, str]) -> list[str]:
    return [mapped.get(plain(heading)) or _spelt(heading) for heading in headings]


def is_header(cells: Sequence[str], mapped: Mapping[str, str]) -> bool:
    names = set(_names(cells, mapped))
    return names >= {*LAB} or names >= {*XYZ}


def columns_under(number: int, headings: Sequence[str], mapped: Mapping[str, str]) -> Columns:
    names = _names(headings, mapped)
    known = [name for name in names if name in _PARSERS or name in _LABELS]
    if repeated := [name for name in known if known.count(name) > 1]:
        raise BadInput(f"row {number}: the column {listed(repeated, 3)} is there twice")
    position = {name: names.index(name) for name in known}
    if position.keys().isdisjoint(ANSWERS):
        raise BadInput(f"row {number}: there is no column of answers; {EXPECTED}. {SAY_WHICH}")
    whites = tuple(name for name in (*SHARED_WHITE, *OWN_WHITES) if name in position)
    if whites not in ((), SHARED_WHITE, OWN_WHITES):
        raise BadInput(f"row {number}: give a white as Xw, Yw, Zw, or two as Xw1 to Zw2")
    colour: tuple[str, ...]
    if whites and {*XYZ} <= position.keys():
        colour = XYZ + whites
    elif {*LAB} <= position.keys() and whites != OWN_WHITES:
        colour = LAB + whites
    else:
        raise BadInput(
            f"row {number}: XYZ needs its white (Xw, Yw, Zw), and two whites (Xw1 to Zw2) need XYZ"
        )
    unused = [
        h.strip()
        for h, name in zip(headings, names, strict=True)
        if name and name not in (*known, IGNORE)
    ]
    return Columns(number, headings, position, colour, unused)
