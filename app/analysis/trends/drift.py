"""When a colour counts as drifting. Arrays are (readings, angles, 3 watched components).

Textbook limits assume independent readings. A paint line's are not: a lot shares one offset and
so do a body's zones, and on such a line those limits signal at nearly every lot. So the rules
here follow a running median, which one bad body cannot move, and weigh it against both the
line's own lot-to-lot wander and the tolerance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.analysis.trends.statistics import Floats

WINDOW = 25
BASELINE_READINGS = 100
CALM_READINGS = 50
_BLOCK = 10
_SIGMAS = 3
# In CIELAB units. A one-sided tolerance has a limit of 0, of which nothing is a share.
_NARROWEST = 0.01
# Shares of the tolerance.
_LEAST_SHIFT = 0.3
_LEAST_OFFSET = 0.5
_NEAR_LIMIT = 0.7
# Shares of the way to an alarm. The gap between this and 1 keeps an episode from flickering.
CALM_BELOW = 0.8


class Rule(StrEnum):
    SHIFT = "shift"
    NEAR_LIMIT = "near_limit"
    APART = "apart"


@dataclass(frozen=True)
class Baseline:
    centre: Floats
    # Of the means of consecutive blocks: it holds what neighbouring readings have in common.
    wander: Floats

    @classmethod
    def of(cls, values: Floats) -> "Baseline":
        blocks = values.reshape(-1, _BLOCK, *values.shape[1:]).mean(axis=1)
        return cls(np.median(values, axis=0), blocks.std(axis=0, ddof=1))


@dataclass(frozen=True)
class Signal:
    rule: Rule
    angle_index: int
    component_index: int
    level: float
    share: float


@dataclass(frozen=True)
class Assessment:
    """How near each reading brings each rule to an alarm, which is at 1."""

    levels: Floats
    shares: Floats
    shift: Floats
    near_limit: Floats

    @property
    def urgency(self) -> Floats:
        urgency: Floats = np.maximum(self.shift.max(axis=(1, 2)), self.near_limit.max(axis=1))
        return urgency

    def signal(self, index: int) -> Signal:
        """Names the component that uses most of its tolerance, among those that signal."""
        shifted = self.shift[index] >= 1
        signalling = shifted if shifted.any() else self.near_limit[index, :, None] >= 1
        shares = np.where(signalling, self.shares[index], -1)
        at = np.unravel_index(shares.argmax(), shares.shape)
        rule = Rule.SHIFT if shifted.any() else Rule.NEAR_LIMIT
        return Signal(
            rule, int(at[0]), int(at[1]), float(self.levels[index][at]), float(shares[at])
        )


def _limits_towards(levels: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.where(levels < 0, np.minimum(lower, -_NARROWEST), np.maximum(upper, _NARROWEST))


def shares_of(levels: Floats, lower: Floats, upper: Floats) -> Floats:
    """How much of the limit on its own side each level uses."""
    return levels / _limits_towards(levels, lower, upper)


def assess(values: Floats, baseline: Baseline | None, lower: Floats, upper: Floats) -> Assessment:
    """One entry for each full window of `values`. The limits have `lower` <= 0 <= `upper`."""
    levels = np.median(sliding_window_view(values, WINDOW, axis=0), axis=-1)
    limits = _limits_towards(levels, lower, upper)
    shares = levels / limits
    near_limit = np.sqrt((shares**2).sum(axis=-1)) / _NEAR_LIMIT
    if baseline is None:
        return Assessment(levels, shares, np.zeros_like(shares), near_limit)
    # Only a move away from the master counts: one towards it is a correction.
    centre = baseline.centre / limits
    reach = np.maximum(_SIGMAS * baseline.wander / np.abs(limits), _LEAST_SHIFT)
    shift = np.minimum((shares - centre) / reach, shares / _LEAST_OFFSET)
    return Assessment(levels, shares, shift, near_limit)


@dataclass
class Episode:
    """Opens at the first signal, and closes after CALM_READINGS calm readings in a row."""

    open: bool = False
    calm: int = 0

    def flips_at(self, urgency: float) -> bool:
        self.calm = self.calm + 1 if self.open and urgency < CALM_BELOW else 0
        flips = self.calm >= CALM_READINGS if self.open else urgency >= 1
        if flips:
            self.open, self.calm = not self.open, 0
        return flips


@dataclass(frozen=True)
class Turn:
    """An episode opens at this new reading, or without a signal closes at it."""

    index: int
    signal: Signal | None
    baseline: Baseline | None


def in_episode(at_first: bool, turns: Sequence[Turn], index: int) -> bool:
    return at_first != bool(sum(turn.index <= index for turn in turns) % 2)


class Watch:
    """One colour's rules, fed its readings in any batches with the same outcome."""

    def __init__(self, first: Floats, latest: Floats, episode: Episode) -> None:
        self._first = first
        self._latest = latest
        self.episode = episode

    def feed(self, values: Floats, lower: Floats, upper: Floats) -> list[Turn]:
        learning = min(len(values), BASELINE_READINGS - len(self._first))
        turns = self._follow(values[:learning], 0, None, lower, upper)
        self._first = np.concatenate([self._first, values[:learning]])
        if learning < len(values):
            baseline = Baseline.of(self._first)
            turns += self._follow(values[learning:], learning, baseline, lower, upper)
        return turns

    def _follow(
        self, values: Floats, start: int, baseline: Baseline | None, lower: Floats, upper: Floats
    ) -> list[Turn]:
        joined = np.concatenate([self._latest[-(WINDOW - 1) :], values])
        self._latest = joined[-(WINDOW - 1) :]
        if len(joined) < WINDOW:
            return []
        found = assess(joined, baseline, lower, upper)
        start += len(values) - len(found.levels)
        return [
            Turn(start + index, found.signal(index) if self.episode.open else None, baseline)
            for index, urgency in enumerate(found.urgency.tolist())
            if self.episode.flips_at(urgency)
        ]
