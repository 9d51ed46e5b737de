"""Finding a file's reading among the stored ones, in whichever file or way it came before.

A reading is what the instrument gave: its numbers, its time, its part and its zone. Its lot, its
master and a void are what people said of it, and do not make it another reading. Nor does another
form of its numbers: Lab in place of spectra, or fewer decimals.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, select

from app.records.inspections.packing import unpack_document, unpack_reading
from app.records.inspections.remarks import voids_of
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import inspections, voids
from app.records.inspections.timeline import AnyRow, without_index
from app.rules.counting import zone_identity
from app.rules.likeness import numbers_digest, same_differences, same_in_another_form
from app.rules.schemas.inspections import NewInspection, Timing
from app.rules.schemas.masters import Master
from app.rules.schemas.plans import folded_zone
from app.scoring.reading import DerivedFrom, Reading
from app.scoring.result import Verdict
from app.standards.masters.store import MASTERS
from app.standards.plans.store import find_plan

# A station that watches a folder begins its idempotency keys with this.
FOLDER_KEY = "file-"
_ROWS_OF_A_FILE = 1000
# More than a body has zones. It bounds the work on a file whose rows all have one time.
_MOST_IN_A_MINUTE = 250
_MOST_READ_AHEAD = 500
_MINUTE = timedelta(minutes=1)
_columns = inspections.c
_CANDIDATES = (
    select(
        *_columns["id", "zone", "instrument_class", "measured_at", "timing", "digest"],
        *_columns["master", "master_version", "batch", "model", "plan_version"],
        *_columns["recorded_by", "idempotency_key", "document"],
        voids.c.inspection_id.is_not(None).label("voided"),
    )
    .outerjoin(voids)
    .order_by(_columns.id)
)
_TIMES_OF_LOT = (
    select(_columns.measured_at)
    .where(_columns.batch == bindparam("lot"))
    .where(_columns.measured_at.between(bindparam("first"), bindparam("last")))
    .order_by(_columns.measured_at)
    .limit(_MOST_READ_AHEAD)
)


@dataclass(frozen=True)
class Twin:
    """`id` is of the inspection that stands for it, which differs after a relabelling."""

    id: int
    measured_at: datetime
    # The station that found it in a folder, if one did.
    found_by: str | None
    voided: bool = False
    # It came with the very same labels and Lab.
    unchanged: bool = True


class Twins:
    """Finds the stored inspections that are the same measurement as a new one.

    It remembers what it has read, so it serves until the next inspection is stored.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._rows = cache(self._read)
        self._of_minute = cache(self._read_minute)
        self._reading = cache(self._read_reading)
        self._plan = cache(partial(find_plan, connection))
        self._master = cache(self._read_master)
        self._lab_reading = cache(_lab_reading)
        # Parts, and digests of loose panels, of which nothing is stored.
        self._unknown: set[str | int | None] = set()
        # Minutes in which nothing of that lot is stored.
        self._empty: set[tuple[str, datetime]] = set()

    def of_each(self, news: Sequence[NewInspection]) -> list[list[Twin]]:
        """As `voided_or_not` for each. A few statements rule out most readings of a new file."""
        digests = [numbers_digest(new.reading) for new in news]
        loose = {digest for new, digest in zip(news, digests, strict=True) if not new.part}
        self._note_unknown(_columns.part, {new.part for new in news})
        self._note_unknown(_columns.digest, loose)
        self._note_empty_minutes(news)
        return [self._twins(new, digest) for new, digest in zip(news, digests, strict=True)]

    def of(self, new: NewInspection, in_folder: bool = False) -> list[Twin]:
        """Those that are not voided, the oldest first."""
        return [twin for twin in self.voided_or_not(new, in_folder) if not twin.voided]

    def voided_or_not(self, new: NewInspection, in_folder: bool = False) -> list[Twin]:
        """The oldest first, and the voided ones last."""
        return self._twins(new, numbers_digest(new.reading), in_folder)

    def _note_unknown(self, column: ColumnElement[Any], values: Iterable[str | int | None]) -> None:
        if wanted := set(values) - {None}:
            known = select(column).where(column.in_(wanted)).distinct()
            self._unknown.update(wanted - set(self._connection.scalars(known)))

    def _note_empty_minutes(self, news: Sequence[NewInspection]) -> None:
        minutes: defaultdict[str, set[datetime]] = defaultdict(set)
        for new in news:
            if new.measured_at and not new.part:
                minutes[new.batch].add(_minute_of(new.measured_at))
        for lot, own in minutes.items():
            span = {"lot": lot, "first": min(own), "last": max(own) + _MINUTE}
            times = self._connection.scalars(_TIMES_OF_LOT, span).all()
            if len(times) < _MOST_READ_AHEAD:
                self._empty.update((lot, minute) for minute in own if _none_in(minute, times))

    def _twins(self, new: NewInspection, digest: int | None, in_folder: bool = False) -> list[Twin]:
        recurs, timed = digest is None, _is_timed(new)
        if recurs and not timed:
            return []
        twins: dict[int, Twin] = {}
        for old in self._candidates(new, digest):
            found_by = old.recorded_by if is_folder_key(old.idempotency_key) else None
            if not (
                _at_one_time(new, old, recurs, other_way=in_folder != bool(found_by))
                and _may_be_of_one_panel(new, old, sure=timed and not recurs)
                and self._at_one_zone(new, old)
            ):
                continue
            equal = old.digest == digest and (not recurs or self._has_lab_of(new, old))
            if equal or self._has_differences_of(new, old) or self._is_other_form(new, old):
                unchanged = equal and _has_labels_of(new, old)
                last, voided = self._last_of(old)
                twins[last] = Twin(last, old.measured_at, found_by, voided, unchanged)
        return sorted(twins.values(), key=lambda twin: twin.voided)

    def _candidates(self, new: NewInspection, digest: int | None) -> list[AnyRow]:
        """Differences give other numbers on another master, so they are sought by part or time."""
        derived = new.reading.derived_from is not None
        found = (
            self._rows(new.part, None if derived and new.part else digest, None) if digest else []
        )
        if new.measured_at is None:
            return found
        minute = _minute_of(new.measured_at)
        if digest is None or (derived and not new.part):
            return found + self._rows(new.part, None, minute)
        if new.part in self._unknown or not _may_come_in_another_form(new):
            return found
        if not new.part and (new.batch, minute) in self._empty:
            return found
        same_time = self._of_minute(new.part, None if new.part else new.batch, minute)
        return sorted({old.id: old for old in found + same_time}.values(), key=lambda old: old.id)

    def _read_minute(self, part: str | None, batch: str | None, minute: datetime) -> list[AnyRow]:
        panel = [_columns.part == part, *([_columns.batch == batch] if batch else [])]
        in_minute = _columns.measured_at.between(minute, minute + _MINUTE)
        statement = _CANDIDATES.where(without_index(*panel), in_minute).limit(_MOST_IN_A_MINUTE)
        return list(self._connection.execute(statement))

    def _read_reading(self, inspection_id: int) -> Reading:
        stored = select(_columns.document, _columns.spectra).where(_columns.id == inspection_id)
        document, spectra = self._connection.execute(stored).one()
        return unpack_reading(unpack_document(document)["reading"], spectra)

    def _is_other_form(self, new: NewInspection, old: AnyRow) -> bool:
        if not (_may_come_in_another_form(new) and (new.part or new.batch == old.batch)):
            return False
        stored = self._lab_reading(old.document) or (new.reading.lab and self._reading(old.id))
        return same_in_another_form(new.reading, stored) if stored else False

    def _read(self, part: str | None, digest: int | None, minute: datetime | None) -> list[AnyRow]:
        if (part or digest) in self._unknown:
            return []
        alike = [_columns.part == part, *([_columns.digest == digest] if digest else [])]
        narrow: ColumnElement[bool] = _columns.part == part if part else _columns.digest == digest
        if minute:
            narrow = _columns.measured_at.between(minute, minute + _MINUTE)
        return list(self._connection.execute(_CANDIDATES.where(without_index(*alike), narrow)))

    def _at_one_zone(self, new: NewInspection, old: AnyRow) -> bool:
        if folded_zone(new.zone or "") == folded_zone(old.zone or ""):
            return True
        plan = self._plan(old.model) if old.model else None
        then = zone_identity(plan, old.zone, old.plan_version)
        return zone_identity(plan, new.zone, None) == then

    def _has_lab_of(self, new: NewInspection, old: AnyRow) -> bool:
        stored = self._lab_reading(old.document)
        return stored is not None and _values(stored) == _values(new.reading)

    def _has_differences_of(self, new: NewInspection, old: AnyRow) -> bool:
        stored = self._lab_reading(old.document) if new.reading.derived_from else None
        if not (new.reading.derived_from and stored and stored.derived):
            return False
        # Until the version was noted, differences were added to the one that judged them.
        base = stored.derived_from or DerivedFrom(master=old.master, version=old.master_version)
        own, other = self._master(new.reading.derived_from), self._master(base)
        if own is None or other is None:
            return False
        return same_differences((new.reading, own.readings), (stored, other.readings))

    def _read_master(self, base: DerivedFrom) -> Master | None:
        statement = MASTERS.newest.filter_by(version=base.version)
        row = self._connection.execute(statement, {"code": base.master}).mappings().first()
        return Master(**row) if row else None

    def _last_of(self, old: AnyRow) -> tuple[int, bool]:
        """The id that it has after any relabelling, and whether that is voided."""
        last = old.id
        while old.voided and (void := voids_of(self._connection, [last]).get(last)):
            if void.replaced_by is None:
                return last, True
            last = void.replaced_by
        return last, False


def is_folder_key(key: str | None) -> bool:
    return key is not None and key.startswith(FOLDER_KEY)


def twin_of_folder_reading(connection: Connection, new: NewInspection, station: str) -> int | None:
    """The inspection that a reading from a watched folder is, voided or not, if it is stored.

    A station's keys tell its own equal rows apart, until they come with other labels or cut times.
    """
    for twin in Twins(connection).voided_or_not(new, in_folder=True):
        if twin.voided:
            if _may_have_standing_company(connection, twin.id):
                return twin.id
            continue
        cut = new.measured_at and new.measured_at < twin.measured_at
        if twin.found_by != station or cut or not twin.unchanged:
            return twin.id
    return None


def _may_have_standing_company(connection: Connection, voided_id: int) -> bool:
    """Whether another row of a voided reading's file may still stand.

    A station does not say which file a reading is from, so this counts all that the same sender
    stored around it, and the readings of its part.
    """
    own = select(_columns.part, _columns.recorded_by, voids.c.voided_at).join(voids)
    part, sender, voided_at = connection.execute(own.where(_columns.id == voided_id)).one()
    near = _columns.id.between(voided_id - _ROWS_OF_A_FILE, voided_id + _ROWS_OF_A_FILE)
    # What came after the void may be the file's other rows, on their way back.
    earlier = _columns.recorded_at <= voided_at
    company = [near & without_index(_columns.recorded_by == sender, earlier)]
    if part:
        company.append((_columns.part == part) & (earlier | (_columns.verdict != Verdict.PASS)))
    standing = select(_columns.id).where(NOT_VOIDED).limit(1)
    return any(connection.scalar(standing.where(each)) for each in company)


def _minute_of(moment: datetime) -> datetime:
    return moment.replace(second=0, microsecond=0)


def _none_in(minute: datetime, rising: Sequence[datetime]) -> bool:
    following = bisect_left(rising, minute)
    return following == len(rising) or rising[following] > minute + _MINUTE


def _lab_reading(document: bytes) -> Reading | None:
    description = unpack_document(document)["reading"]
    return unpack_reading(description, b"") if description.get("lab") else None


def _values(reading: Reading) -> Iterable[object]:
    return list((reading.lab or {}).values())


def _is_timed(new: NewInspection) -> bool:
    return new.measured_at is not None and new.timing is not Timing.NONE


def _may_come_in_another_form(new: NewInspection) -> bool:
    """Numbers that only nearly agree need a time, and a loose panel's more than a date."""
    return _is_timed(new) and (new.part is not None or new.timing is not Timing.DATE)


def _has_labels_of(new: NewInspection, old: AnyRow) -> bool:
    same_model = new.model in (None, old.model)
    return same_model and (new.master, new.batch, new.zone) == (old.master, old.batch, old.zone)


def _may_be_of_one_panel(new: NewInspection, old: AnyRow, sure: bool) -> bool:
    """A loose panel may be tried against several masters, and only its lot names it.

    `sure`: its numbers and time could not come again by chance.
    """
    if new.reading.instrument_class != old.instrument_class:
        return False
    return new.part is not None or (new.master == old.master and (sure or new.batch == old.batch))


def _at_one_time(new: NewInspection, old: AnyRow, recurs: bool, other_way: bool) -> bool:
    """Three rounded numbers can come again by chance, so their times must agree more closely."""
    if new.measured_at is None or new.timing is Timing.NONE:
        # Taken again, a part's old pass would stand over a later fail.
        return new.part is not None or other_way
    if old.timing == Timing.NONE:
        # Our own export gives it the time at which it was recorded.
        return new.measured_at == old.measured_at or (other_way and not recurs)
    if recurs:
        return _is_cut(new.measured_at, None, old.measured_at)
    return _is_cut(new.measured_at, new.timing, old.measured_at) or _is_cut(
        old.measured_at, old.timing, new.measured_at
    )


def _is_cut(cut: datetime, timing: Timing | None, whole: datetime) -> bool:
    """Whether a time is another, or what a spreadsheet has left of it."""
    if timing == Timing.DATE:
        return cut <= whole < cut + timedelta(days=1)
    to_the_second = whole.replace(microsecond=0)
    return cut in (whole, to_the_second, to_the_second.replace(second=0))
