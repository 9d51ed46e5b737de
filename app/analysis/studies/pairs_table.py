"""A table with a row per answer, as a dataset."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import formulas
from app.analysis.studies.columns import Columns, angle_in
from app.analysis.studies.dataset import (
    DECIMALS,
    DEFAULT_ANGLE,
    Dataset,
    implausible_colours,
    is_white,
)
from app.analysis.studies.report import GreyScale
from app.analysis.studies.schemas import AnswerKind
from app.core.errors import BadInput
from app.files.drafts import listed, quoted
from formulas.adaptation import booth_pair
from formulas.checks import Floats
from formulas.studies.observers import Answers, grey_scale

_KIND_OF_COLUMN: dict[str, AnswerKind] = {
    "dv": "difference",
    "grade": "difference",
    "verdict": "verdict",
    "category": "verdict",
    "rejectionrate": "verdict",
    "noticeable": "noticeable",
}
_LONGEST_LABEL = 120


@dataclass
class _View:
    """`facts` hold for the view as a whole, so they may stand on any one of its rows."""

    index: int
    row: int
    pair: int
    angle: int
    facts: dict[str, float] = field(default_factory=dict)
    centre: str = ""


class _Answer(NamedTuple):
    row: int
    column: str
    view: _View
    observer: int
    value: float


class PairsTable:
    def __init__(self, columns: Columns, lab_white: Floats) -> None:
        self._columns, self._lab_white = columns, lab_white
        self._facts = [*columns.colour, *({"sd", "weight"} & columns.position.keys())]
        self._pairs: dict[object, int] = {}
        self._parts: list[str] = []
        self._views: dict[tuple[int, int], _View] = {}
        self._grey_pairs: list[_View] = []
        self._observers: dict[str, int] = {}
        self._answers: dict[AnswerKind, list[_Answer]] = defaultdict(list)
        self._parsed: dict[tuple[str, str], float] = {}
        self._simulated = False
        # What each column that is not used holds.
        self._unused: dict[int, set[str]] = {
            index: set()
            for index, heading in enumerate(columns.headings)
            if heading.strip() in columns.unused
        }

    def add(self, number: int, row: Sequence[str]) -> None:
        for index, texts in self._unused.items():
            texts.update(filter(None, map(str.strip, row[index : index + 1])))
        positions = self._columns.position.items()
        cells = {
            name: text for name, at in positions if at < len(row) and (text := row[at].strip())
        }
        angle = DEFAULT_ANGLE
        if "angle" in self._columns.position:
            angle = int(self._value("angle", cells, number))
        facts = {name: self._value(name, cells, number) for name in self._facts if name in cells}
        self._simulated |= "simulated" in cells and bool(self._value("simulated", cells, number))
        if "scalegrade" in cells:
            facts["scalegrade"] = self._value("scalegrade", cells, number)
            self._grey_pairs.append(_View(len(self._grey_pairs), number, 0, angle, facts))
            return
        view = self._view(number, cells, angle, facts)
        columns = [name for name in _KIND_OF_COLUMN if name in cells]
        if len({_KIND_OF_COLUMN[name] for name in columns}) < len(columns):
            raise BadInput(f"row {number}: it answers twice, under {' and '.join(columns)}")
        for column in columns:
            name = cells.get("observer", "")[:_LONGEST_LABEL]
            observer = self._observers.setdefault(name, len(self._observers))
            answer = _Answer(number, column, view, observer, self._value(column, cells, number))
            self._answers[_KIND_OF_COLUMN[column]].append(answer)

    def dataset(self, file_name: str) -> Dataset:
        if not self._answers:
            raise BadInput("it holds no answers")
        views = list(self._views.values())
        first, second, white = self._colours(views)
        scales = self._grey_scales()
        return Dataset(
            first=first,
            second=second,
            white=white,
            angle=np.array([view.angle for view in views]),
            pair=np.array([view.pair for view in views]),
            weight=np.array([view.facts.get("weight", 1.0) for view in views]),
            deviation=np.array([view.facts.get("sd", np.nan) for view in views]),
            centre=[view.centre for view in views],
            parts=self._parts,
            answers={kind: _arrays(given, scales) for kind, given in self._answers.items()},
            observers=list(self._observers),
            simulated=self._simulated,
            grey_scales=[
                GreyScale(file=file_name, angle=angle, polynomial=scale.convert().coef.tolist())
                for angle, scale in scales.items()
            ],
            notes=self._notes_on_unused(),
        )

    def _notes_on_unused(self) -> list[str]:
        """Refuses a column that seems to hold the angles, as all views would count as 45°."""
        filled = {self._columns.headings[i].strip(): t for i, t in self._unused.items() if t}
        for heading, texts in filled.items() if "angle" not in self._columns.position else ():
            angles = set(map(angle_in, texts))
            if None not in angles and angles != {DEFAULT_ANGLE}:
                raise BadInput(
                    f"the column {quoted(heading)} seems to hold angles. Head it 'angle', or say "
                    "that it means angle or ignore with --column THEIRS=OURS"
                )
        if not filled:
            return []
        note = f"Columns not used: {listed(map(quoted, filled), 8)}"
        if "observer" not in self._columns.position:
            note += ". All answers count as one person's, as no column is headed 'observer'"
        return [note]

    def _value(self, name: str, cells: dict[str, str], number: int) -> float:
        key = name, cells.get(name, "")
        if key not in self._parsed:
            self._parsed[key] = self._columns.value(*key, number)
        return self._parsed[key]

    def _view(
        self, number: int, cells: dict[str, str], angle: int, facts: dict[str, float]
    ) -> _View:
        if "pair" in self._columns.position and "pair" not in cells:
            raise BadInput(f"row {number}: the pair has no name")
        # Without names, the same colours are the same pair.
        key = cells.get("pair") or tuple(map(facts.get, self._columns.colour))
        pair = self._pairs.setdefault(key, len(self._pairs))
        if pair == len(self._parts):
            self._parts.append(f"pair {pair}")
        if "part" in cells:
            self._parts[pair] = f"part {cells['part']}"
        view = self._views.setdefault((pair, angle), _View(len(self._views), number, pair, angle))
        view.centre = view.centre or cells.get("centre", "")[:_LONGEST_LABEL]
        for name, value in facts.items():
            if view.facts.setdefault(name, value) != value:
                raise BadInput(
                    f"row {number}: its {name} differs from an earlier row of the same pair and "
                    f"angle, which starts in row {view.row}"
                )
        return view

    def _colours(self, views: Sequence[_View]) -> tuple[Floats, Floats, Floats]:
        names = self._columns.colour
        for view in views:
            if missing := [name for name in names if name not in view.facts]:
                self._columns.value(missing[0], "", view.row)
            whites = [view.facts[name] for name in names[6:]]
            if whites and not (is_white(whites[:3]) and is_white(whites[-3:])):
                raise BadInput(f"row {view.row}: its white is not the XYZ of a white")
        values = np.array([[view.facts[name] for name in names] for view in views])
        first, second, whites_given = values[:, :3], values[:, 3:6], values[:, 6:]
        if names[0] == "x1":
            first, second, white = booth_pair(
                first, whites_given[:, :3], second, whites_given[:, -3:]
            )
        elif whites_given.size:
            white = 100 * whites_given / whites_given[:, 1:2]
        else:
            white = np.tile(self._lab_white, (len(views), 1))
        if wrong := [*implausible_colours(first), *implausible_colours(second)]:
            raise BadInput(f"row {views[min(wrong)].row}: no paint has that colour; L* is 0 to 250")
        return first.round(DECIMALS), second.round(DECIMALS), white

    def _grey_scales(self) -> dict[int, np.polynomial.Polynomial]:
        scales = {}
        for angle in sorted({pair.angle for pair in self._grey_pairs}):
            pairs = [pair for pair in self._grey_pairs if pair.angle == angle]
            first, second, _ = self._colours(pairs)
            grades = np.array([pair.facts["scalegrade"] for pair in pairs]).round(2)
            try:
                scales[angle] = grey_scale(grades, np.linalg.norm(second - first, axis=-1))
            except formulas.ColourError as error:
                raise BadInput(f"at {angle}°: {error}") from None
        return scales


def _arrays(answers: Sequence[_Answer], scales: dict[int, np.polynomial.Polynomial]) -> Answers:
    return Answers(
        np.array([answer.view.index for answer in answers]),
        np.array([answer.observer for answer in answers]),
        np.array([_from_grade(a, scales) if a.column == "grade" else a.value for a in answers]),
    )


def _from_grade(answer: _Answer, scales: dict[int, np.polynomial.Polynomial]) -> float:
    scale = scales.get(answer.view.angle)
    if scale is None:
        raise BadInput(
            f"row {answer.row}: a grade at {answer.view.angle}° needs the grey scale's own pairs, "
            "measured at that angle, in rows with a scale_grade"
        )
    low, high = scale.domain
    if not low <= answer.value <= high:
        raise BadInput(
            f"row {answer.row}: the grade is outside the grey scale's {low:g} to {high:g}"
        )
    return max(round(float(scale(answer.value)), DECIMALS), 0.0)
