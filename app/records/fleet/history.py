"""The checks that surround readings, to tell whether their instruments were fit."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection, bindparam, select, union_all

from app.records.fleet.tables import calibration_policies, calibration_records
from app.rules.calibration import CalibrationPolicy, CheckKind
from app.rules.lapses import CalibrationHistory, Lapse, RecordedCheck
from app.rules.roll_up import taken_at
from app.rules.schemas.bodies import Attempt
from app.rules.timing import dated_until

_columns = calibration_records.c
_CHECKS = select(*_columns["id", "kind", *RecordedCheck.model_fields]).where(
    _columns.serial == bindparam("serial")
)
_at = _columns.performed_at
_since, _until = bindparam("since", type_=_at.type), bindparam("until", type_=_at.type)
_PIECES = [
    piece
    for of_kind in (_CHECKS.where(_columns.kind == kind) for kind in ("white", "tile"))
    for piece in (
        of_kind.where(_at <= _since).order_by(_at.desc(), _columns.id.desc()).limit(1),
        of_kind.where(_at > _since, _at <= _until),
        of_kind.where(_at > _until).order_by(_at, _columns.id).limit(1),
    )
]
_AROUND = union_all(*(select(piece.subquery()) for piece in _PIECES))
_DAY = timedelta(days=1)

Checks = dict[tuple[str, CheckKind], list[RecordedCheck]]


def every_policy(connection: Connection) -> list[CalibrationPolicy]:
    statement = select(calibration_policies).order_by(calibration_policies.c.id)
    return [CalibrationPolicy(**row) for row in connection.execute(statement).mappings()]


def checks_around(connection: Connection, serial: str, since: datetime, until: datetime) -> Checks:
    """Of each kind, oldest first: those in between, the one before and the one after."""
    checks: Checks = {}
    rows = connection.execute(_AROUND, {"serial": serial, "since": since, "until": until})
    for row in sorted(rows.mappings(), key=lambda row: (row["performed_at"], row["id"])):
        check = RecordedCheck.model_validate(dict(row), extra="ignore")
        checks.setdefault((serial, row["kind"]), []).append(check)
    return checks


def lapses_of(
    attempts: Sequence[Attempt],
    policies: Sequence[CalibrationPolicy],
    around: Callable[[str, datetime, datetime], Checks],
) -> dict[int, list[Lapse]]:
    """By inspection id, for those that have any. `around` is `checks_around`, perhaps cached."""
    by_serial = defaultdict(list)
    for attempt in attempts if policies else ():
        if attempt.instrument_serial:
            by_serial[attempt.instrument_serial].append(attempt)
    checks: Checks = {}
    for serial, own in by_serial.items():
        # Whole days, so that a day's readings all ask the same.
        since, until = _midnight(min(map(taken_at, own))), _midnight(max(map(dated_until, own)))
        checks |= around(serial, since, until + _DAY)
    history = CalibrationHistory(policies, checks)
    return {
        attempt.id: found
        for own in by_serial.values()
        for attempt in own
        if (found := list(history.lapses(attempt)))
    }


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)
