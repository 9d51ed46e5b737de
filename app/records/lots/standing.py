"""Which of a lot's readings speak of its paint as it is now."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from sqlalchemy import Row

from app.records.inspections.places import Places
from app.rules.counting import count, is_valid
from app.scoring.result import Verdict


def standing(places: Places, rows: Iterable[Row[Any]]) -> Iterator[Row[Any]]:
    """`rows` are one lot's unvoided readings, sorted by part and zone.

    They are counted among themselves, so a repaint with another lot replaces none of them.
    """
    for part, own in groupby(rows, attrgetter("part")):
        if part is None:
            for _, samples in groupby(own, attrgetter("zone")):
                yield from _of_samples(samples)
            continue
        zones = defaultdict(list)
        for place, readings in sorted(places.group(own).items(), key=lambda it: -it[0].cycle):
            zones[place.zone, place.source].append(readings)
        for cycles in zones.values():
            yield from _of_zone(cycles)


def _of_zone(cycles: Sequence[Sequence[Row[Any]]]) -> Iterator[Row[Any]]:
    """The latest cycle comes first. Only a real, valid reading replaces an earlier cycle's fail."""
    if len(cycles) == len(cycles[0]) == 1:
        yield cycles[0][0]
        return
    fails_only = False
    for readings in cycles:
        counted = count(readings)
        latest, current = counted.latest, counted.current
        if latest and not is_valid(latest) and not fails_only:
            yield latest
            fails_only = True
        if current and (current.verdict == Verdict.FAIL or not fails_only):
            yield current
        if current and not current.simulated:
            return
        fails_only = True


def _of_samples(rows: Iterable[Row[Any]]) -> Iterator[Row[Any]]:
    """Each is a panel of its own. Only an invalid one is superseded, by the next."""
    latest = None
    for row in rows:
        latest = count([latest, row]).latest if latest else row
        if is_valid(row):
            yield row
    if latest and not is_valid(latest):
        yield latest
