"""Finding a file's reading among the stored ones, in whichever file or way it came before."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, select

from app.records.inspections.packing import unpack_document
from app.records.inspections.remarks import standing_in_for
from app.records.inspections.tables import inspections, voids
from app.records.inspections.timeline import AnyRow, without_index
from app.rules.likeness import numbers_digest
from app.rules.schemas.inspections import NewInspection, Timing
from app.rules.schemas.plans import folded_zone

# A station that watches a folder begins its idempotency keys with this.
FOLDER_KEY = "file-"
_MINUTE = timedelta(minutes=1)
_columns = inspections.c
_CANDIDATES = (
    select(
        *_columns["id", "zone", "instrument_class", "measured_at", "timing"],
        *_columns["recorded_by", "idempotency_key"],
        voids.c.inspection_id.is_not(None).label("voided"),
    )
    .outerjoin(voids)
    .order_by(_columns.id)
)


@dataclass(frozen=True)
class Twin:
    """`id` is of the inspection that stands for it, which differs after a relabelling."""

    id: int
    measured_at: datetime
    # The station that found it in a folder, if one did.
    found_by: str | None


class Twins:
    """The same numbers, labels and time are one measurement. A voided one is no twin.

    It remembers what it has read, so it serves until the next inspection is stored.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._by_numbers = cache(self._read)

    def of(self, new: NewInspection, in_folder: bool = False) -> list[Twin]:
        """The oldest first."""
        digest = numbers_digest(new.reading)
        recurs = digest is None
        minute = None
        if recurs:
            if new.measured_at is None or new.timing is Timing.NONE:
                return []
            minute = new.measured_at.replace(second=0, microsecond=0)
        found = self._by_numbers(new.master, new.batch, new.part, digest, minute)
        numbers = _numbers(new.reading.lab) if recurs else None
        twins = []
        for old in found[numbers, new.reading.instrument_class, folded_zone(new.zone or "")]:
            found_by = old.recorded_by if is_folder_key(old.idempotency_key) else None
            if _at_one_time(new, old, recurs, other_way=in_folder != bool(found_by)):
                standing = standing_in_for(self._connection, old.id) if old.voided else old.id
                twins += [Twin(standing, old.measured_at, found_by)] if standing else []
        return twins

    def _read(
        self, master: str, batch: str, part: str | None, digest: int | None, minute: datetime | None
    ) -> dict[Hashable, list[AnyRow]]:
        alike = [_columns.master == master, _columns.batch == batch, _columns.part == part]
        alike.append(_columns.digest == digest)
        statement = _CANDIDATES.where(without_index(*alike))
        narrow: ColumnElement[bool] = _columns.part == part if part else _columns.digest == digest
        if minute:
            statement = statement.add_columns(_columns.document)
            narrow = _columns.measured_at.between(minute, minute + _MINUTE)
        found: dict[Hashable, list[AnyRow]] = defaultdict(list)
        for row in self._connection.execute(statement.where(narrow)):
            numbers = (
                _numbers(unpack_document(row.document)["reading"].get("lab")) if minute else None
            )
            found[numbers, row.instrument_class, folded_zone(row.zone or "")].append(row)
        return found


def is_folder_key(key: str | None) -> bool:
    return key is not None and key.startswith(FOLDER_KEY)


def twin_of_folder_reading(connection: Connection, new: NewInspection, station: str) -> int | None:
    """Its keys tell a station's own readings apart, but for a file saved again with times cut."""
    for twin in Twins(connection).of(new, in_folder=True):
        if twin.found_by != station or (new.measured_at and new.measured_at < twin.measured_at):
            return twin.id
    return None


def _numbers(lab: Any) -> Hashable:
    return tuple(map(tuple, (lab or {}).values()))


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
