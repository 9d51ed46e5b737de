"""What is known of when a reading was taken, and so of which came first."""

from datetime import datetime, timedelta

from app.rules.counting import arrival_of, is_ordered_by_recording, taken_at
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.inspections import Inspection, Timing

KNOWN = (Timing.SERVER, Timing.STATION)
# Network delay, and the rounding of a well-kept clock.
_FUTURE_SLACK = timedelta(seconds=5)
_PROMPT = timedelta(minutes=1)
# How far off a clock may be that nobody corrects.
_CLOCK_ERROR = timedelta(minutes=5)
# The day on which the clocks go back has 25 hours.
_WIDTHS = {Timing.DATE: timedelta(hours=25), Timing.AMBIGUOUS: timedelta(hours=1)}
_NO_WIDTH = timedelta()


def timing_of(
    claimed: Timing | None, measured_at: datetime | None, recorded_at: datetime, by_station: bool
) -> Timing:
    """`by_station`: it was measured at a station that keeps its clock by the server's."""
    if measured_at is None:
        return Timing.SERVER if claimed in (None, Timing.SERVER) else Timing.NONE
    if measured_at > recorded_at + _FUTURE_SLACK:
        return Timing.FUTURE
    if claimed is None:
        return Timing.STATION if by_station else Timing.STATED
    return Timing.STATED if claimed is Timing.SERVER else claimed


def dated_until(attempt: Attempt | Inspection) -> datetime:
    """The end of the stretch that its time stands for."""
    end = attempt.measured_at + _WIDTHS.get(attempt.timing, _NO_WIDTH)
    return min(end, attempt.recorded_at)


def known_after(attempt: Attempt, moment: datetime) -> bool:
    """`moment` is by the server's clock."""
    if attempt.timing in KNOWN:
        return taken_at(attempt) > moment
    return attempt.timing is Timing.STATED and taken_at(attempt) > moment + _doubt(attempt)


def came_after(attempt: Attempt, last_arrival: int, moment: datetime) -> bool:
    """Whether a reading was taken after something that the server recorded, at that moment.

    `last_arrival` is the last inspection of that time.
    """
    if arrival_of(attempt) <= last_arrival:
        return False
    if attempt.timing is Timing.SERVER or attempt.recorded_at < moment:
        # The server timed both, or its clock has been set back between them.
        return is_live(attempt)
    return known_after(attempt, moment)


def known_later(attempt: Attempt, other: Attempt) -> bool:
    earlier, later = sorted((attempt, other), key=arrival_of)
    if is_ordered_by_recording(earlier, later):
        return later is attempt and is_live(attempt)
    if known_after(attempt, other.recorded_at):
        return True
    if attempt.timing not in (*KNOWN, Timing.STATED):
        return False
    if attempt.timing in KNOWN and other.timing in KNOWN:
        return taken_at(attempt) > taken_at(other)
    if arrival_of(attempt) < arrival_of(other):
        return False
    if other.timing in (Timing.NONE, Timing.FUTURE):
        return False
    same_clock = _clock(attempt) == _clock(other)
    return taken_at(attempt) > dated_until(other) + (_NO_WIDTH if same_clock else _doubt(attempt))


def is_live(attempt: Attempt | Inspection) -> bool:
    """It reached the server as it was taken, by a clock that the server keeps."""
    return attempt.timing in KNOWN and attempt.recorded_at - attempt.measured_at < _PROMPT


def _doubt(attempt: Attempt) -> timedelta:
    """A prompt arrival vouches for a time. One that comes hours later vouches for nothing."""
    return _CLOCK_ERROR if attempt.recorded_at - attempt.measured_at > _CLOCK_ERROR else _NO_WIDTH


def _clock(attempt: Attempt) -> tuple[object, ...]:
    return attempt.timing, attempt.station, attempt.instrument_serial
