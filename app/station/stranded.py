"""Readings of parts that will not reach the server as they are, so that their bodies are held.

A reading is stranded when its file is set aside, or when it was refused and an operator dismisses
it or corrects it away. Heartbeats name it at least once, and for as long as its file lies set
aside. If a mended file brings that reading after all, a heartbeat says that it was delivered.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from app.rules.likeness import part_key
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.plans import folded_zone
from app.rules.schemas.stations import MAX_UNSENT, DeliveredReading, UnsentReading
from app.station.spool import Draft, Spool

_INSERT = (
    "INSERT INTO stranded (key, likeness, reading, noted_at, file, minute) VALUES (?,?,?,?,?,?)"
)
_WITH_ENTRY = "FROM stranded LEFT JOIN entries ON entries.key = stranded.brought_by"
_OUTSTANDING = (
    f"SELECT reading, named {_WITH_ENTRY} WHERE NOT delivered AND entries.state IS NOT 'stored' "
    "AND (file IS NOT NULL OR NOT named OR entries.state IN ('waiting', 'refused'))"
)


@dataclass(frozen=True)
class Unread:
    """A reading in a file that is set aside."""

    reading: UnsentReading
    # The time that its file gives it.
    stated_at: datetime | None


class Stranded:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool

    def add(self, reading: UnsentReading, at: datetime) -> None:
        """Call before its entry stops counting as refused, so that no heartbeat misses both."""
        with self._spool.writing() as db:
            db.execute(
                f"{_INSERT} ON CONFLICT (key) DO NOTHING", (*_columns(reading, at), None, None)
            )

    def add_file(self, name: str, unread: Iterable[Unread], at: datetime) -> None:
        rows = [(*_columns(it.reading, at), name, _minute(it.stated_at)) for it in unread]
        with self._spool.writing() as db:
            db.executemany(f"{_INSERT} ON CONFLICT (key) DO UPDATE SET file = excluded.file", rows)

    def keep_files(self, names: Collection[str]) -> None:
        """Any other file has been taken away. Its bodies' holds are then the server's to keep."""
        known = self._spool.rows("SELECT DISTINCT file FROM stranded WHERE file IS NOT NULL")
        if gone := [row for row in known if row[0] not in names]:
            with self._spool.writing() as db:
                db.executemany("UPDATE stranded SET file = NULL WHERE file = ?", gone)

    def match(self, arrivals: Sequence[tuple[Draft, NewInspection]]) -> None:
        """Find the readings of set-aside files among those of a file that is about to be spooled.

        A spreadsheet may have rounded its numbers and cut its times. But a reading that the spool
        has already brings nothing, and neither does a pass where a fail was made out.
        """
        waiting: dict[str, list[tuple[UnsentReading, int | None, float]]] = defaultdict(list)
        for document, minute, noted_at in self._spool.rows(
            "SELECT reading, minute, noted_at FROM stranded WHERE brought_by IS NULL "
            "AND key NOT IN (SELECT key FROM entries) ORDER BY rowid"
        ):
            reading = UnsentReading.model_validate_json(document)
            waiting[part_key(reading.part)].append((reading, minute, noted_at))
        keys = {draft.key for draft, _ in arrivals}
        brought = {it.key: it.key for rows in waiting.values() for it, *_ in rows if it.key in keys}
        for draft, new in arrivals:
            rows = waiting.get(part_key(new.part or ""))
            if not rows or self._spool.find(draft.key):
                continue
            # One reading of each file: an export that grows is set aside again and again.
            files = {noted_at for it, _, noted_at in rows if brought.get(it.key) == draft.key}
            for reading, minute, noted_at in rows:
                free = reading.key not in brought and noted_at not in files
                if free and _may_be(reading, minute, draft, new):
                    brought[reading.key] = draft.key
                    files.add(noted_at)
        if brought:
            with self._spool.writing() as db:
                db.executemany(
                    "UPDATE stranded SET brought_by = ?2 WHERE key = ?1", brought.items()
                )

    def outstanding(self) -> list[UnsentReading]:
        """Those that the server has yet to hear of come first."""
        rows = self._spool.rows(f"{_OUTSTANDING} ORDER BY named, noted_at DESC LIMIT ?", MAX_UNSENT)
        return [UnsentReading.model_validate_json(document) for document, _ in rows]

    def of_part(self, part: str) -> dict[UnsentReading, bool]:
        """Its outstanding ones, and whether the server has heard of each."""
        rows = self._spool.rows(f"{_OUTSTANDING} AND likeness = ?", part_key(part))
        return {
            UnsentReading.model_validate_json(document): bool(named) for document, named in rows
        }

    def delivered(self) -> list[DeliveredReading]:
        rows = self._spool.rows(
            f"SELECT stranded.key, json_extract(outcome, '$.id') {_WITH_ENTRY} "
            "WHERE NOT delivered AND entries.state = 'stored' LIMIT ?",
            MAX_UNSENT,
        )
        return [DeliveredReading(key=key, inspection=number) for key, number in rows]

    def told(self, unsent: Iterable[UnsentReading], delivered: Iterable[DeliveredReading]) -> None:
        """The server has answered a heartbeat with these."""
        unnamed = {key for (key,) in self._spool.rows("SELECT key FROM stranded WHERE NOT named")}
        named = [(each.key,) for each in unsent if each.key in unnamed]
        done = [(each.key,) for each in delivered]
        if named or done:
            with self._spool.writing() as db:
                db.executemany("UPDATE stranded SET named = 1 WHERE key = ?", named)
                db.executemany("UPDATE stranded SET named = 1, delivered = 1 WHERE key = ?", done)


def _columns(reading: UnsentReading, at: datetime) -> tuple[str, str, str, float]:
    return reading.key, part_key(reading.part), reading.model_dump_json(), at.timestamp()


def _minute(moment: datetime | None) -> int | None:
    return int(moment.timestamp() // 60) if moment else None


def _may_be(reading: UnsentReading, minute: int | None, draft: Draft, new: NewInspection) -> bool:
    return (
        folded_zone(reading.zone or "") == folded_zone(new.zone or "")
        and minute in (None, _minute(new.measured_at))
        and (reading.verdict != "fail" or draft.summary.get("verdict") == "fail")
    )
