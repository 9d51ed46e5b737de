"""Was an instrument fit when it took the readings that a file brings later?"""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from app.rules.calibration import (
    CalibrationState,
    CalibrationStatus,
    InstrumentChecks,
    assess,
)
from app.rules.schemas.inspections import NewInspection, Timing
from app.station.repeats import with_faults

# An instrument's state at a past time, or None while the server cannot be asked.
StateAt = Callable[[str, datetime], CalibrationState | None]


def with_lapses_of_their_time(
    inspections: Sequence[NewInspection],
    state_now: Callable[[str], CalibrationState],
    state_at: StateAt,
    now: datetime,
) -> list[NewInspection]:
    """The same readings, each with a fault if a check was overdue or failed when it was taken."""
    instruments: dict[str, _Instrument] = {}
    marked = list(inspections)
    # Newest first: what the server says of one moment holds back to the check before it.
    for index, new in sorted(enumerate(marked), key=lambda p: p[1].measured_at or now)[::-1]:
        if not (serial := new.reading.instrument and new.reading.instrument.serial):
            continue
        if serial not in instruments:
            instruments[serial] = _Instrument(state_now(serial), state_at)
        at = min(new.measured_at or now, now)
        # With a date alone, it is known to be unfit only if it was so at both ends of the day.
        ends = [min(at + timedelta(days=1), now), at] if new.timing is Timing.DATE else [at]
        problems = [instruments[serial].problems_at(moment) for moment in ends]
        if all(problems):
            marked[index] = new.model_copy(
                update={"reading": with_faults(new.reading, problems[0])}
            )
    return marked


class _Instrument:
    def __init__(self, now: CalibrationState, state_at: StateAt) -> None:
        self._state, self._policy_now, self._state_at = now, now.policy, state_at
        self._serial = now.serial
        self._known_until: datetime | None = None
        self._can_ask = True

    def problems_at(self, at: datetime) -> list[str]:
        if self._can_ask and not self._knows(at):
            if state := self._state_at(self._serial, at):
                self._state, self._known_until = state, at
            else:
                self._can_ask = False
        # Without the server, all that is known of an earlier time is that a later check failed.
        known = self._knows(at)
        policy = self._state.policy or self._policy_now
        checks = InstrumentChecks(white=self._state.white.last, tile=self._state.tile.last)
        then = assess(self._serial, policy, checks, at)
        # A policy asks no checks of the time before it, but it does tell a failed one.
        due = known and self._state.policy is not None
        return [
            check.problem
            for check in (then.white, then.tile)
            if check.problem and (due or check.status is CalibrationStatus.FAILED)
        ]

    def _knows(self, at: datetime) -> bool:
        """Whether the policy and the checks at hand are those of that time."""
        state = self._state
        since = [check.last.performed_at for check in (state.white, state.tile) if check.last]
        since += [state.policy.created_at] if state.policy else []
        return max(since, default=at) <= at <= (self._known_until or at)
