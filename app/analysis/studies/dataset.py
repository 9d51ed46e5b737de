"""Measured pairs and people's answers, from one file or several."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

import formulas
from app.analysis.studies.report import GreyScale
from app.analysis.studies.schemas import MAX_CENTRES, MAX_OBSERVERS, MAX_ROWS, MAX_VIEWS, AnswerKind
from app.core.errors import BadInput
from formulas.checks import Floats
from formulas.studies.observers import Answers
from formulas.studies.pairs import Integers, Panels, Views

# Solid colours are measured head-on under light at 45°.
DEFAULT_ANGLE = 45
# Finer digits are not measurements, and their squares would underflow.
DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Dataset:
    """Arrays have a row per view. A verdict's value is 1 for a fail, or a rejection rate."""

    first: Floats
    second: Floats
    white: Floats
    angle: Integers
    pair: Integers
    weight: Floats
    # The observers' standard deviation where a file states it, otherwise NaN.
    deviation: Floats
    centre: list[str]
    # For each pair, the part that it is a reading of.
    parts: list[str]
    answers: dict[AnswerKind, Answers]
    observers: list[str]
    simulated: bool = False
    grey_scales: list[GreyScale] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.angle)

    def view_at(self) -> Integers:
        """(pairs, 6): each pair's view at each of the six angles, or -1."""
        table = np.full((len(self.parts), len(formulas.ANGLES)), -1)
        for column, angle in enumerate(formulas.ANGLES):
            there = np.flatnonzero(self.angle == angle)
            table[self.pair[there], column] = there
        return table

    def views(self, chosen: Integers) -> Views:
        """These views. Their flop comes from the pair's other views, chosen or not."""
        position = np.full(len(self) + 1, -1)
        position[chosen] = np.arange(len(chosen))
        table = self.view_at()
        has_five, has_sixth = (table[:, 1:] >= 0).all(axis=1), table[:, 0] >= 0
        panels = []
        for complete in (table[has_five & has_sixth], table[has_five & ~has_sixth, 1:]):
            rows, columns = np.nonzero(position[complete] >= 0)
            if len(rows):
                views = position[complete[rows, columns]]
                panels.append(
                    Panels(self.first[complete], self.second[complete], views, rows, columns)
                )
        angles = tuple(self.angle[chosen].tolist())
        return Views(self.first[chosen], self.second[chosen], self.white[chosen], angles, panels)


def implausible_colours(lab: Floats) -> Integers:
    """The rows of (n, 3) that no paint has."""
    return np.flatnonzero(
        (lab[:, 0] < 0) | (lab[:, 0] > 250) | (np.abs(lab[:, 1:]) > 600).any(axis=1)
    )


def is_white(xyz: Sequence[float]) -> bool:
    x, y, z = xyz
    return y >= 1e-6 and 0.7 <= x / y <= 1.5 and 0.1 <= z / y <= 2.5


def check_size(datasets: Sequence[Dataset]) -> None:
    answers = max(
        sum(len(each.answers[kind].value) for each in datasets if kind in each.answers)
        for kind in ("difference", "verdict", "noticeable")
    )
    for what, count, most in (
        ("views (pairs times angles)", sum(map(len, datasets)), MAX_VIEWS),
        ("answers", answers, MAX_ROWS),
        ("observers", len({name for each in datasets for name in each.observers}), MAX_OBSERVERS),
        ("centres", len({name for each in datasets for name in each.centre}), MAX_CENTRES),
    ):
        if count > most:
            raise BadInput(f"A study takes at most {most:,} {what}, but this has {count:,}.")


def combined(datasets: Sequence[Dataset], weights: Sequence[float]) -> Dataset:
    """Observers and centres of the same name are the same; pairs of different files never are.

    Only the kinds of answer that every file has are kept.
    """
    observers = list(dict.fromkeys(name for each in datasets for name in each.observers))
    first_views = np.cumsum([0, *map(len, datasets[:-1])])
    first_pairs = np.cumsum([0, *(len(each.parts) for each in datasets[:-1])])

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(each, name) for each in datasets])

    def answers(kind: AnswerKind) -> Answers:
        given = [each.answers[kind] for each in datasets]
        numbers = [np.array(list(map(observers.index, each.observers))) for each in datasets]
        return Answers(
            np.concatenate([a.view + start for a, start in zip(given, first_views, strict=True)]),
            np.concatenate([n[a.observer] for a, n in zip(given, numbers, strict=True)]),
            np.concatenate([a.value for a in given]),
        )

    kinds = [kind for kind in datasets[0].answers if all(kind in d.answers for d in datasets)]
    return Dataset(
        first=joined("first"),
        second=joined("second"),
        white=joined("white"),
        angle=np.concatenate([each.angle for each in datasets]),
        pair=np.concatenate([d.pair + n for d, n in zip(datasets, first_pairs, strict=True)]),
        weight=np.concatenate([d.weight * w for d, w in zip(datasets, weights, strict=True)]),
        deviation=joined("deviation"),
        centre=[name for each in datasets for name in each.centre],
        parts=[name for each in datasets for name in each.parts],
        answers={kind: answers(kind) for kind in kinds},
        observers=observers,
        simulated=any(each.simulated for each in datasets),
        grey_scales=[scale for each in datasets for scale in each.grey_scales],
        notes=[note for each in datasets for note in each.notes],
    )
