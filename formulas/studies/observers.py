"""From observers' answers to one visual difference per view (Melgosa et al. 2014, §2.3-2.4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from formulas.checks import ColourError, Floats
from formulas.stress import stress
from formulas.studies.pairs import Integers

_GREY_SCALE_DEGREE = 4


@dataclass(frozen=True, eq=False)
class Answers:
    """One entry per answer. An observer's further answers on a view are their repeats, in order."""

    view: Integers
    observer: Integers
    value: Floats

    def where(self, keep: NDArray[np.bool_]) -> "Answers":
        return Answers(self.view[keep], self.observer[keep], self.value[keep])

    def repeat(self) -> Integers:
        """0 for an observer's first answer on a view, 1 for their second, and so on."""
        *_, cell = _own_means(self)
        order = np.argsort(cell, kind="stable")
        rank = np.empty_like(cell)
        rank[order] = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
        return rank


class Variability(NamedTuple):
    """STRESS; `intra` needs repeats, and `inter` another observer of the same views."""

    observer: int
    intra: float | None
    inter: float | None


def grey_scale(grades: Floats, delta_e: Floats) -> Polynomial:
    """The fourth-degree polynomial from a grade to dV, through one angle's measured grey pairs."""
    if len(set(grades.tolist())) <= _GREY_SCALE_DEGREE:
        raise ColourError(f"A grey scale needs at least {_GREY_SCALE_DEGREE + 1} different grades")
    return Polynomial.fit(grades, delta_e, _GREY_SCALE_DEGREE)


def outliers(answers: Answers, per_view: bool = True) -> NDArray[np.bool_]:
    """Which answers lie over 1.5 interquartile ranges outside the quartiles."""
    found = np.zeros(len(answers.value), dtype=bool)
    for members in groups(answers.view if per_view else np.zeros_like(answers.view)):
        values = answers.value[members]
        low, high = np.quantile(values, [0.25, 0.75])
        reach = 1.5 * (high - low)
        found[members] = (values < low - reach) | (values > high + reach)
    return found


def panel_mean(answers: Answers, view_count: int) -> tuple[Floats, Floats]:
    """Each view's mean and standard deviation over the observers' own means; NaN where too few."""
    view, _, own_mean, _ = _own_means(answers)
    count = np.bincount(view, minlength=view_count)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.bincount(view, own_mean, view_count) / count
        variance = np.bincount(view, (own_mean - mean[view]) ** 2, view_count) / (count - 1)
    return mean, np.sqrt(np.where(count > 1, variance, np.nan))


def variability(answers: Answers, view_count: int) -> list[Variability]:
    """Each observer's repeats against their own mean, and their own mean against the panel's."""
    view, observer, own_mean, cell = _own_means(answers)
    panel, deviation = panel_mean(answers, view_count)
    repeated = np.bincount(cell)[cell] > 1
    repeat = answers.repeat()
    found = []
    for own, given in zip(groups(observer), groups(answers.observer), strict=True):
        again = given[repeated[given]]
        rounds = (again[members] for members in groups(repeat[again]))
        intra = [_stress(answers.value[each], own_mean[cell[each]]) for each in rounds]
        shared = own[~np.isnan(deviation[view[own]])]
        inter = _stress(own_mean[shared], panel[view[shared]])
        found.append(Variability(int(observer[own[0]]), mean_of_known(intra), inter))
    return found


def mean_of_known(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def groups(labels: Integers) -> Iterator[Integers]:
    """The positions of each label, in the labels' order."""
    if len(labels):
        order = np.argsort(labels, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _stress(first: Floats, second: Floats) -> float | None:
    # One value is proportional to any other, which would read as perfect agreement.
    return stress(first, second) if len(first) > 1 and first @ second > 0 else None


def _own_means(answers: Answers) -> tuple[Integers, Integers, Floats, Integers]:
    """A cell is one observer on one view: its view, observer and mean, and each answer's cell."""
    width = int(answers.observer.max(initial=0)) + 1
    keys, cell = np.unique(answers.view * width + answers.observer, return_inverse=True)
    return keys // width, keys % width, np.bincount(cell, answers.value) / np.bincount(cell), cell
