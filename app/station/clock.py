"""The plant's time, kept on a PC whose own clock may be hours off, or may be changed."""

import sys
import threading
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial

from app.station.spool import Draft, Spool

# Smaller differences are network delay, and following them could put readings out of order.
_TOLERANCE_S = 1.0


def elapsed_s() -> float:
    """Seconds that nobody can set. Linux's monotonic clock would stop during a suspend."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class PlantClock:
    """Runs on from the server's last word. Until the first, from our clock and its known error."""

    def __init__(self, spool: Spool, own_clock: Callable[[], float] = time.time) -> None:
        self._spool = spool
        self._own_clock = own_clock
        self._turn = threading.Lock()
        self._saved_offset_s, self._saved_at = spool.clock_setting()
        self._origin = own_clock() + self._saved_offset_s - elapsed_s()
        self.trusted = False

    def now(self) -> datetime:
        return datetime.fromtimestamp(self._origin + elapsed_s(), UTC)

    def own_time(self) -> datetime:
        return datetime.fromtimestamp(self._own_clock(), UTC)

    def spool_now(self, drafts: Sequence[Draft]) -> datetime:
        """Date and spool in one step, so that a correction cannot fall between the two."""
        with self._turn:
            now = self.now()
            self._spool.add(drafts, now, self.trusted)
        return now

    def set(self, server_time: datetime, round_trip_s: float) -> None:
        """Take the time from an answer that has just arrived."""
        with self._turn:
            now = server_time.timestamp()
            shift_s = now - self.now().timestamp()
            if abs(shift_s) <= _TOLERANCE_S + round_trip_s:
                now, shift_s = now - shift_s, 0.0
            offset_s = now - self._own_clock()
            if not self.trusted or abs(offset_s - self._saved_offset_s) > _TOLERANCE_S:
                correct = partial(self._corrected, shift_s=shift_s, now=now)
                self._spool.set_clock(offset_s, now, correct, was_wrong=bool(shift_s))
                self._saved_offset_s, self._saved_at = offset_s, now
            self._origin += shift_s
            self.trusted = True

    def _corrected(self, taken_at: float, shift_s: float, now: float) -> float:
        """A reading from before a restart may have been dated while the clock was still right."""
        for candidate in (taken_at + shift_s, taken_at):
            if self._saved_at <= candidate <= now:
                return candidate
        return min(max(taken_at + shift_s, self._saved_at), now)
