"""The yield of readings and of bodies, by shift, colour and station."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import TypeVar

from pydantic import Field
from sqlalchemy import Connection

from app.analysis.overview.body_counts import BodyYield, Trip, body_yield, trips_between
from app.analysis.overview.counting import Cell, Outcome, read_counts
from app.core.errors import BadInput
from app.core.schema import Model, Name, Time, utc_now
from app.core.shifts import Shift, ShiftPlan

Key = TypeVar("Key", bound=Hashable)
Counts = Mapping[Cell, int]
_LONGEST_PERIOD = timedelta(days=92)


class Yield(Model):
    """Voided inspections are in none of these counts."""

    first_pass_yield: float | None = Field(description="From 0 to 1; null with no first attempts.")
    first_attempts: int
    passed: int = Field(description="At the first attempt, the marginal ones included.")
    marginal: int
    failed: int = Field(description="At the first attempt.")
    retests: int
    retests_passed: int
    invalid: int
    simulated: int = Field(description="How many of all these came from a simulator.")
    bodies: BodyYield | None = Field(None, description="Null for a station: bodies pass several.")


class ShiftYield(Yield):
    name: str
    start: datetime
    end: datetime


class ColourYield(Yield):
    master: str


class StationYield(Yield):
    station: str | None


class YieldQuery(Model):
    since: Time | None = Field(None, description="Default: 24 hours before `until`.")
    until: Time | None = Field(None, description="Default: now.")
    master: Name | None = None
    station: Name | None = None
    simulated: bool | None = None


class YieldReport(Model):
    since: datetime = Field(description="The period is widened to whole shifts.")
    until: datetime
    up_to_date: bool = Field(description="False while a large backlog is being counted.")
    total: Yield
    shifts: list[ShiftYield]
    colours: list[ColourYield]
    stations: list[StationYield]


def yield_of(counts: Counts, trips: Sequence[Trip] | None = None) -> Yield:
    totals: Counter[str] = Counter()
    for cell, count in counts.items():
        totals[cell.outcome] += count
    passed = totals[Outcome.FIRST_PASS] + totals[Outcome.FIRST_MARGINAL]
    first_attempts = passed + totals[Outcome.FIRST_FAIL]
    return Yield(
        first_pass_yield=passed / first_attempts if first_attempts else None,
        first_attempts=first_attempts,
        passed=passed,
        marginal=totals[Outcome.FIRST_MARGINAL],
        failed=totals[Outcome.FIRST_FAIL],
        retests=totals[Outcome.RETEST_PASS] + totals[Outcome.RETEST_FAIL],
        retests_passed=totals[Outcome.RETEST_PASS],
        invalid=totals[Outcome.INVALID],
        simulated=sum(count for cell, count in counts.items() if cell.simulated),
        bodies=None if trips is None else body_yield(trips),
    )


def grouped(counts: Counts, key: Callable[[Cell], Key]) -> defaultdict[Key, dict[Cell, int]]:
    groups: defaultdict[Key, dict[Cell, int]] = defaultdict(dict)
    for cell, count in counts.items():
        groups[key(cell)][cell] = count
    return groups


def shift_yields(
    counts: Counts, shifts: list[Shift], trips: Sequence[Trip] | None = None
) -> list[ShiftYield]:
    by_start = grouped(counts, lambda cell: cell.shift_start)
    starts, begun = [shift.start for shift in shifts], defaultdict(list)
    for trip in trips or ():
        begun[bisect_right(starts, trip.first_measured_at)].append(trip)
    return [
        ShiftYield(
            **vars(shift),
            **dict(yield_of(by_start[shift.start], None if trips is None else begun[number])),
        )
        for number, shift in enumerate(shifts, 1)
    ]


def of_colour(trips: Sequence[Trip] | None, master: str) -> list[Trip] | None:
    return None if trips is None else [trip for trip in trips if trip.master == master]


def report_yield(connection: Connection, plan: ShiftPlan, query: YieldQuery) -> YieldReport:
    until = query.until or utc_now()
    since = query.since or until - timedelta(days=1)
    if not timedelta(0) < until - since <= _LONGEST_PERIOD:
        raise BadInput.at(
            "since", f"must be before `until`, by {_LONGEST_PERIOD.days} days at most"
        )
    shifts = [shift for shift in plan.between(since, until) if shift.start < until]
    found, up_to_date = read_counts(connection, plan, shifts[0].start, shifts[-1].end)
    counts = {
        cell: count
        for cell, count in found.items()
        if query.master in (None, cell.master)
        and query.station in (None, cell.station)
        and query.simulated in (None, cell.simulated)
    }
    trips = None
    if query.station is None:
        trips = [
            trip
            for trip in trips_between(connection, shifts[0].start, shifts[-1].end)
            if query.master in (None, trip.master) and query.simulated in (None, trip.simulated)
        ]
    return YieldReport(
        since=shifts[0].start,
        until=shifts[-1].end,
        up_to_date=up_to_date,
        total=yield_of(counts, trips),
        shifts=shift_yields(counts, shifts, trips),
        colours=[
            ColourYield(master=master, **dict(yield_of(own, of_colour(trips, master))))
            for master, own in sorted(grouped(counts, lambda cell: cell.master).items())
        ],
        stations=[
            StationYield(station=station or None, **dict(yield_of(own)))
            for station, own in sorted(grouped(counts, lambda cell: cell.station).items())
        ],
    )
