"""Where a drift comes from: the likeliest suspect, weighed against the check tile, in words."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from enum import StrEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import formulas
from app.analysis.trends.components import SIGNED, Component, ComponentLimits
from app.analysis.trends.drift import shares_of
from app.analysis.trends.statistics import Floats
from app.analysis.trends.suspects import Factor, Labels, Search, Suspect
from app.core.schema import Model

LEAST_READINGS = 20
# In the logarithm of odds: 3 to 1 to name anything, and 7 to 1 to name it before another.
_CONVINCING, _AS_LIKELY = 1.1, 2.0
# One angle wanders more than the mean of all, so it is believed less.
_ONE_ANGLE, _ONE_ANGLES_ODDS = 0.7, 0.5
# The share of its limit from which a level that never changed is worth a word.
_OFF_THROUGHOUT = 0.4
# As columns: the signed components, and the diagonals along which a grey's tint may also move.
_AXES = np.hstack([np.eye(5), np.array([[0, 1, 1, 0, 0], [0, 1, -1, 0, 0]]).T / 2**0.5])
_NOTHING = "Nothing stands out from the line's usual wander: no lot, place, shift or moment."
_WHERE = {
    Factor.LOT: "in lot '{}'",
    Factor.ZONE: "in zone '{}'",
    Factor.STATION: "at station '{}'",
    Factor.INSTRUMENT: "on instrument '{}'",
    Factor.SHIFT: "on the shift '{}'",
    Factor.ALL: "in all readings alike",
}


class Tile(StrEnum):
    MOVED = "moved"
    STEADY = "steady"
    UNCHECKED = "unchecked"
    NO_HISTORY = "no_history"


class Candidate(Model):
    factor: Factor
    name: str | None = Field(description="Null for `all`.")


class Origin(Model):
    """When a change began, and what explains it."""

    factor: Factor | Literal["confounded", "none"]
    name: str | None = Field(None, description="Of the lot, zone, station, instrument or shift.")
    sentence: str
    candidates: list[Candidate] = Field([], description="All that fit, the likeliest first.")
    angle: int | None = None
    component: Component | None = None
    change: float | None = Field(None, description="In CIELAB units.")
    share_of_limit: float | None = None
    began_at: datetime | None = Field(None, description="Null if before these readings.")
    ended_at: datetime | None = Field(None, description="Its last reading, if it is over.")
    gradual: bool = False
    tile: Tile | None = Field(None, description="Of the one instrument that it could be.")


@dataclass(frozen=True)
class Readings:
    """In measuring order. `values` are (readings, angles, components)."""

    values: Floats
    limits: ComponentLimits
    labels: Labels
    bodies: Sequence[Hashable]
    times: Sequence[datetime]


@dataclass(frozen=True)
class TileQuestion:
    """Did this instrument's tile move about as far as the paint seems to have, and at that time?"""

    serial: str
    began_at: datetime | None
    last_at: datetime
    change: float
    # A check before this may have come too early to see the change.
    plain_at: datetime | None = None


def find_origin(
    readings: Readings,
    ask_tile: Callable[[TileQuestion], Tile],
    time_zone: tzinfo,
    chart: tuple[int, Component] | None = None,
) -> Origin:
    """Without a `chart`, an angle and a signed component, it looks at the one that changed most."""
    if len(readings.times) < LEAST_READINGS:
        return Origin(factor="none", sentence=f"It takes {LEAST_READINGS} readings to tell.")
    limits = readings.limits
    shares = limits.in_shares(readings.values).reshape(len(readings.times), -1)
    marked = np.zeros((len(limits.angles), len(SIGNED)), dtype=bool)
    if chart:
        marked[limits.angles.index(chart[0]), SIGNED.index(chart[1])] = True
    else:
        np.put_along_axis(marked, limits.watched, True, axis=1)
    wanted = marked.ravel()
    views, odds = _views(wanted)
    search = Search(shares @ views, readings.labels, readings.bodies)
    view = search.most_changed_chart(odds)
    suspects = [] if view is None else search.suspects(view)
    if view is not None and suspects and suspects[0].evidence + odds[view] >= _CONVINCING:
        changes = np.zeros(len(wanted))
        changes[wanted] = suspects[0].changes[: wanted.sum()] / _ONE_ANGLE
    else:
        changes = np.median(shares, axis=0)
        if np.abs(changes[wanted]).max() < _OFF_THROUGHOUT:
            return Origin(factor="none", sentence=_NOTHING)
        suspects = [Suspect(Factor.ALL, None, np.arange(len(shares)), changes)]
    chosen = int(np.where(wanted, np.abs(changes), -1).argmax())
    place = divmod(chosen, len(SIGNED))
    change = float(changes[chosen] * limits.scales[place])
    return _origin(readings, _likely(suspects), place, change, ask_tile, time_zone)


def _views(wanted: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Weights over all the charts, as columns, and the logarithm of each view's odds.

    The wanted charts come first. But a cause seldom moves one angle alone: the mean of the angles,
    and the face against the flank, show it with less of the line's wander.
    """
    angle_count = len(wanted) // len(SIGNED)
    across = [np.full(angle_count, 1 / angle_count)]
    if angle_count > 2:
        tilt = np.sign((angle_count - 1) / 2 - np.arange(angle_count))
        across.append(tilt / np.abs(tilt).sum())
    pooled = np.kron(np.array(across).T, _AXES)
    pooled = pooled[:, pooled[wanted].any(axis=0)]
    single = _ONE_ANGLE * np.eye(len(wanted))[:, wanted]
    counts = [single.shape[1], pooled.shape[1]]
    return np.hstack([single, pooled]), np.log(np.repeat([_ONE_ANGLES_ODDS, 1], counts))


def _likely(suspects: Sequence[Suspect]) -> list[Suspect]:
    best = suspects[0]
    # Shifts change so often that beginning with one proves nothing, until another has been seen.
    only_shift = (
        best.factor is Factor.SHIFT
        and not best.ended
        and best.moved[-1] - best.moved[0] < len(best.moved)
    )
    return [
        each
        for each in suspects
        if each.evidence > best.evidence - _AS_LIKELY
        or (only_shift and each.factor is Factor.ALL and each.moved[-1] == best.moved[-1])
    ]


def _origin(
    readings: Readings,
    likely: Sequence[Suspect],
    chart: tuple[int, int],
    change: float,
    ask_tile: Callable[[TileQuestion], Tile],
    time_zone: tzinfo,
) -> Origin:
    best, limits, (at, column) = likely[0], readings.limits, chart
    group = readings.labels.get(best.factor)
    first = group.index(best.name) if group and best.factor is not Factor.LOT else 0
    began_at = readings.times[best.moved[0]] if best.moved[0] > first else None
    last_at = readings.times[best.moved[-1]]
    serial = _only_instrument(readings.labels, best)
    angle = limits.angles[at]
    # The foot of a slope is hard to place, and a tile that is checked there has hardly moved.
    plain_at = readings.times[best.moved[len(best.moved) * 2 // 3]] if best.gradual else None
    tile = ask_tile(TileQuestion(serial, began_at, last_at, change, plain_at)) if serial else None
    candidates = _candidates(likely, serial, tile)
    share = float(shares_of(np.array(change), limits.lower[at, column], limits.upper[at, column]))
    ended = best.ended or (best.factor is Factor.LOT and last_at < readings.times[-1])
    words = formulas.describe_error(SIGNED[column].letter, change, limits.master_lab[at])
    when = _when(began_at, last_at if ended else None, best.gradual, time_zone)
    sentence = (
        f"{when}, {words} at {angle}° by {abs(change):.2f} {SIGNED[column].symbol} "
        f"({share * 100:.0f} % of its limit) {_where(candidates)}"
        f"{_lots_say(candidates, readings.labels, best)}{_tile_says(candidates, serial, tile)}."
    )
    sole = candidates[0] if _one_source(candidates) else None
    return Origin(
        factor=sole.factor if sole else "confounded",
        name=sole.name if sole else None,
        sentence=sentence,
        candidates=candidates,
        angle=angle,
        component=SIGNED[column],
        change=change,
        share_of_limit=share,
        began_at=began_at,
        ended_at=last_at if ended else None,
        gradual=best.gradual,
        tile=tile,
    )


def _only_instrument(labels: Labels, suspect: Suspect) -> str | None:
    """The instrument that took the readings that moved, and hardly any others while it lasted."""
    serials, moved = labels[Factor.INSTRUMENT], suspect.moved
    if len(used := {serials[index] for index in moved}) > 1 or (serial := used.pop()) is None:
        return None
    end = moved[-1] + 1 if suspect.ended else len(serials)
    return serial if list(serials[moved[0] : end]).count(serial) < 1.1 * len(moved) else None


def _candidates(
    likely: Sequence[Suspect], serial: str | None, tile: Tile | None
) -> list[Candidate]:
    instrument = Candidate(factor=Factor.INSTRUMENT, name=serial)
    if tile is Tile.MOVED:
        return [instrument]
    found = [Candidate(factor=each.factor, name=each.name) for each in likely]
    if tile is Tile.UNCHECKED and found[0].factor is Factor.ALL and instrument not in found:
        return [*found, instrument]
    others = [each for each in found if each != instrument]
    return others if tile is Tile.STEADY and others else found


def _one_source(candidates: Sequence[Candidate]) -> bool:
    """A station and the instrument that stays there take the same call."""
    factors = sorted(each.factor for each in candidates)
    return len(factors) == 1 or factors == [Factor.INSTRUMENT, Factor.STATION]


def _when(began: datetime | None, ended: datetime | None, gradual: bool, zone: tzinfo) -> str:
    start, end = (f"{at.astimezone(zone):%d %b %H:%M}" if at else None for at in (began, ended))
    if end:
        span = f"From {start} to {end}" if start else f"Until {end}"
    else:
        span = f"Since {start}" if start else "Throughout these readings"
    return f"{span}, more and more" if gradual else span


def place_in_words(factor: Factor, name: str | None) -> str:
    return _WHERE[factor].format(name)


def _where(candidates: Sequence[Candidate]) -> str:
    places = [place_in_words(each.factor, each.name) for each in candidates]
    if _one_source(candidates):
        return ", ".join(places)
    return f"either {' or '.join(places)}: these readings cannot tell them apart"


def _lots_say(candidates: Sequence[Candidate], labels: Labels, best: Suspect) -> str:
    """Any change may chance to begin with a lot, and only the next lot can show that."""
    is_lot = [each.factor for each in candidates] == [Factor.LOT]
    only_one = is_lot and set(labels[Factor.LOT][best.moved[0] :]) == {best.name}
    return "; no other lot has run since, to confirm that" if only_one else ""


def _tile_says(candidates: Sequence[Candidate], serial: str | None, tile: Tile | None) -> str:
    if tile is Tile.MOVED:
        return "; its check tile moved too, so it is the instrument and not the paint"
    if tile is Tile.STEADY:
        return f"; the check tile of '{serial}' has held steady"
    if tile is None or [each.factor for each in candidates] == [Factor.LOT]:
        return ""
    if tile is Tile.UNCHECKED:
        return f"; measure the check tile of '{serial}' to tell the instrument from the paint"
    return f"; '{serial}' has no earlier tile check, so that instrument is not ruled out"
