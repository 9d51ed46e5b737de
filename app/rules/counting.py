"""Which of a zone's readings was first, and which counts now.

The gate, lots, yield, trends and certificates all ask here, so that they cannot disagree.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Generic, Protocol, TypeVar

from app.rules.schemas.inspections import Timing
from app.rules.schemas.plans import Plan, folded_zone
from app.scoring.result import Verdict

_SEVERITY: dict[str, int] = {Verdict.PASS: 0, Verdict.INVALID: 1, Verdict.FAIL: 2}
_INSTANT = timedelta(microseconds=1)


class Timed(Protocol):
    @property
    def id(self) -> int: ...
    @property
    def verdict(self) -> str: ...
    @property
    def measured_at(self) -> datetime: ...
    @property
    def recorded_at(self) -> datetime: ...


class Countable(Timed, Protocol):
    """An attempt, or a database row with these columns."""

    @property
    def arrival(self) -> int | None: ...
    @property
    def timing(self) -> str: ...
    @property
    def simulated(self) -> bool: ...
    @property
    def voided(self) -> bool: ...


_Reading = TypeVar("_Reading", bound=Countable)


@dataclass(frozen=True)
class Counted(Generic[_Reading]):
    """One zone of one part, in one paint cycle."""

    # Oldest first, voided ones too.
    history: list[_Reading]
    # Those that say something about the paint: neither voided nor invalid.
    valid: list[_Reading]

    @property
    def first(self) -> _Reading | None:
        """The first attempt, as yield counts it."""
        return self.valid[0] if self.valid else None

    @property
    def latest(self) -> _Reading | None:
        """The last that is not voided. It may be invalid."""
        return next((each for each in reversed(self.history) if not each.voided), None)

    @property
    def current(self) -> _Reading | None:
        """The one that speaks for the paint now. An invalid reading undoes no fail."""
        return self.current_among(lambda _: True)

    def current_among(self, usable: Callable[[_Reading], bool]) -> _Reading | None:
        """As `current`, for a caller who knows of readings against the wrong order or limits."""
        counting = (each for each in reversed(self.valid) if not self.is_pretence(each))
        return next(filter(usable, counting), None)

    def is_pretence(self, reading: _Reading) -> bool:
        """A simulated pass cannot replace a real reading."""
        simulated_pass = reading.simulated and reading.verdict == Verdict.PASS
        return simulated_pass and not all(each.simulated for each in self.valid)


def count(readings: Iterable[_Reading]) -> Counted[_Reading]:
    """Put one zone's readings of one paint cycle, given in any order, into measuring order."""
    by_arrival = list(readings)
    if len(by_arrival) == 1:  # As for nearly every zone.
        return Counted(by_arrival, list(filter(is_valid, by_arrival)))
    by_arrival.sort(key=lambda each: (arrival_of(each), each.id))
    places: dict[int, tuple[datetime, int, int]] = {}
    for index in reversed(range(len(by_arrival))):
        reading = by_arrival[index]
        moment = taken_at(reading)
        if not reading.voided:
            for later in by_arrival[index + 1 :]:
                if not later.voided and is_ordered_by_recording(reading, later):
                    moment = min(moment, places[later.id][0] - _INSTANT)
                    break
        places[reading.id] = moment, _SEVERITY[reading.verdict], reading.id
    history = sorted(by_arrival, key=lambda each: places[each.id])
    return Counted(history, [each for each in history if is_valid(each)])


def is_ordered_by_recording(earlier: Countable, later: Countable) -> bool:
    """Whether arrival decides between two readings, whatever their times say.

    It does where the server timed both, and where its clock was set back between them.
    """
    both_timed_here = earlier.timing == later.timing == Timing.SERVER
    return both_timed_here or later.recorded_at < earlier.recorded_at


def is_valid(reading: Countable) -> bool:
    return not reading.voided and reading.verdict != Verdict.INVALID


def arrival_of(reading: Countable) -> int:
    """Its place in the order of recording, which relabelling does not change."""
    return reading.arrival or reading.id


def taken_at(attempt: Timed) -> datetime:
    """Nothing is measured after it is recorded: a fast clock must not mask a later reading."""
    return min(attempt.measured_at, attempt.recorded_at)


def in_measuring_order(attempt: Timed) -> tuple[datetime, int, int]:
    """A sort key for readings of different zones. Those of one zone are ordered by `count`."""
    return taken_at(attempt), _SEVERITY[attempt.verdict], attempt.id


def zone_identity(plan: Plan | None, zone: str | None, plan_version: int | None) -> str | None:
    """The same for every reading of a zone, whatever it was called. `plan` is the latest."""
    name = plan.name_now(zone, plan_version) if plan else zone
    return name if name is None or (plan and plan.zone(name)) else folded_zone(name)
