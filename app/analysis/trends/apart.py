"""When one zone or instrument stands apart, although the colour's own median hardly moves.

Each of its readings is set against the nearest readings from elsewhere, which cancels what a lot
or the whole line does. Arrays are (readings, angles, 3 watched components).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.analysis.trends.drift import BASELINE_READINGS, CALM_BELOW, Rule, Signal, shares_of
from app.analysis.trends.statistics import Floats, robust_sigma
from app.analysis.trends.suspects import Factor, Indexes

# The rule is applied at every so many readings of a colour, to so many of its latest.
EVERY, LOOK_BACK = 25, 600
OWN_READINGS = 15
_NEIGHBOURS = np.arange(-3, 3)
_FARTHEST_NEIGHBOUR = 60
_LEAST_GAP, _LEAST_OFFSET, _SIGMAS = 0.33, 0.3, 5
# The standard error of a median is that of a mean times this.
_MEDIAN_ERROR = 1.25

Place = tuple[Factor, str]


@dataclass(frozen=True)
class Run:
    """Readings in the order recorded, and the zone and the instrument or station of each."""

    values: Floats
    places: Sequence[Sequence[Place]]

    def until(self, end: int) -> "Run":
        recent = slice(max(end - LOOK_BACK, 0), end)
        return Run(self.values[recent], self.places[recent])

    def members(self) -> dict[Place, Indexes]:
        found: dict[Place, list[int]] = {}
        for index, places in enumerate(self.places):
            for place in places:
                found.setdefault(place, []).append(index)
        return {place: np.array(indexes) for place, indexes in found.items()}

    def gaps(self, members: Indexes, last: int) -> Floats:
        """The last so many of the members, less their neighbours; none that has no neighbour."""
        return self.less_neighbours(*self.neighboured(members, last))

    def neighboured(self, members: Indexes, last: int) -> tuple[Indexes, Indexes]:
        """Those of the last so many members that have neighbours, and the neighbours of each."""
        is_other = np.ones(len(self.values), dtype=bool)
        is_other[members] = False
        others = is_other.nonzero()[0]
        if len(others) < len(_NEIGHBOURS):
            return members[:0], members[:0, None] + _NEIGHBOURS
        own = members[-last:]
        middle = others.searchsorted(own).clip(-_NEIGHBOURS[0], len(others) + _NEIGHBOURS[0])
        near = others[middle[:, None] + _NEIGHBOURS]
        close = np.abs(near - own[:, None]).max(axis=1) <= _FARTHEST_NEIGHBOUR
        return own[close], near[close]

    def less_neighbours(self, own: Indexes, near: Indexes) -> Floats:
        gaps: Floats = self.values[own] - _median(self.values[near], axis=own.ndim)
        return gaps


@dataclass(frozen=True)
class Apart:
    """How near a place is to its alarm, which is at 1, on the chart where it is nearest."""

    place: Place
    urgency: float
    signal: Signal
    members: Indexes


class ApartWatch:
    """One colour's open episodes, each with whether its last look was calm."""

    def __init__(self, first: Run, episodes: dict[Place, bool]) -> None:
        self.episodes = episodes
        self._usual: dict[Place, tuple[Floats, int]] = {}
        for place, members in first.members().items():
            if len(gaps := first.gaps(members, BASELINE_READINGS)) >= 3:
                self._usual[place] = np.median(gaps, axis=0), len(gaps)

    def look(
        self, latest: Run, lower: Floats, upper: Floats, may_open: bool
    ) -> Iterator[tuple[Place, Signal | None]]:
        """The places whose episodes open, or without a signal close."""
        members = latest.members()
        found = {each.place: each for each in self._assess(latest, members, lower, upper)}
        for place, was_calm in list(self.episodes.items()):
            gone = place not in members
            self.episodes[place] = gone or (place in found and found[place].urgency < CALM_BELOW)
            if was_calm and self.episodes[place]:
                del self.episodes[place]
                yield place, None
        # The widest first: an instrument's alarm covers the zones that it measures.
        for apart in sorted(found.values(), key=lambda each: -len(each.members)):
            if may_open and apart.urgency >= 1 and not self._is_covered(apart, members):
                self.episodes[apart.place] = False
                yield apart.place, apart.signal

    def _is_covered(self, apart: Apart, members: dict[Place, Indexes]) -> bool:
        recent = apart.members[-OWN_READINGS:]
        return any(np.isin(recent, members.get(p, ())).mean() > 0.5 for p in self.episodes)

    def _assess(
        self, latest: Run, members: dict[Place, Indexes], lower: Floats, upper: Floats
    ) -> Iterator[Apart]:
        """All places that have enough readings at once: they are an axis before the angles."""
        found = {
            place: neighboured
            for place, own in members.items()
            if len((neighboured := latest.neighboured(own, OWN_READINGS))[0]) == OWN_READINGS
        }
        if not found:
            return
        own, near = (np.stack(each, axis=1) for each in zip(*found.values(), strict=True))
        gaps = latest.less_neighbours(own, near)
        gap, level = _median(gaps, axis=0), _median(latest.values[own], axis=0)
        # A place that the baseline lacks, such as a new instrument, should agree with the rest.
        usual, known = np.zeros_like(gap), np.full((len(found), 1, 1), np.inf)
        for index, place in enumerate(found):
            if place in self._usual:
                usual[index], known[index] = self._usual[place]
        noise = robust_sigma(np.diff(gaps, axis=0)) / 2**0.5
        error = _MEDIAN_ERROR * noise * (1 / OWN_READINGS + 1 / known) ** 0.5
        # Only a move away from the master counts, so of two places the one at fault is named.
        moved = np.where((gap - usual) * level > 0, gap - usual, 0)
        shares = shares_of(level, lower, upper)
        urgency = np.minimum.reduce(
            [
                shares_of(moved, lower, upper) / _LEAST_GAP,
                shares / _LEAST_OFFSET,
                np.abs(moved) / (_SIGMAS * error).clip(1e-9),
            ]
        )
        for index, place in enumerate(found):
            angle, component = divmod(int(urgency[index].argmax()), urgency.shape[-1])
            at = index, angle, component
            signal = Signal(Rule.APART, angle, component, float(level[at]), float(shares[at]))
            yield Apart(place, float(urgency[at]), signal, members[place])


def _median(values: Floats, axis: int) -> Floats:
    """numpy's own is several times slower over so few values."""
    ordered, count = np.sort(values, axis=axis), values.shape[axis]
    median: Floats = (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2
    return median


def looks(seen: int, new: int) -> range:
    """Which of a colour's new readings bring a look, after so many earlier ones."""
    first = max(seen, BASELINE_READINGS)
    return range(first + -(first + 1) % EVERY - seen, new, EVERY)
