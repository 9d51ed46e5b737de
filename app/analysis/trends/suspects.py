"""Which group of readings has moved, and from which reading on. Values are shares of the limit.

Each suspect is one pattern: a whole lot is off, or one zone, station, instrument or shift is from
some reading on, or everything is, at once or by degrees. Patterns are fitted by generalised least
squares, under a covariance in which lots, bodies and places each share an offset, so that a lot's
ordinary wander counts for little. They are ranked by their Bayes factor against "no change".
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from app.analysis.trends.statistics import Floats, robust_sigma

Indexes = NDArray[np.intp]
Key = TypeVar("Key", bound=Hashable)

# A smaller change is not worth a call to anyone.
_LEAST_CHANGE = 0.25
# Fewer than this are bad parts, and no drift.
_LEAST_BODIES, _LEAST_READINGS, _MOST = 3, 5, 0.6
# Standard deviations: of a change worth finding, and the least believed of noise and between lots.
_CHANGE, _LEAST_NOISE, _LEAST_WANDER = 0.5, 0.03, 0.09
_MOST_STEPS, _MOST_RAMPS = 200, 24
# How far along the rest of the readings a ramp may level off.
_TOPS = (1, 0.75, 0.5)


class Factor(StrEnum):
    LOT = "lot"
    ZONE = "zone"
    STATION = "station"
    INSTRUMENT = "instrument"
    SHIFT = "shift"
    ALL = "all"


# The standard deviation of the offset that each of these has anyway.
_LASTING = {Factor.ZONE: 0.1, Factor.STATION: 0.05, Factor.INSTRUMENT: 0.05, Factor.SHIFT: 0.03}
_PLACES = (Factor.ZONE, Factor.STATION, Factor.INSTRUMENT)
Labels = Mapping[Factor, Sequence[str | None]]


@dataclass(frozen=True)
class Suspect:
    factor: Factor
    name: str | None
    # The readings that moved, in order, and by how much on each chart.
    moved: Indexes
    changes: Floats
    # The logarithm of the Bayes factor, less what is owed for having tried many patterns.
    evidence: float = 0
    ended: bool = False
    gradual: bool = False


class _Group(NamedTuple):
    factor: Factor
    name: str | None
    members: Indexes
    # How many groups the factor has.
    rivals: int


class _Trial(NamedTuple):
    """`patterns` are (members, patterns), and the other two (patterns, charts)."""

    group: _Group
    patterns: Floats
    scores: Floats
    changes: Floats


def groups(keys: Iterable[Key]) -> dict[Key, Indexes]:
    found: dict[Key, list[int]] = {}
    for index, key in enumerate(keys):
        found.setdefault(key, []).append(index)
    return {key: np.array(indexes) for key, indexes in found.items()}


class Search:
    """`values` are (readings, charts), in measuring order. A sample is a body of its own."""

    def __init__(self, values: Floats, labels: Labels, bodies: Sequence[Hashable]) -> None:
        self._labels, self._bodies = labels, _codes(bodies)
        cells = groups(zip(*labels.values(), strict=True)).values()
        places = groups(zip(*(labels[factor] for factor in _PLACES), strict=True)).values()
        noise = _noise(values, places)
        self._values = _without_spikes(values, places, cells, noise)
        self._precision = np.linalg.inv(self._covariance(noise)).astype(np.float64, copy=False)
        self._weighted = self._precision @ self._values
        self._trials = [self._try(group) for group in self._groups()]

    def most_changed_chart(self, odds_of_charts: Floats) -> int | None:
        best = np.max([trial.scores.max(axis=0) for trial in self._trials], axis=0)
        return int((best + odds_of_charts).argmax()) if np.isfinite(best).any() else None

    def suspects(self, chart: int) -> list[Suspect]:
        """The likeliest first."""
        found = []
        for group, patterns, scores, changes in self._trials:
            if np.isfinite(scores[:, chart]).any():
                pattern = patterns[:, (best := scores[:, chart].argmax())]
                suspect = Suspect(
                    group.factor,
                    group.name,
                    moved=group.members[pattern > 0],
                    changes=changes[best],
                    evidence=float(np.logaddexp.reduce(scores[:, chart])),
                    ended=not pattern[-1],
                    gradual=bool(np.ptp(pattern[pattern > 0])),
                )
                found.append(suspect)
        return sorted(found, key=lambda suspect: -suspect.evidence)

    def _covariance(self, noise: float) -> Floats:
        # Half of the noise is taken to be the body's own, and the mean is left free.
        covariance: Floats = noise**2 / 2 * (np.eye(len(self._bodies)) + _alike(self._bodies)) + 100
        for factor, names in self._labels.items():
            spread = _LASTING.get(factor) or _lot_wander(self._values, names)
            covariance += spread**2 * _alike(_codes(names))
        return covariance

    def _groups(self) -> Iterator[_Group]:
        yield _Group(Factor.ALL, None, np.arange(len(self._bodies)), 1)
        for factor, names in self._labels.items():
            found = groups(names)
            for name, members in found.items():
                if name is not None and len(found) > 1 and len(members) >= _LEAST_READINGS:
                    yield _Group(factor, name, members, len(found))

    def _try(self, group: _Group) -> _Trial:
        members = group.members
        precision, weighted = self._precision[np.ix_(members, members)], self._weighted[members]
        if group.factor is Factor.LOT:
            patterns, chances = np.ones((len(members), 1)), np.ones(1)
        else:
            starts = np.flatnonzero(np.diff(self._bodies[members], prepend=-1))
            patterns, chances = _patterns(members, starts, precision, weighted)
        weight = np.einsum("ij,ij->j", patterns, precision @ patterns).clip(1e-9)[:, None]
        pull = patterns.T @ weighted
        changes = pull / weight
        scores = _evidence(pull, weight) + np.log(chances / group.rivals)[:, None]
        counts = self._is_drift(members, patterns, changes)
        return _Trial(group, patterns, np.where(counts, scores, -np.inf), changes)

    def _is_drift(self, members: Indexes, patterns: Floats, changes: Floats) -> NDArray[np.bool_]:
        """Large enough, away from the master, and shown by most of its readings: no bad part."""
        values, extent = self._values[members], patterns.sum(axis=0).clip(1)[:, None]
        level = patterns.T @ values / extent
        halfway = level - changes * ((patterns**2).sum(axis=0)[:, None] / extent - 0.5)
        firsts = np.zeros((len(members), 1))
        firsts[np.unique(self._bodies[members], return_index=True)[1]] = 1
        counts = np.zeros(changes.shape, dtype=bool)
        for side in (-1, 1):
            shows = (side * values > _LEAST_CHANGE / 2).astype(float)
            counts |= (
                (side * changes >= _LEAST_CHANGE)
                & (side * halfway > 0)
                & (patterns.T @ shows / extent > _MOST)
                & ((patterns > 0).T @ shows >= _LEAST_READINGS)
                & (((patterns > 0) * firsts).T @ shows >= _LEAST_BODIES)
            )
        return counts


def _patterns(
    members: Indexes, starts: Indexes, precision: Floats, weighted: Floats
) -> tuple[Floats, Floats]:
    """Steps, ramps, and each chart's likeliest step that was put right, with each one's chance."""
    step_at, ramp_at = _at_most(_MOST_STEPS, starts), _at_most(_MOST_RAMPS, starts)
    steps = (np.arange(len(members))[:, None] >= step_at).astype(float)
    rising = (members[:, None] - members[ramp_at]).clip(0)
    # A change may come at any time, so a reading after a pause is the likelier to be its first.
    waits = [np.diff(members[at], prepend=-1) / (members[at[-1]] + 1) for at in (step_at, ramp_at)]
    patterns = [steps, *((rising / rising.max(axis=0).clip(1) / top).clip(0, 1) for top in _TOPS)]
    waits[1:] = [waits[1] / len(_TOPS)] * len(_TOPS)
    if len(step_at) > 1:
        overlap, pull = steps.T @ precision @ steps, steps.T @ weighted
        on, off = np.triu_indices(len(step_at), 1)
        weight = overlap[on, on] + overlap[off, off] - 2 * overlap[on, off]
        best = np.unique(_evidence(pull[on] - pull[off], weight[:, None]).argmax(axis=0))
        patterns.append(steps[:, on[best]] - steps[:, off[best]])
        waits.append(waits[0][on[best]] / len(step_at))
    return np.hstack(patterns), np.concatenate(waits) / 2


def _evidence(pull: Floats, weight: Floats) -> Floats:
    """The logarithm of the Bayes factor, for a change of normally distributed size."""
    evidence: Floats = (pull**2 / (weight + _CHANGE**-2) - np.log1p(weight * _CHANGE**2)) / 2
    return evidence


def _codes(keys: Sequence[Hashable]) -> Indexes:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _alike(codes: Indexes) -> NDArray[np.bool_]:
    same: NDArray[np.bool_] = codes[:, None] == codes
    return same


def _at_most(count: int, indexes: Indexes) -> Indexes:
    return indexes[:: -(-len(indexes) // count)]


def _noise(values: Floats, places: Iterable[Indexes]) -> float:
    """From one reading to the next at the same place, on the noisiest chart."""
    steps = np.concatenate([np.diff(values[members], axis=0) for members in places])
    return max(float(robust_sigma(steps).max()) / 2**0.5, _LEAST_NOISE) if len(steps) else _CHANGE


def _lot_wander(values: Floats, lots: Sequence[str | None]) -> float:
    levels = np.array([values[members].mean(axis=0) for members in groups(lots).values()])
    if len(levels) < 8:
        return _LEAST_WANDER
    return max(float(np.median(robust_sigma(np.diff(levels, axis=0)))) / 2**0.5, _LEAST_WANDER)


def _without_spikes(
    values: Floats, places: Iterable[Indexes], cells: Iterable[Indexes], noise: float
) -> Floats:
    """A bad panel gives way to its neighbours at that place, unless its lot or shift is like it."""
    usual, of_its_kind = values.copy(), np.full(values.shape, np.inf)
    for members in (each for each in places if len(each) >= 3):
        threes = sliding_window_view(values[members], 3, axis=0)
        usual[members[1:-1]] = np.median(threes, axis=-1)
    for members in (each for each in cells if len(each) >= 3):
        of_its_kind[members] = np.median(values[members], axis=0)
    spikes = np.minimum(np.abs(values - usual), np.abs(values - of_its_kind)) > 4 * noise
    return np.where(spikes, usual, values)
