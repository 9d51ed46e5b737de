"""Was an instrument fit when it took a reading? From its checks before and after."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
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


class Lapse(Model):
    check: CheckKind
    what: Literal["overdue", "failed", "failed-next"]


class RecordedCheck(CheckOutcome):
    recorded_at: datetime


@dataclass(frozen=True)
class CalibrationHistory:
    """Both oldest first. The checks reach from one before the readings to one after them."""

    policies: Sequence[CalibrationPolicy]
    checks: Mapping[tuple[str, CheckKind], Sequence[RecordedCheck]]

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
            before = bisect_right(checks, at, key=_performed_at)
            status = check_status(kind, policy, checks[before - 1] if before else None, at)
            if status is CalibrationStatus.FAILED:
                yield Lapse(check=kind, what="failed")
            elif status is CalibrationStatus.OVERDUE and then:
                yield Lapse(check=kind, what="overdue")
            if kind == "tile" and status is not CalibrationStatus.FAILED:
                during = bisect_right(checks, dated_until(attempt), key=_performed_at)
                if any(self._failed(serial, check) for check in checks[before : during + 1]):
                    yield Lapse(check=kind, what="failed-next")

    def _failed(self, serial: str, tile: RecordedCheck) -> bool:
        policy = self._policy(serial, tile.recorded_at)
        return check_status("tile", policy, tile, tile.performed_at) is CalibrationStatus.FAILED

    def _policy(self, serial: str, at: datetime) -> CalibrationPolicy | None:
        in_force = {each.serial: each for each in self.policies if each.created_at <= at}
        return in_force.get(serial) or in_force.get(EVERY_INSTRUMENT)


def _performed_at(check: CheckOutcome) -> datetime:
    return check.performed_at
