"""The checks that surround readings, to tell whether their instruments were fit."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

from sqlalchemy import CompoundSelect, Connection, Select, bindparam, func, select, union_all

from app.records.fleet.tables import ADOPTED, STANDS, calibration_policies, calibration_records
from app.rules.calibration import CalibrationPolicy, CheckKind
from app.rules.lapses import CalibrationHistory, Lapse, RecordedCheck
from app.rules.roll_up import taken_at
from app.rules.schemas.bodies import Attempt
from app.rules.timing import dated_until

_columns = calibration_records.c
_at = _columns.performed_at
_OLDEST_FIRST, _NEWEST_FIRST = (_at, _columns.id), (_at.desc(), _columns.id.desc())
_CHECKS = select(
    *_columns["id", "serial", "kind", "performed_at", "recorded_at", "difference", "fault"],
    ADOPTED.label("adopted"),
).where(STANDS)
# SQLite joins at most 500 selects.
_SERIALS_PER_STATEMENT = 50
# A reading with a date alone may have been taken this long after its time.
_DAY = timedelta(days=1)

Checks = dict[tuple[str, CheckKind], list[RecordedCheck]]
_Spans = Mapping[str, tuple[datetime, datetime]]


def find_lapses(connection: Connection, attempts: Sequence[Attempt]) -> dict[int, list[Lapse]]:
    """Of calibration, by inspection id, for those that have any."""
    spans = _spans(attempts)
    if not (policies := every_policy(connection) if spans else []):
        return {}
    return _lapses(attempts, CalibrationHistory(policies, _checks(connection, spans)))


def concerned_since(connection: Connection, after_id: int, last_id: int) -> dict[str, datetime]:
    """For each instrument with new records, the time from which its readings are concerned."""
    if after_id == last_id:
        return {}
    named = calibration_records.alias("named")
    earliest = func.min(func.coalesce(named.c.performed_at, _at))
    new = select(_columns.serial, earliest).where(_columns.id > after_id, _columns.id <= last_id)
    # A void is dated by what it concerns already.
    new = new.outerjoin(named, (named.c.id == _columns.about) & (_columns.kind == "reference"))
    since = {}
    for serial, first in connection.execute(new.group_by(_columns.serial)).all():
        tiles = select(_at).filter_by(serial=serial, kind="tile").where(_at < first, STANDS)
        # Two back: a repeat can clear the check before it, and so the readings before that.
        before = connection.scalar(tiles.order_by(*_NEWEST_FIRST).offset(1).limit(1))
        since[serial] = before - _DAY if before else datetime.fromtimestamp(0, UTC)
    return since


def every_policy(connection: Connection) -> list[CalibrationPolicy]:
    statement = select(calibration_policies).order_by(calibration_policies.c.id)
    return [CalibrationPolicy(**row) for row in connection.execute(statement).mappings()]


def checks_around(connection: Connection, serial: str, since: datetime, until: datetime) -> Checks:
    """Of each kind, oldest first: those in between, and the nearest before and after."""
    return _checks(connection, {serial: (since, until)})


def lapses_of(
    attempts: Sequence[Attempt],
    policies: Sequence[CalibrationPolicy],
    around: Callable[[str, datetime, datetime], Checks],
) -> dict[int, list[Lapse]]:
    """As `find_lapses`, for a caller who loads the checks. `around` is like `checks_around`."""
    checks: Checks = {}
    for serial, (since, until) in _spans(attempts if policies else ()).items():
        # Whole days, so that a day's readings all ask the same.
        checks |= around(serial, _midnight(since), _midnight(until) + _DAY)
    return _lapses(attempts, CalibrationHistory(policies, checks))


def _lapses(attempts: Sequence[Attempt], history: CalibrationHistory) -> dict[int, list[Lapse]]:
    return {each.id: found for each in attempts if (found := list(history.lapses(each)))}


def _spans(attempts: Sequence[Attempt]) -> _Spans:
    """From when to when each instrument took these readings."""
    moments: dict[str, list[datetime]] = defaultdict(list)
    for attempt in attempts:
        if attempt.instrument_serial:
            moments[attempt.instrument_serial] += [taken_at(attempt), dated_until(attempt)]
    return {serial: (min(own), max(own)) for serial, own in moments.items()}


def _checks(connection: Connection, spans: _Spans) -> Checks:
    listed, rows = list(spans.items()), {}
    for start in range(0, len(listed), _SERIALS_PER_STATEMENT):
        some, wanted = listed[start : start + _SERIALS_PER_STATEMENT], dict[str, object]()
        for n, (serial, (since, until)) in enumerate(some):
            wanted |= {f"serial{n}": serial, f"since{n}": since, f"until{n}": until}
        found = connection.execute(_around(len(some)), wanted).mappings()
        rows.update({row["id"]: row for row in found})
    checks: Checks = {}
    for row in sorted(rows.values(), key=lambda row: (row["performed_at"], row["id"])):
        check = RecordedCheck.model_validate(dict(row), extra="ignore")
        checks.setdefault((row["serial"], row["kind"]), []).append(check)
    return checks


@cache
def _around(serials: int) -> CompoundSelect[Any]:
    return union_all(*(select(piece.subquery()) for n in range(serials) for piece in _pieces(n)))


def _pieces(n: int) -> Iterator[Select[Any]]:
    """Two tile checks on either side, as a failed one is judged by its neighbours."""
    own = _CHECKS.where(_columns.serial == bindparam(f"serial{n}"))
    since, until = (bindparam(f"{name}{n}", type_=_at.type) for name in ("since", "until"))
    tiles, whites = (own.where(_columns.kind == kind) for kind in ("tile", "white"))
    later_tiles = tiles.where(_at > until).order_by(*_OLDEST_FIRST).limit(2)
    last_tile_at = select(func.max(later_tiles.subquery().c.performed_at)).scalar_subquery()
    yield tiles.where(_at <= since).order_by(*_NEWEST_FIRST).limit(2)
    yield tiles.where(_at > since, _at <= until)
    yield later_tiles
    yield whites.where(_at <= since).order_by(*_NEWEST_FIRST).limit(1)
    yield whites.where(_at > since, _at <= func.coalesce(last_tile_at, until))


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)
