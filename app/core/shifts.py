"""The plant's shifts. Each lasts until the next begins, so every moment lies in exactly one."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from typing import Self
from zoneinfo import ZoneInfo

from app.core.errors import BadInput
from app.core.settings import DEFAULT_SHIFTS, Settings
from app.moved import moved_names

__getattr__ = moved_names(ShiftSettings="app.released.shift_settings")

LONGEST_SHIFT_NAME = 40
_ENTRY = re.compile(
    rf"\s*(\S.{{0,{LONGEST_SHIFT_NAME - 1}}}?)\s*=\s*([01]?[0-9]|2[0-3]):([0-5][0-9])\s*"
)


@dataclass(frozen=True)
class Shift:
    name: str
    start: datetime
    end: datetime


@dataclass(frozen=True)
class ShiftPlan:
    names_by_start: dict[time, str]
    time_zone: ZoneInfo

    @classmethod
    def parse(cls, text: str, time_zone: ZoneInfo) -> Self:
        names: dict[time, str] = {}
        for entry in text.split(","):
            if not (match := _ENTRY.fullmatch(entry)):
                raise _refusal(f"'{entry}' is not NAME=HH:MM")
            start = time(int(match[2]), int(match[3]))
            if start in names:
                raise _refusal(f"two shifts begin at {start:%H:%M}")
            names[start] = match[1]
        return cls(dict(sorted(names.items())), time_zone)

    @classmethod
    def configured(cls, settings: Settings) -> Self:
        return cls.parse(settings.shifts, settings.time_zone)

    @property
    def key(self) -> str:
        """The same for plans that cut time in the same places, whatever their names."""
        return " ".join([self.time_zone.key, *(f"{start:%H:%M}" for start in self.names_by_start)])

    def at(self, moment: datetime) -> Shift:
        return self.between(moment, moment)[0]

    def between(self, since: datetime, until: datetime) -> list[Shift]:
        """The shifts that hold any moment from `since` to `until`, both included."""
        first_day = since.astimezone(self.time_zone).date() - timedelta(days=2)
        starts = [
            (name, datetime.combine(day, start, self.time_zone).astimezone(UTC))
            for day in (first_day + timedelta(days=n) for n in range((until - since).days + 6))
            for start, name in self.names_by_start.items()
        ]
        # A start in the hour that the clocks skip falls an hour later, maybe after the next one.
        starts.sort(key=lambda named: named[1])
        return [
            Shift(name, start, end)
            for (name, start), (_, end) in pairwise(starts)
            if start < end and start <= until and end > since
        ]


def _refusal(reason: str) -> BadInput:
    return BadInput(f"PAINTQC_SHIFTS: {reason}. For example: {DEFAULT_SHIFTS}")
