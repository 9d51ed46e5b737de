"""Was an instrument fit when it took a reading? From its checks before and after."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from app.core.schema import Model
from app.rules.calibration import (
    EVERY_INSTRUMENT,
    CalibrationPolicy,
    CalibrationStatus,
    CheckKind,
    CheckOutcome,
    check_status,
)
from app.rules.roll_up import taken_at
from app.rules.schemas.bodies import Attempt
from app.rules.timing import dated_until

# Long enough to wipe a tile, and too short for an instrument to drift back.
_REPEAT_WITHIN = timedelta(minutes=10)


class Lapse(Model):
    check: CheckKind
    what: Literal["overdue", "failed", "failed-next"]


class RecordedCheck(CheckOutcome):
    recorded_at: datetime
    id: int = 0
    # Its reading was made the tile's reference.
    adopted: bool = False


@dataclass(frozen=True)
class CalibrationHistory:
    """Both oldest first. The tile checks reach from two before the readings to two after them."""

    policies: Sequence[CalibrationPolicy]
    checks: Mapping[tuple[str, CheckKind], Sequence[RecordedCheck]]
    _cleared: dict[str, Sequence[RecordedCheck]] = field(
        default_factory=dict, init=False, compare=False
    )

    def lapses(self, attempt: Attempt) -> Iterator[Lapse]:
        if (serial := attempt.instrument_serial) is None:
            return
        at = taken_at(attempt)
        then = self._policy(serial, at)
        # A policy that came between measuring and recording asks no checks of the past, but it
        # does tell a failed one.
        policy = then or self._policy(serial, attempt.recorded_at)
        kind: CheckKind
        for kind in ("white", "tile"):
            checks = self.checks.get((serial, kind), ())
            if kind == "tile":
                checks = self._tile_checks(serial)
            before = bisect_right(checks, at, key=_performed_at)
            status = check_status(kind, policy, checks[before - 1] if before else None, at)
            if status is CalibrationStatus.FAILED:
                yield Lapse(check=kind, what="failed")
            elif status is CalibrationStatus.OVERDUE and then:
                yield Lapse(check=kind, what="overdue")
            if kind == "tile" and status is not CalibrationStatus.FAILED:
                during = bisect_right(checks, dated_until(attempt), key=_performed_at)
                later = [*checks[before : during + 1], *_misdated_after(checks, before)]
                if any(self._failed(serial, check) for check in later):
                    yield Lapse(check=kind, what="failed-next")

    def _tile_checks(self, serial: str) -> Sequence[RecordedCheck]:
        """Those that failed through the tile, and not through the instrument, count as passed."""
        if serial not in self._cleared:
            sound = {"difference": None, "fault": None}
            self._cleared[serial] = [
                check.model_copy(update=sound) if self._is_cleared(serial, index) else check
                for index, check in enumerate(self.checks.get((serial, "tile"), ()))
            ]
        return self._cleared[serial]

    def _is_cleared(self, serial: str, index: int) -> bool:
        """It was of a new tile, or of a dirty one: the first repeat passed, with nothing mended."""
        tiles = self.checks[serial, "tile"]
        check = tiles[index]
        if check.adopted:
            return True
        if index + 1 == len(tiles) or not self._failed(serial, check):
            return False
        if index and not tiles[index - 1].adopted and self._failed(serial, tiles[index - 1]):
            return False
        repeat, whites = tiles[index + 1], self.checks.get((serial, "white"), ())
        return (
            repeat.performed_at - check.performed_at <= _REPEAT_WITHIN
            and not self._failed(serial, repeat)
            and not any(_place(check) <= _place(white) <= _place(repeat) for white in whites)
        )

    def _failed(self, serial: str, tile: RecordedCheck) -> bool:
        policy = self._policy(serial, tile.recorded_at)
        return check_status("tile", policy, tile, tile.performed_at) is CalibrationStatus.FAILED

    def _policy(self, serial: str, at: datetime) -> CalibrationPolicy | None:
        in_force = {each.serial: each for each in self.policies if each.created_at <= at}
        return in_force.get(serial) or in_force.get(EVERY_INSTRUMENT)


def _misdated_after(checks: Sequence[RecordedCheck], before: int) -> list[RecordedCheck]:
    """Those that followed the last check before a reading, by a clock that had been set back."""
    if not before:
        return []
    last = checks[before - 1]
    return [c for c in checks[:before] if c.id > last.id and c.recorded_at < last.recorded_at]


def _place(check: RecordedCheck) -> tuple[datetime, int]:
    return check.performed_at, check.id


def _performed_at(check: CheckOutcome) -> datetime:
    return check.performed_at
